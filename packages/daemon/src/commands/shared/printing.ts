// What the commands that print targets share: the flags that choose outputs and attributes, and writing long answers.

import type { AttributeOptions, ShowOutputOptions } from "@bk/protocol";
import { Regex } from "@bk/starlark";
import { remember } from "../../general/collections.ts";
import type { Output } from "../command.ts";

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

// Which attributes the flags `-a`, `-A` and `-B` ask for.

const BASIC_ATTRIBUTES = "^(buck\\.(package|type)|[^.]*)$";

/** Nothing when none of the flags is given. */
export function attributeFilter(options: AttributeOptions): ((name: string) => boolean) | undefined {
  const patterns = [...options.outputAttribute, ...options.outputAttributes];
  if (options.outputAllAttributes) patterns.push("");
  if (options.outputBasicAttributes) patterns.push(BASIC_ATTRIBUTES);
  return patterns.length > 0 ? matchesAny(patterns) : undefined;
}

export function matchesAny(patterns: readonly string[]): (name: string) => boolean {
  const regexes = patterns.map((pattern) => new Regex(pattern, true));
  const answers = new Map<string, boolean>();
  return (name) => remember(answers, name, () => regexes.some((regex) => regex.test(name)));
}

// Writes much text without getting far ahead of its reader.

const CHUNK_LENGTH = 65_536;

export async function writeAll(output: Output, pieces: Iterable<string>): Promise<void> {
  let chunk = "";
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    output.write(chunk);
    chunk = "";
    await output.drained();
  }
  output.write(chunk);
}
