// The files as the editor shows them: the disk, with the text of the open files laid over it.

import { join, relative } from "node:path";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { compareNames, Files, type FilesOptions, type Listing } from "../files/index.ts";
import { isWithin, parentPath, pathBelow } from "../project/paths.ts";

export class UnsavedFiles extends Files {
  /** By absolute path. */
  private unsaved: ReadonlyMap<string, string> = new Map();

  constructor(
    private readonly graph: BuildGraph,
    options: FilesOptions,
  ) {
    super(graph, options);
  }

  /** Replaces all unsaved texts. Call it only while the graph is idle. */
  lay(texts: ReadonlyMap<string, string>): void {
    const before = this.unsaved;
    this.unsaved = texts;
    for (const absolute of new Set([...before.keys(), ...texts.keys()])) {
      if (before.get(absolute) === texts.get(absolute)) continue;
      // The graph knows the files of an external cell by their absolute paths.
      this.graph.invalidate(this.text(absolute));
      if (!isWithin(absolute, this.root)) continue;
      let path = relative(this.root, absolute);
      this.graph.invalidate(this.text(path));
      while (before.has(absolute) !== texts.has(absolute) && path !== "") {
        path = parentPath(path);
        this.graph.invalidate(this.listing(path));
      }
    }
  }

  protected override readText(path: string): string | undefined {
    return this.unsaved.get(path.startsWith("/") ? path : join(this.root, path)) ?? super.readText(path);
  }

  /** A file that has never been saved is listed too, and so are its directories. */
  protected override list(directory: string, ctx: Ctx): Listing | undefined {
    let listing = super.list(directory, ctx);
    if (directory.startsWith("/")) return listing;
    const absolute = join(this.root, directory);
    for (const path of this.unsaved.keys()) {
      if (path === absolute || !isWithin(path, absolute)) continue;
      const [name, ...below] = pathBelow(absolute, path).split("/");
      if (listing?.some((entry) => entry.name === name)) continue;
      const kind = below.length > 0 ? ("directory" as const) : ("file" as const);
      listing = [...(listing ?? []), { name, kind }].sort((a, b) => compareNames(a.name, b.name));
    }
    return listing;
  }
}
