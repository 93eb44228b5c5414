// What the ecosystems share in reading manifests.

import { posix } from "node:path";
import type { Place } from "@bk/diagnostics";
import { shellQuote } from "@bk/protocol";
import picomatch from "picomatch";
import type { Inputs } from "./importing.ts";

/** With "" for the project's root, as everywhere in `Inputs`. */
export function joinPaths(...parts: readonly string[]): string {
  return posix.join(...parts).replace(/^\.\/?$|(?<=.)\/$/, "");
}

export function directoryOf(path: string): string {
  return posix.dirname(path).replace(/^\.$/, "");
}

export function resolvePath(base: string, path: string): string {
  return path.startsWith("/") ? path : joinPaths(base, path);
}

export function relativePath(from: string, to: string): string {
  return posix.relative(`/${from}`, `/${to}`);
}

export function isInProject(path: string): boolean {
  return !/^(\/|\.\.(\/|$))/.test(path);
}

export function isAtOrBelow(path: string, top: string): boolean {
  return top === "" || path === top || path.startsWith(`${top}/`);
}

export function isBelow(path: string, top: string): boolean {
  return path !== top && !/^\.\.(\/|$)/.test(path) && isAtOrBelow(path, top);
}

/** Whether a project there is only data for a test or a generator, although it may be whole. */
export function isFixture(directory: string): boolean {
  return /(^|\/)(test[-_]?data|_*fixtures?_*|templates?)(\/|$)|\{\{/.test(directory);
}

export function commandIn(directory: string, command: string): string {
  return directory === "" ? command : `cd ${shellQuote(directory)} && ${command}`;
}

export function placeOfLine(file: string, text: string, line: number): Place {
  return { file, line, excerpt: text.split(/\r?\n/)[line - 1] };
}

/** The line of the first of `pieces` that occurs in the text, or else line 1. */
export function placeOfText(file: string, text: string, ...pieces: readonly string[]): Place {
  const at = pieces.map((piece) => text.indexOf(piece)).find((index) => index >= 0) ?? 0;
  // Avoids splitting the text into lines, since this runs once for each package of a large lock file.
  let line = 1;
  let start = 0;
  let end = text.indexOf("\n");
  for (; end >= 0 && end < at; line++) {
    start = end + 1;
    end = text.indexOf("\n", start);
  }
  return { file, line, excerpt: text.slice(start, end < 0 ? undefined : end).replace(/\r$/, "") };
}

/** The directories that a pattern of members, such as `crates/*`, names from `base`. A plain path need not exist. */
export function matchDirectories(inputs: Pick<Inputs, "list">, base: string, pattern: string): string[] {
  const below = (directory: string): string[] =>
    (inputs.list(directory) ?? []).filter(({ kind }) => kind !== "file").map(({ name }) => name);
  const tree = (top: string): string[] => [
    top,
    ...(inputs.list(top) ?? []).flatMap(({ name, kind }) => (kind === "directory" ? tree(joinPaths(top, name)) : [])),
  ];
  return pattern.split("/").reduce(
    (directories, part) =>
      directories.flatMap((directory) => {
        if (part === "**") return tree(directory);
        const names = picomatch.scan(part).isGlob
          ? below(directory).filter((name) => picomatch.isMatch(name, part))
          : [part];
        return names.map((name) => joinPaths(directory, name));
      }),
    [base],
  );
}
