// The project as it was in the base commit: a second graph, whose files are those of the work tree with the changes
// undone. Only what is asked of it gets loaded, and nothing is checked out.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import { machineFunctions } from "../../analysis/machine.ts";
import { bxlInternals } from "../../bxl/globals.ts";
import { type BuildGraph, type Ctx, Invocation } from "../../events/invocation.ts";
import { compareNames, decodeText, Files, type Listing } from "../../files/index.ts";
import type { Link, PathKind } from "../../files/readers.ts";
import { type Family, Graph, type Node, type Outcome } from "../../graph/index.ts";
import { Loader } from "../../loading/loader.ts";
import { Project } from "../../project/project.ts";
import type { CommandContext } from "../command.ts";
import type { Changes } from "./changes.ts";
import type { Repository } from "./git.ts";

/** What the base may load although the work tree does not. */
const LOADABLE = /\.(bzl|json|toml)$|\/(PACKAGE|BUCK_TREE|\.buckconfig[^/]*)$/;

export class Base {
  readonly project: Project;
  readonly loader: Loader;
  private readonly graph: BuildGraph = new Graph();
  private readonly files: BaseFiles;
  /** It has no console and no log, so that nobody sees what the base prints or warns of. */
  private readonly session: Invocation;

  constructor(
    private readonly command: CommandContext,
    private readonly repository: Repository,
    private readonly changes: Changes,
  ) {
    const { workspace, ctx, invocation } = command;
    const { root, outDir, executor } = workspace;
    const { graph } = this;
    const files = new BaseFiles(graph, command, changes);
    const project = new Project({ graph, files, root, outDir, cacheDirectory: workspace.store.directory });
    const machine = machineFunctions(files, () => ({
      variable: (_, name) => executor.variable(ctx, name),
      realProgram: (_, name) => executor.realProgram(ctx, name),
      isOnPath: (_, name) => executor.isOnPath(ctx, name),
    }));
    const { traceId, cwd, absoluteCwd, env, poll } = invocation;
    this.session = new Invocation({ traceId, cwd, absoluteCwd, env, poll });
    this.files = files;
    this.project = project;
    this.loader = new Loader({
      ...workspace.loader.setup,
      graph,
      files,
      project,
      machine: {
        variable: (_, name) => executor.variable(ctx, name),
        variableNames: (_, pattern) => executor.variableNames(ctx, pattern),
        programStamp: (_, name, directory) => executor.programStamp(ctx, name, directory),
      },
      canRunTools: false,
      internals: [...machine, ...bxlInternals],
    });
    project.sources.set(ctx.getSync(workspace.project.sources));
    this.loader.options.set(ctx.getSync(workspace.loader.options));
  }

  /** Starlark cannot wait, so the old texts are fetched first: those of `paths`, and of deleted files that it may load. */
  async fetch(paths: readonly string[]): Promise<void> {
    const wanted = new Set(paths.map((path) => this.changes.realPath(path)));
    const objects = [...this.changes.files.values()].flatMap(({ path, before }) => {
      const isWanted = wanted.has(path) || (LOADABLE.test(path) && this.changes.touchesKind(path));
      return isWanted && before?.kind === "file" && !this.files.objects.has(before.object) ? [before.object] : [];
    });
    for (const [object, bytes] of await this.repository.contents(objects)) this.files.objects.set(object, bytes);
  }

  /** The node that has the same job and key in the base. */
  twinOf<V>(node: Node<V>): Node<V> | undefined {
    return this.graph.twinOf(node);
  }

  read<R>(body: (ctx: Ctx) => R | Promise<R>): Promise<R> {
    return this.graph.read(this.session, this.command.ctx.signal, body);
  }

  settleAll<V>(nodes: readonly Node<V>[]): Promise<Outcome<V>[]> {
    return this.read((ctx) => ctx.settleAll(nodes));
  }

  /** Throws a `UserError` if it is not known. */
  text(path: string): Promise<string | undefined> {
    return this.read((ctx) => ctx.getSync(this.files.text(path)));
  }

  async close(): Promise<void> {
    await this.graph.whenIdle();
    this.graph.dispose();
    this.files.close();
  }
}

/** What it cannot tell is an error. Whatever reads that fails in the base, and so counts as changed. */
class BaseFiles extends Files {
  /** By git's object. */
  readonly objects = new Map<string, Buffer>();
  private readonly oldTexts: Family<string, string | undefined>;
  private readonly oldListings: Family<string, Listing | undefined>;
  private readonly oldKinds: Family<string, PathKind | undefined>;
  private readonly oldLinks: Family<string, Link | undefined>;

  constructor(
    graph: BuildGraph,
    { workspace: { root, outDir, files }, ctx }: CommandContext,
    private readonly undone: Changes,
  ) {
    super(graph, { root, outDir, digests: new Map() });
    // Pure, since this graph ends with the command, during which the files cannot change.
    const unlessTouched = <V>(path: string, now: Node<V>): V =>
      undone.touchesKind(path) ? failUnknown(path) : ctx.getSync(now);
    this.oldTexts = graph.family({
      name: "old text",
      pure: true,
      compute: (path) => (undone.touchesFile(path) ? this.changedText(path) : ctx.getSync(files.text(path))),
    });
    this.oldListings = graph.family({
      name: "old listing",
      pure: true,
      compute: (path) => this.undoChanges(path, ctx.getSync(files.listing(path))),
    });
    this.oldKinds = graph.family({
      name: "old kind",
      pure: true,
      compute: (path) => unlessTouched(path, files.kind(path)),
    });
    this.oldLinks = graph.family({
      name: "old link",
      pure: true,
      compute: (path) => unlessTouched(path, files.link(path)),
    });
  }

  override text(path: string): Node<string | undefined> {
    return this.oldTexts.node(path);
  }

  override listing(directory: string): Node<Listing | undefined> {
    return this.oldListings.node(directory);
  }

  override kind(path: string): Node<PathKind | undefined> {
    return this.oldKinds.node(path);
  }

  override link(path: string): Node<Link | undefined> {
    return this.oldLinks.node(path);
  }

  private changedText(path: string): string | undefined {
    const before = this.undone.files.get(this.undone.realPath(path) ?? failUnknown(path))?.before;
    return before && decodeText(this.objects.get(before.object) ?? failUnknown(path), path);
  }

  private undoChanges(directory: string, now: Listing | undefined): Listing | undefined {
    const { undone } = this;
    const real = undone.realPath(directory) ?? failUnknown(directory);
    const was = undone.entriesBefore.get(posix.dirname(real))?.get(posix.basename(real));
    if (undone.touchesKind(real) && was !== "directory") return undefined;
    const before = undone.entriesBefore.get(real);
    if (!before) return now;
    const restored = [...before].flatMap(([name, kind]) => (kind ? [{ name, kind }] : []));
    const kept = now?.filter(({ name }) => !before.has(name)) ?? [];
    return [...kept, ...restored].sort((a, b) => compareNames(a.name, b.name));
  }
}

function failUnknown(path: string): never {
  throw new UserError(`what \`${path}\` was in the base is not known`);
}

/** Nothing if the project is at fault. */
export async function unlessUserError<V>(answer: Promise<V>): Promise<V | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}
