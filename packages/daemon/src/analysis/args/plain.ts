// Command lines and JSON as plain data. They are trees and not text, because `relative_to`, quoting and regular
// expressions apply only once content-based paths are known. Parts are shared as they were in Starlark.

import type { Artifact } from "../artifact.ts";
import type { Ordering } from "../sets/orderings.ts";

export type Arg = string | ArgLocation | ArgGroup | SetView<Arg> | MacroFile;

/** Where a path leads. A bare artifact is one that the command reads. */
export type ArgLocation =
  | Artifact
  | { readonly kind: "output"; readonly artifact: Artifact }
  | { readonly kind: "cell"; readonly cell: string; readonly path: string }
  | { readonly kind: "root" };

export interface ArgGroup {
  readonly kind: "group";
  readonly items: readonly Arg[];
  readonly options: GroupOptions | undefined;
}

export interface GroupOptions {
  readonly relativeTo?: { readonly origin: ArgLocation; readonly parent: number };
  readonly absolutePrefix?: string;
  readonly absoluteSuffix?: string;
  readonly parent?: number;
  readonly delimiter?: string;
  readonly format?: string;
  readonly prepend?: string;
  readonly quote?: "shell";
  readonly replacements?: readonly (readonly [pattern: string, isFancy: boolean, replacement: string])[];
}

/** A `$(@macro)`. It stands for the path of a file, which `write` fills with `content`. */
export interface MacroFile {
  readonly kind: "macro";
  readonly content: Arg;
}

/** One projection of a transitive set. It stays a graph, so that plans do not grow with the square of its size. */
export interface PlainSet<Item> {
  readonly value: Item | undefined;
  readonly children: readonly PlainSet<Item>[];
}

export interface SetView<Item> {
  readonly kind: "set";
  readonly set: PlainSet<Item>;
  readonly ordering: Ordering;
}

/** A string is finished JSON text. `words` becomes a list of strings, and `word` one string. */
export type PlainJson =
  | string
  | { readonly kind: "list"; readonly items: readonly PlainJson[] }
  | { readonly kind: "object"; readonly keys: readonly PlainJson[]; readonly items: readonly PlainJson[] }
  | { readonly kind: "word" | "words"; readonly arg: Arg }
  | SetView<PlainJson>;

export function group(items: readonly Arg[], options?: GroupOptions): Arg {
  return items.length === 1 && !options ? items[0] : { kind: "group", items, options };
}
