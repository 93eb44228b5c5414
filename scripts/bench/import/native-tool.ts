// What the benchmark of an imported repository needs to know of the tool that it compares bk with.

export interface NativeTool {
  readonly name: string;
  /** The file at the repository's root by which it is known. */
  readonly manifest: string;
  /** bk's arguments, and the commands that do the same work. */
  readonly bk: readonly string[];
  readonly native: readonly (readonly string[])[];
  /** The usual command to ask whether anything is left to do. By default all of `native`. */
  readonly noOp?: readonly string[];
  /** Downloads what both need, before anything is timed. */
  readonly prepare: readonly (readonly string[])[];
  /** Variables that put its compiled results into `directory`, which is then emptied for a clean build. */
  caches(directory: string): Record<string, string>;
  /** Changes the code of a source file near the top of the graph. `count` differs each time. */
  edit?(root: string, count: number): void;
}
