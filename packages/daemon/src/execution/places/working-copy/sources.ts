// The part of the checkout that goes into a working copy: all but what git or the project ignores.
//
// So a copy lacks what other tools have left in the checkout, and is the same for two checkouts of one commit.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import ignore, { type Ignore } from "ignore";
import type { BuildGraph, Ctx } from "../../../events/invocation.ts";
import {
  type Content,
  childPath,
  type DirectoryContent,
  directoryContent,
  fileContent,
  symlinkContent,
} from "../../../files/content.ts";
import type { Digest } from "../../../files/digest.ts";
import type { Listing } from "../../../files/disk.ts";
import type { Files } from "../../../files/files.ts";
import { ABSENT, type EntryState } from "../../../files/observed.ts";
import { listingKey } from "../../../files/readers.ts";
import type { Family, Node } from "../../../graph/index.ts";
import { parentPath } from "../../../project/paths.ts";
import type { Project } from "../../../project/project.ts";

/** Settings that people keep out of git, and that tools read all the same. */
const LOCAL_SETTINGS = /^\.env($|\.)/;
const COPIED_KINDS = ["file", "directory", "symlink"];

export class CopiedSources {
  /** By the path of a directory that is itself copied. */
  readonly listings: Family<string, Listing>;
  readonly trees: Family<string, DirectoryContent>;
  /** Synchronous. The patterns of all `.gitignore` files from the root down to a directory, as if they were the root's. */
  private readonly patterns: Family<string, { readonly text: string; readonly matcher: Ignore }>;
  /** The files in git's index, and their directories. */
  private readonly tracked: Node<ReadonlySet<string>>;

  constructor(
    graph: BuildGraph,
    private readonly project: Project,
    private readonly files: Files,
  ) {
    this.patterns = graph.family({
      name: "patterns of .gitignore",
      pure: true,
      compute: (directory, ctx) => {
        const above = directory === "" ? undefined : ctx.getSync(this.patterns.node(parentPath(directory)));
        const listing = ctx.getSync(files.observed.listings.node(directory));
        const hasOwn = listing?.some(({ name, kind }) => name === ".gitignore" && kind === "file");
        if (above && !hasOwn) return above;
        const own = hasOwn ? ctx.getSync(files.text(`${files.root}/${childPath(directory, ".gitignore")}`)) : "";
        const text = `${above?.text ?? ""}\n${fromRoot(own ?? "", directory)}`;
        return { text, matcher: ignore({ ignorecase: false, allowRelativePaths: true }).add(text) };
      },
      equals: (a, b) => a.text === b.text,
    });
    this.tracked = graph
      .family<undefined, ReadonlySet<string>>({
        name: "files in git",
        pure: false,
        fingerprint: undefined,
        compute: (_, ctx) => this.askGit(ctx),
        equals: (a, b) => a.size === b.size && [...a].every((path) => b.has(path)),
      })
      .node(undefined);
    this.listings = graph.family({
      name: "copied listing",
      pure: true,
      compute: (directory, ctx) => this.list(ctx, directory),
      equals: (a, b) => listingKey(a) === listingKey(b),
    });
    this.trees = graph.family({
      name: "copied tree",
      pure: true,
      compute: (directory, ctx) => this.read(ctx, directory),
      equals: (a, b) => a.digest === b.digest,
    });
  }

  /** Of a file or a link that a listing has. */
  state(path: string): Node<EntryState> {
    return this.files.observed.entries.node(path);
  }

  private async list(ctx: Ctx, directory: string): Promise<Listing> {
    const { project } = this;
    const { matcher } = ctx.getSync(this.patterns.node(directory));
    const ignores = project.ignores(ctx, project.cells(ctx).root.name);
    const all = (ctx.getSync(this.files.observed.listings.node(directory)) ?? []).filter(
      ({ name, kind }) => COPIED_KINDS.includes(kind) && name !== ".git" && childPath(directory, name) !== "buck-out",
    );
    const isIgnored = ({ name, kind }: Listing[number]): boolean => {
      const path = childPath(directory, name);
      if (kind !== "directory" && LOCAL_SETTINGS.test(name)) return false;
      return ignores.matching(path) !== undefined || matcher.ignores(kind === "directory" ? `${path}/` : path);
    };
    if (!all.some(isIgnored)) return all;
    const tracked = await ctx.get(this.tracked);
    return all.filter((entry) => tracked.has(childPath(directory, entry.name)) || !isIgnored(entry));
  }

  private async read(ctx: Ctx, directory: string): Promise<DirectoryContent> {
    const listing = await ctx.get(this.listings.node(directory));
    const found = await ctx.getAll(
      listing.map(({ name, kind }): Node<DirectoryContent | EntryState> => {
        const path = childPath(directory, name);
        return kind === "directory" ? this.trees.node(path) : this.state(path);
      }),
    );
    return directoryContent(
      found.flatMap((each, index) => {
        const content = typeof each === "string" ? contentOf(each) : each;
        return content ? { name: listing[index].name, content } : [];
      }),
    );
  }

  /** Nothing is tracked without a repository, or without git. */
  private async askGit(ctx: Ctx): Promise<Set<string>> {
    const git = (...args: string[]): Promise<string> =>
      promisify(execFile)("git", args, { cwd: this.files.root, env: ctx.session.env, maxBuffer: Infinity }).then(
        ({ stdout }) => stdout,
        () => "",
      );
    const tracked = new Set<string>();
    const isAtTop = (await ctx.get(this.state(".git"))) !== ABSENT;
    const index = (await git("rev-parse", "--path-format=absolute", "--git-path", "index")).trimEnd();
    if (index === "" && !isAtTop) return tracked;
    if (index !== "") await ctx.get(this.state(index));
    for (const file of (await git("ls-files", "-z")).split("\0")) {
      for (let path = file; path !== "" && !tracked.has(path); path = parentPath(path)) tracked.add(path);
    }
    return tracked;
  }
}

/** Nothing for what cannot be read. */
export function contentOf(state: EntryState): Content | undefined {
  if (state.startsWith("l")) return symlinkContent(state.slice(1));
  return /^[fx]/.test(state) ? fileContent(state.slice(1) as Digest, state[0] === "x") : undefined;
}

/** A pattern with a slash before its end starts at its file's directory, and any other holds at every depth below. */
function fromRoot(text: string, directory: string): string {
  const prefix = `/${directory.replace(/[\\*?[]/g, "\\$&")}/`;
  const lines = text.replace(/^\ufeff/, "").split(/\r?\n/);
  const moved = (line: string): string => {
    const [, negation, pattern] = /^(!?)(.*)$/s.exec(line) ?? [];
    return `${negation}${prefix}${/\/\s*\S/.test(pattern) ? pattern.replace(/^\//, "") : `**/${pattern}`}`;
  };
  return lines
    .filter((line) => line.trim() !== "" && !line.startsWith("#"))
    .map((line) => (directory === "" ? line : moved(line)))
    .join("\n");
}
