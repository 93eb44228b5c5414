// Reads go.mod and go.work, which `go` itself checks.

import { unquote } from "@bk/prelude-tools/go/tokens.ts";
import { joinPaths } from "../manifests.ts";

export const MODULE_FILE = "go.mod";
export const WORK_FILE = "go.work";

/** The arguments of each use of a directive, such as `require`, whether in a block or not. */
export function directives(text: string | undefined, verb: string): string[][] {
  const found: string[][] = [];
  let block: string | undefined;
  for (const line of text?.split("\n") ?? []) {
    const tokens = line.match(/\/\/.*|"(?:\\.|[^"\\])*"|`[^`]*`|[()]|(?:(?!\/\/)[^\s()])+/g) ?? [];
    const words = tokens.filter((word) => !word.startsWith("//")).map(unquote);
    if (words.at(-1) === ")") block = undefined;
    else if (words.at(-1) === "(") block = words[0];
    else if (words.length > 0 && (block ?? words.shift()) === verb) found.push(words);
  }
  return found;
}

export function firstArgument(text: string | undefined, verb: string): string | undefined {
  return directives(text, verb)[0]?.[0];
}

/** The directories that a go.work uses. */
export function usedDirectories(workspace: string, text: string): string[] {
  return directives(text, "use").map(([path]) => directoryFrom(workspace, path));
}

/** The modules that `replace` puts a directory in the place of. */
export function replacingDirectories(base: string, text: string | undefined): [module: string, directory: string][] {
  const pairs = directives(text, "replace").map((words) => [words[0], words.at(-1) ?? ""]);
  return pairs.filter(([, path]) => /^[./]/.test(path)).map(([module, path]) => [module, directoryFrom(base, path)]);
}

function directoryFrom(base: string, path: string): string {
  return path.startsWith("/") ? path : joinPaths(base, path);
}

export function isAtOrBelow(path: string, top: string): boolean {
  return top === "" || path === top || path.startsWith(`${top}/`);
}
