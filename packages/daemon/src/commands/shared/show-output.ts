// What `--show-output` and its relatives print.

import type { ShowOutputOptions } from "@bk/protocol";

export interface OutputStyle {
  readonly format: "plain" | "simple" | "json";
  readonly absolute: boolean;
}

/** A target and the project-relative path of one of its outputs. */
export type OutputRow = readonly [label: string, path: string | undefined];

/** Undefined if none of the flags was given. */
export function outputStyle(options: ShowOutputOptions): OutputStyle | undefined {
  const absolute = options.showFullOutput || options.showFullSimpleOutput || options.showFullJsonOutput;
  if (options.showOutput || options.showFullOutput) return { format: "plain", absolute };
  if (options.showSimpleOutput || options.showFullSimpleOutput) return { format: "simple", absolute };
  return options.showJsonOutput || options.showFullJsonOutput ? { format: "json", absolute } : undefined;
}

export function formatOutputs(rows: readonly OutputRow[], { format, absolute }: OutputStyle, root: string): string {
  const lines = rows.map(([label, path]) => {
    const shown = path === undefined ? "" : absolute ? `${root}/${path}` : path;
    if (format === "json") return `${JSON.stringify(label)}:${JSON.stringify(shown)}`;
    return format === "plain" ? `${label} ${shown}\n` : `${shown}\n`;
  });
  return format === "json" ? `{${lines.join(",")}}\n` : lines.join("");
}
