// `[project] ignore`: the parts of a cell that bk does not look at.

import picomatch from "picomatch";
import { splitList } from "./config/buckconfig.ts";
import { isWithin } from "./paths.ts";

const IS_GLOB = /[*?{[]/;
/** The directories at the start of a pattern that are sure to mean only themselves. */
const PLAIN_DIRECTORIES = /^(?:(?!\.\/)[\w.-]+\/)*/;

interface Rule {
  readonly pattern: string;
  /** It hides nothing outside this path, and without a `glob` everything within. */
  readonly top: string;
  readonly glob: ((path: string) => boolean) | undefined;
}

export class Ignores {
  private readonly rules: readonly Rule[];

  /** `setting` is the config value: paths and glob patterns relative to the cell, with commas between them. */
  constructor(setting: string, implied: readonly string[] = []) {
    this.rules = [...splitList(setting), ...implied].map((written) => {
      const pattern = written.replace(/^\.\/|\/+$/g, "") || written;
      if (!IS_GLOB.test(pattern)) return { pattern, top: pattern, glob: undefined };
      // picomatch would pass these on to its regular expression.
      const escaped = pattern.replace(/\\.|[()|]/g, (text) => (text.length === 1 ? `\\${text}` : text));
      const glob = picomatch([escaped, `${escaped}/**`], { dot: true, nonegate: true, noextglob: true });
      return { pattern, top: PLAIN_DIRECTORIES.exec(pattern)?.[0].slice(0, -1) ?? "", glob };
    });
  }

  get isEmpty(): boolean {
    return this.rules.length === 0;
  }

  /** False if no entry of the directory can be hidden, which spares making the path of each. */
  mayMatchIn(directory: string): boolean {
    return this.rules.some(({ top }) => isWithin(top, directory) || isWithin(directory, top));
  }

  /** The pattern that hides this path of the cell, or a directory above it. */
  matching(path: string): string | undefined {
    const { rules } = this;
    for (let at = 0; at < rules.length; at++) {
      const { pattern, top, glob } = rules[at];
      if (isWithin(path, top) && (glob === undefined || glob(path))) return pattern;
    }
    return undefined;
  }
}
