// What a path holds. It is plain data, which survives JSON and the trip to a worker thread.

import { type Digest, digestOf } from "./digest.ts";
import { encodeDirectory } from "./directory-message.ts";

export interface FileContent {
  readonly kind: "file";
  readonly digest: Digest;
  readonly executable: boolean;
}

export interface SymlinkContent {
  readonly kind: "symlink";
  readonly target: string;
}

export interface DirectoryContent {
  readonly kind: "directory";
  /** The digest of the Remote Execution API's `Directory` message, which covers everything below. */
  readonly digest: Digest;
  /** In the order of `compareNames`. */
  readonly entries: readonly ContentEntry[];
}

export interface ContentEntry {
  readonly name: string;
  readonly content: Content;
}

export type Content = FileContent | SymlinkContent | DirectoryContent;

export function fileContent(digest: Digest, executable: boolean): FileContent {
  return { kind: "file", digest, executable };
}

export function symlinkContent(target: string): SymlinkContent {
  return { kind: "symlink", target };
}

/** The entries may come in any order, but their names must differ. */
export function directoryContent(unsorted: readonly ContentEntry[]): DirectoryContent {
  const entries = unsorted.toSorted((a, b) => compareNames(a.name, b.name));
  return { kind: "directory", digest: digestOf(encodeDirectory(entries)), entries };
}

/** A short string that is the same for two contents exactly when they are equal. */
export function contentKey(content: Content): string {
  if (content.kind === "symlink") return `l${content.target}`;
  if (content.kind === "directory") return `d${content.digest}`;
  return `${content.executable ? "x" : "f"}${content.digest}`;
}

export function sameContent(a: Content | undefined, b: Content | undefined): boolean {
  return a === b || (a !== undefined && b !== undefined && contentKey(a) === contentKey(b));
}

/** What lies at a relative path inside `content`. Symlinks are not followed. */
export function contentAt(content: Content, path: string): Content | undefined {
  let current: Content | undefined = content;
  for (const name of path === "" ? [] : path.split("/")) {
    if (current?.kind !== "directory") return undefined;
    current = findEntry(current.entries, name)?.content;
  }
  return current;
}

/** `content` and everything below it, parents first, each with its path joined to `path`. */
export function* walkContent(content: Content, path: string): Generator<[path: string, content: Content]> {
  const pending: [string, Content][] = [[path, content]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    yield next;
    const [parent, current] = next;
    if (current.kind !== "directory") continue;
    for (const entry of current.entries.toReversed()) pending.push([childPath(parent, entry.name), entry.content]);
  }
}

/** Joins without normalising. `""` is the root. */
export function childPath(directory: string, name: string): string {
  return directory === "" ? name : `${directory}/${name}`;
}

/** The order of the names' UTF-8 bytes, which differs from JavaScript's own where surrogates meet U+E000 and above. */
export function compareNames(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index)) return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}

/** Binary search in entries that are in the order of `compareNames`. */
export function findEntry<Entry extends { readonly name: string }>(
  entries: readonly Entry[],
  name: string,
): Entry | undefined {
  let low = 0;
  let high = entries.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    const order = compareNames(entries[middle].name, name);
    if (order === 0) return entries[middle];
    if (order < 0) low = middle + 1;
    else high = middle;
  }
  return undefined;
}
