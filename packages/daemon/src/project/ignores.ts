// `[project] ignore`: the parts of a cell that bk does not look at.

import picomatch from "picomatch";
import { splitList } from "./config/buckconfig.ts";
import { isWithin } from "./paths.ts";

const IS_GLOB = /[*?{[]/;

export class Ignores {
  private readonly rules: readonly { readonly pattern: string; readonly matches: (path: string) => boolean }[];

  /** `setting` is the config value: paths and glob patterns relative to the cell, with commas between them. */
  constructor(readonly setting: string) {
    this.rules = splitList(setting).map((written) => {
      const pattern = written.replace(/^\.\/|\/+$/g, "") || written;
      if (!IS_GLOB.test(pattern)) return { pattern, matches: (path) => isWithin(path, pattern) };
      // picomatch would pass these on to its regular expression.
      const escaped = pattern.replace(/\\.|[()|]/g, (text) => (text.length === 1 ? `\\${text}` : text));
      const glob = picomatch([escaped, `${escaped}/**`], { dot: true, nonegate: true, noextglob: true });
      return { pattern, matches: (path) => glob(path) };
    });
  }

  /** False if no entry of the directory can be hidden, which spares making the path of each. */
  mayMatchIn(directory: string): boolean {
    return this.rules.some(
      ({ pattern }) => IS_GLOB.test(pattern) || isWithin(pattern, directory) || isWithin(directory, pattern),
    );
  }

  /** The pattern that hides this path of the cell, or a directory above it. */
  matching(path: string): string | undefined {
    const { rules } = this;
    for (let at = 0; at < rules.length; at++) if (rules[at].matches(path)) return rules[at].pattern;
    return undefined;
  }
}
