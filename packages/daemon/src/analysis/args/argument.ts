// The Starlark values that can stand on a command line, and the two things done with them: scanning and lowering.

import { StarlarkObject, type Value } from "@bk/starlark";
import type { Arg } from "./plain.ts";
import type { Scan } from "./scan.ts";

/** Strings, labels, cell paths and `RunInfo` are arguments too, though not of this class. */
export abstract class Argument extends StarlarkObject {
  /** Reports the artifacts that it holds. */
  abstract scan(scan: Scan): void;
  /** Its plain form. `depth` counts the lists and `cmd_args` around it. */
  abstract lower(depth: number): Arg;
}

/** Not frozen: a loop that has once seen a frozen array is slow for all others. */
export const NO_VALUES: readonly (Value & never)[] = [];
