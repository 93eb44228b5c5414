// The files as the editor shows them: the disk, with the text of the open files laid over it.

import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { compareNames, Files, type FilesOptions, type Listing } from "../files/index.ts";
import { isWithin, parentPath, pathBelow } from "../project/paths.ts";

export class UnsavedFiles extends Files {
  /** By absolute path. */
  private unsaved: ReadonlyMap<string, string> = new Map();
  /** The same by real path, since symlinks give a file several names. */
  private real: ReadonlyMap<string, string> = new Map();
  /** By real path: the paths with symlinks through which a file has been read. */
  private readonly aliases = new Map<string, Set<string>>();

  constructor(
    private readonly graph: BuildGraph,
    options: FilesOptions,
  ) {
    super(graph, options);
  }

  /** Replaces all unsaved texts. Call it only while the graph is idle. */
  lay(texts: ReadonlyMap<string, string>): void {
    const { unsaved, real } = this;
    this.unsaved = texts;
    this.real = new Map(Array.from(texts, ([path, text]) => [realPathSoFar(path), text]));
    for (const absolute of [...changedKeys(unsaved, texts), ...changedKeys(real, this.real)]) {
      // The graph knows the files of an external cell by their absolute paths.
      const paths = [absolute, ...(this.aliases.get(absolute) ?? [])];
      if (isWithin(absolute, this.root)) paths.push(relative(this.root, absolute));
      for (const path of paths) this.graph.invalidate(this.text(path));
    }
    for (const absolute of [...unsaved.keys(), ...texts.keys()]) {
      if (unsaved.has(absolute) === texts.has(absolute) || !isWithin(absolute, this.root)) continue;
      for (let path = relative(this.root, absolute); path !== ""; ) {
        path = parentPath(path);
        this.graph.invalidate(this.listing(path));
      }
    }
  }

  protected override readText(path: string): string | undefined {
    const absolute = resolve(this.root, path);
    const file = realPathSoFar(absolute);
    const text = this.unsaved.get(absolute) ?? this.real.get(file);
    if (file !== absolute) this.aliases.set(file, (this.aliases.get(file) ?? new Set<string>()).add(path));
    // Reading the disk too notices when a symlink comes to lead elsewhere.
    const saved = text === undefined || file !== absolute ? super.readText(path) : undefined;
    return text ?? saved;
  }

  /** A file that has never been saved is listed too, and so are its directories. */
  protected override list(directory: string, ctx: Ctx): Listing | undefined {
    let listing = super.list(directory, ctx);
    if (directory.startsWith("/")) return listing;
    const absolute = join(this.root, directory);
    for (const path of this.unsaved.keys()) {
      if (path === absolute || !isWithin(path, absolute)) continue;
      const [name, ...below] = pathBelow(absolute, path).split("/");
      // What is on disk but not listed is ignored, or is `buck-out`.
      if (listing?.some((entry) => entry.name === name) || existsSync(join(absolute, name))) continue;
      const kind = below.length > 0 ? ("directory" as const) : ("file" as const);
      listing = [...(listing ?? []), { name, kind }].sort((a, b) => compareNames(a.name, b.name));
    }
    return listing;
  }
}

function changedKeys(before: ReadonlyMap<string, string>, after: ReadonlyMap<string, string>): string[] {
  return [...new Set([...before.keys(), ...after.keys()])].filter((key) => before.get(key) !== after.get(key));
}

/** Of an absolute path that may not exist yet. */
export function realPathSoFar(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    return join(realPathSoFar(dirname(path)), basename(path));
  }
}
