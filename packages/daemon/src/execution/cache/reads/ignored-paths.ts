// The paths whose reading never counts: those of `[bk] observe_ignore`, and a few that bk knows of.

import { Ignores } from "../../../project/ignores.ts";
import { isWithin, parentPath } from "../../../project/paths.ts";
import { realDirectory } from "../../disk/real-paths.ts";
import type { PathNames } from "./facts.ts";

/**
 * Python and Go check their caches against the sources, which count. Every Go tool counts its own runs. A JVM looks for
 * the files of others that have died.
 */
const ALWAYS = /\/(__pycache__|\.cache\/go-build|\.config\/go\/telemetry)(\/|$)|^\/tmp\/hsperfdata_/;
const VOLATILE = ["/dev"];

export class IgnoredPaths {
  readonly patterns: readonly string[];
  private readonly matchers: readonly ((path: string) => boolean)[];
  private readonly directories: readonly string[];

  /** `ownDirectories` are bk's. `unlisted` is what the tools of imported workspaces write into the project. */
  constructor(
    setting: string,
    private readonly names: PathNames,
    ownDirectories: readonly string[],
    private readonly unlisted: Ignores,
  ) {
    this.directories = VOLATILE.concat(ownDirectories.map(realDirectory));
    this.patterns = setting
      .split(/,|\n|\s+(?=~?\/)/)
      .map((pattern) => pattern.trim())
      .filter(Boolean);
    this.matchers = this.patterns.map((pattern) => {
      // The directories before the first wildcard, and the rest.
      const [, base = "", glob] = /^((?:[^*?{[]*\/)?)(.*[*?{[].*)$/.exec(pattern) ?? [pattern, pattern];
      // One that starts with `**` is not about the project alone.
      const spelled = glob?.startsWith("**") && !base ? "" : names.pathOf(base || ".").replace(/\/+$/, "");
      const below = glob === undefined ? undefined : new Ignores(glob);
      const tops = [spelled, realDirectory(spelled)];
      return (path) =>
        tops.some((top) => isWithin(path, top) && (!below || below.matching(path.slice(top.length + 1)) !== undefined));
    });
  }

  /** `path` is absolute. A pattern that hides it is added to `used`. */
  hides(path: string, used?: Set<string>): boolean {
    if (ALWAYS.test(path)) return true;
    if (this.directories.some((directory) => isWithin(path, directory)) && !isWithin(path, this.names.root))
      return true;
    const index = this.matchers.findIndex((matches) => matches(path));
    if (index >= 0) used?.add(this.patterns[index]);
    return index >= 0;
  }

  /** Whether it is left out of its directory's listing. A checkout in which the native tool has run then equals a new one. */
  hidesInListing(path: string, used?: Set<string>): boolean {
    const { unlisted, names } = this;
    if (this.hides(path, used)) return true;
    if (unlisted.isEmpty || !isWithin(path, names.root)) return false;
    // The listing of such a directory itself is whole.
    const name = names.keyOf(path);
    return unlisted.matching(name) !== undefined && unlisted.matching(parentPath(name)) === undefined;
  }
}
