// The Starlark values that can stand on a command line, and the two things done with them: scanning and rendering.

import { StarlarkObject, type Value } from "@bk/starlark";
import type { CommandLine } from "./command-line.ts";
import type { Scan } from "./scan.ts";

/** Strings, labels, cell paths and `RunInfo` are arguments too, though not of this class. */
export abstract class Argument extends StarlarkObject {
  /** Reports the artifacts that it holds. */
  abstract scan(scan: Scan): void;
  abstract render(line: CommandLine): void;
  /** The values that `render` goes through, if it holds any. */
  printed?(): readonly Value[];
}

export const NO_VALUES: readonly (Value & never)[] = Object.freeze([]);
