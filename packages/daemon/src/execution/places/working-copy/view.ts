// What a command with a `working_copy` sees: the project's sources, with artifacts laid over them.
//
// None of it is in the command's key. A run records facts about the paths that it read, which are checked here against
// the sources and the artifacts' contents, so reusing a result needs nothing on disk.

import type { Ctx } from "../../../events/invocation.ts";
import { type Content, contentAt, contentKey, findEntry } from "../../../files/content.ts";
import { digestOf } from "../../../files/digest.ts";
import { ABSENT, DIRECTORY } from "../../../files/observed.ts";
import { baseName, parentPath } from "../../../project/paths.ts";
import { arrange } from "../../actions/write-and-copy.ts";
import type { CopiedFactKind, Fact } from "../../cache/reads/facts.ts";
import { type CopiedSources, contentOf } from "./sources.ts";
import type { Layer } from "./working-copy.ts";

/** The launcher names paths without links in them, so no run has recorded this state. */
const BEHIND_LINK = "?";
const [EMPTY_FILE, SOME_TEXT] = [digestOf(""), digestOf("some text")];

/** Its entries by name: what a layer has there, and the kind of the source. */
interface Directory {
  readonly laid: readonly { readonly name: string; readonly content: Content }[];
  readonly sources: ReadonlyMap<string, string>;
}

/** It serves one computation, which comes to depend on the sources that it asks about. */
export class CopyView {
  private readonly overlay: Content;
  private readonly directories = new Map<string, Directory | string>();

  constructor(
    private readonly ctx: Ctx,
    private readonly sources: CopiedSources,
    layers: readonly Layer[],
  ) {
    this.overlay = arrange(
      layers.map(({ path, built }) => [path === "" ? [] : path.split("/"), built.content]),
      0,
    );
  }

  /** All of it. It is `reader` that comes to depend on every source. */
  async whole(reader = this.ctx): Promise<Content> {
    const parts = [await reader.get(this.sources.trees.node("")), this.overlay];
    return arrange(
      parts.map((content) => [[], content]),
      0,
    );
  }

  async fact(kind: CopiedFactKind, path: string): Promise<Fact> {
    return [kind, `./${path}`, await this.state(kind, path)];
  }

  async hold(facts: readonly Fact[]): Promise<boolean> {
    for (const [kind, subject, state] of facts) {
      if ((await this.state(kind as CopiedFactKind, subject.slice("./".length))) !== state) return false;
    }
    return true;
  }

  private async state(kind: CopiedFactKind, path: string): Promise<string> {
    if (kind === "copied tree") {
      const content = contentAt(await this.whole(), path);
      return content ? contentKey(content) : ABSENT;
    }
    const around = kind === "copied listing" ? path : parentPath(path);
    const directory = this.directories.get(around) ?? (await this.open(around));
    if (typeof directory === "string") return directory;
    if (kind === "copied listing") {
      const kinds = new Map([
        ...directory.sources,
        ...directory.laid.map(({ name, content }) => [name, content.kind] as const),
      ]);
      return digestOf(
        Array.from(kinds, ([name, kind]) => kind[0] + name)
          .sort()
          .join("/"),
      );
    }
    const laid = findEntry(directory.laid, baseName(path))?.content;
    const source = directory.sources.get(baseName(path));
    if ((laid?.kind ?? source) === "directory") return DIRECTORY;
    const content = laid ?? (source && contentOf(await this.ctx.get(this.sources.state(path))));
    if (!content) return ABSENT;
    const isGlance = kind === "copied presence" && content.kind === "file" && content.digest !== EMPTY_FILE;
    return contentKey(isGlance ? { ...content, digest: SOME_TEXT } : content);
  }

  /** For anything but a directory, the state of every path below it. */
  private async open(path: string): Promise<Directory | string> {
    const parent =
      path === "" ? undefined : (this.directories.get(parentPath(path)) ?? (await this.open(parentPath(path))));
    const opened = typeof parent === "string" ? parent : await this.openIn(parent, path);
    this.directories.set(path, opened);
    return opened;
  }

  private async openIn(parent: Directory | undefined, path: string): Promise<Directory | string> {
    const laid = parent ? findEntry(parent.laid, baseName(path))?.content : this.overlay;
    const source = parent ? parent.sources.get(baseName(path)) : "directory";
    const kind = laid?.kind ?? source;
    if (kind !== "directory") return kind === "symlink" ? BEHIND_LINK : ABSENT;
    const listing = source === "directory" ? await this.ctx.get(this.sources.listings.node(path)) : [];
    return {
      laid: laid?.kind === "directory" ? laid.entries : [],
      sources: new Map(listing.map(({ name, kind }) => [name, kind])),
    };
  }
}
