// The few lines that `bk import` writes. It adds to a file, and never changes what is there.

import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import { loadOffline } from "../../offline.ts";
import { isTaken } from "../init.ts";

const CONFIG = ".buckconfig";

/** What `[import]` says already: the directories, by ecosystem. */
export function importedAlready(root: string): Map<string, string[]> {
  const values = loadOffline().sectionOfConfig(CONFIG, textOf(root, CONFIG), "import");
  return new Map([...values].map(([name, value]) => [name, value.split(",").map((each) => each.trim())]));
}

/** Returns a line for each file that it wrote. The config comes last, since it marks the import as done. */
export function writeImports(root: string, added: ReadonlyMap<string, readonly string[]>): string[] {
  const ignoresOutput = /^(\/|\*\*\/)?buck-out\/?\s*$/m.test(textOf(root, ".gitignore"));
  const entries = [...added].map(([name, directories]) => `  ${name} = ${directories.join(", ")}`);
  const section = ["# bk derives targets from the manifests in these directories.", "[import]", ...entries];
  return [
    ...(ignoresOutput ? [] : [append(root, ".gitignore", ["/buck-out"])]),
    ...(isTaken(join(root, CONFIG)) || isTaken(join(root, ".buckroot")) ? [] : [append(root, ".buckroot", [])]),
    ...(added.size === 0 ? [] : [append(root, CONFIG, isTaken(join(root, CONFIG)) ? ["", ...section] : section)]),
  ];
}

function textOf(root: string, name: string): string {
  return isTaken(join(root, name)) ? decodeText(readFileSync(join(root, name)), name) : "";
}

function append(root: string, name: string, lines: readonly string[]): string {
  const path = join(root, name);
  const old = isTaken(path) ? readFileSync(path, "latin1") : undefined;
  if (old?.includes("\0")) {
    throw new UserError(`${name} is not UTF-8, so bk cannot add to it`, {
      detail: lines.join("\n"),
      remedy: "add these lines",
    });
  }
  const ending = old?.includes("\r\n") ? "\r\n" : "\n";
  appendFileSync(path, (!old || old.endsWith("\n") ? "" : ending) + lines.map((line) => line + ending).join(""));
  return old === undefined ? `Wrote ${name}` : `Added to ${name}`;
}
