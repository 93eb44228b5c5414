// One project as the editor sees it: a graph of the server's own, with the layers up to loading.
//
// It shares no process, lock or store with a daemon. So unsaved text cannot reach a build, and neither waits for the other.

import { join } from "node:path";
import { analysisGlobals } from "../analysis/globals.ts";
import { type Machine, machineFunctions } from "../analysis/machine.ts";
import { dependenciesWith } from "../analysis/rules/context.ts";
import { bxlGlobals, bxlInternals } from "../bxl/globals.ts";
import { configurationGlobals, configurationInternals } from "../configuration/starlark/globals.ts";
import { type BuildGraph, Invocation } from "../events/invocation.ts";
import { Host } from "../execution/places/host/host.ts";
import { type Digest, digestOf } from "../files/index.ts";
import { Graph } from "../graph/index.ts";
import type { ClientMachine } from "../loading/derived/inputs.ts";
import type { ToolSetup } from "../loading/derived/tool-answers.ts";
import { Loader } from "../loading/loader.ts";
import { loadingOptions } from "../loading/options.ts";
import { configSourcesOf } from "../project/config/sources.ts";
import { type CellPath, isWithin, pathBelow } from "../project/paths.ts";
import { Project } from "../project/project.ts";
import { queryLiterals } from "../query/language/plan.ts";
import { cacheDirectory } from "../store/store.ts";
import { Drafts } from "./drafts.ts";
import { UnsavedFiles } from "./unsaved-files.ts";
import { View } from "./view.ts";

/** It holds only the cookie files of the watcher. */
const OUT_DIR = "buck-out/lsp";
/** In readings. A collection looks at every node. */
const COLLECT_EVERY = 500;

export interface EditorLink {
  poll(): void;
  uriOf(absolute: string): string;
  onDiskChange(): void;
}

export class EditorProject {
  readonly project: Project;
  readonly loader: Loader;
  readonly drafts: Drafts;
  private readonly graph: BuildGraph = new Graph();
  private readonly files: UnsavedFiles;
  private readonly host: Host;
  /** The directories of the cells that are not in the project, by name. */
  private externals = new Map<string, string>();
  private readings = 0;

  constructor(
    readonly root: string,
    readonly editor: EditorLink,
  ) {
    const { graph } = this;
    const files = new UnsavedFiles(graph, { root, outDir: OUT_DIR, digests: new Map() });
    const project = new Project({ graph, files, root, outDir: OUT_DIR, cacheDirectory: cacheDirectory(process.env) });
    this.host = new Host(graph, root, (ctx, section, key) => project.rootValue(ctx, section, key));
    const machine = machineOf(this.host);
    this.loader = new Loader({
      graph,
      project,
      files,
      machine,
      store: storeInMemory(),
      build: "",
      canRunTools: true,
      globals: [...configurationGlobals, ...analysisGlobals, ...bxlGlobals],
      internals: [
        ...machineFunctions(files, () => machine),
        ...configurationInternals,
        dependenciesWith,
        ...bxlInternals,
      ],
      queryLiterals,
    });
    this.files = files;
    this.project = project;
    this.drafts = new Drafts(graph, this.loader);
    project.sources.set(configSourcesOf(this.invocation(), { configArgs: [] }));
    this.loader.options.set(loadingOptions({}, process.env));
  }

  /** For a file of one of its external cells. */
  externalPathOf(absolute: string): CellPath | undefined {
    const [cell, directory] = [...this.externals].find(([, each]) => isWithin(absolute, each)) ?? [];
    return cell && directory ? { cell, path: pathBelow(directory, absolute) } : undefined;
  }

  /** Runs `body` on the disk as it is now, under the `unsaved` texts. Only one reading may run at a time. */
  async read<R>(
    unsaved: ReadonlyMap<string, string>,
    signal: AbortSignal,
    body: (view: View) => R | Promise<R>,
  ): Promise<R> {
    const { graph, files, project } = this;
    const invocation = this.invocation();
    await this.lookAtDisk(true);
    for (const node of this.host.adopt(invocation)) graph.invalidate(node);
    files.lay(unsaved);
    if (++this.readings % COLLECT_EVERY === 0 && graph.collect() > 0) files.tracker.prune();
    const [settings, cells] = await graph.read(
      invocation,
      undefined,
      (ctx) => [project.filesSettings(ctx), project.cells(ctx)] as const,
    );
    files.configure(settings);
    const externals = cells.all.flatMap(({ name, external }): [string, string][] =>
      external ? [[name, join(external.directory)]] : [],
    );
    // The bundled toolchains lie inside the prelude.
    this.externals = new Map(externals.sort(([, a], [, b]) => b.length - a.length));
    try {
      return await graph.read(invocation, signal, (ctx) => body(new View(this, ctx)));
    } finally {
      files.tracker.catchUp();
    }
  }

  /** `syncs` is as for `Tracker.changes`. */
  async lookAtDisk(syncs: boolean): Promise<void> {
    await this.graph.whenIdle();
    const changed = await this.files.tracker.changes(syncs);
    for (const node of changed) this.graph.invalidate(node);
    if (changed.length > 0) this.editor.onDiskChange();
  }

  /** It has no console and no log, so what a file prints goes nowhere. */
  private invocation(): Invocation {
    return new Invocation({
      traceId: "",
      cwd: "",
      absoluteCwd: this.root,
      env: { ...process.env },
      poll: this.editor.poll,
    });
  }
}

function machineOf(host: Host): Machine & ClientMachine {
  return {
    variable: (ctx, name) => ctx.getSync(host.variables.node(name)),
    variableNames: (ctx, pattern) => ctx.getSync(host.variableNames.node(pattern))?.split("=") ?? [],
    programStamp: (ctx, name, cwd) => ctx.getSync(host.programStamps.node(`${name}\0${cwd}`)),
    realProgram: (ctx, name) => ctx.getSync(host.realPrograms.node(name)),
    isOnPath: (ctx, name) => ctx.getSync(host.program(name, undefined)) !== undefined,
  };
}

/** For the answers of tools such as Cargo. */
function storeInMemory(): ToolSetup["store"] {
  const rows = new Map<string, string>();
  const blobs = new Map<Digest, Buffer>();
  return {
    table: () => rows,
    getBytes: (digest) => blobs.get(digest),
    putBytes: (data) => {
      const bytes = Buffer.from(data);
      const digest = digestOf(bytes);
      blobs.set(digest, bytes);
      return digest;
    },
  };
}
