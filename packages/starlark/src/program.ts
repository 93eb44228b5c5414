// A compiled file, and the module that running it makes.

import type { Place } from "@bk/diagnostics";
import type { Globals } from "./calls/namespace.ts";
import type { Thread } from "./calls/thread.ts";
import { fail } from "./errors.ts";
import type { Dialect } from "./syntax/dialect.ts";

/** Keeps compiled files between processes. A key is a hex digest of the text, the dialect and the compiler. */
export interface CodeCache {
  get(key: string): string | undefined;
  put(key: string, entry: string): void;
}

export interface CompileOptions {
  /** `FULL_DIALECT` by default. */
  readonly dialect?: Dialect;
  readonly cache?: CodeCache;
}

export interface Load {
  /** The first argument of `load`, as written. */
  readonly module: string;
  readonly place: Place;
}

/** A file that has run. All its values are frozen. */
export interface Module {
  readonly file: string;
  /** What another file can load: not names that start with `_`, nor those that this file only loaded. */
  readonly exports: Globals;
  /** Every global, private and loaded ones too. */
  readonly globals: Globals;
}

export interface Environment {
  /** Predeclared names. Include `standardGlobals`. */
  readonly globals: Globals;
  /** More predeclared names. They hide `globals`, and a later table hides an earlier one. */
  readonly imports?: readonly Globals[];
  /** One for each of `Program.loads`, in that order. */
  readonly loads?: readonly Pick<Module, "exports">[];
}

export interface Program {
  readonly file: string;
  readonly loads: readonly Load[];
  /** A program can run any number of times. */
  run(thread: Thread, environment: Environment): Module;
}

export function compile(file: string, _text: string, _options: CompileOptions = {}): Program {
  return fail(`cannot compile ${file} yet`);
}
