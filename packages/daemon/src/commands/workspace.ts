// The daemon's layers, put together for one project, and brought in step with the disk before each command.

import { DiagnosticError } from "@bk/diagnostics";
import type { CommonOptions } from "@bk/protocol";
import type { BuildGraph, Ctx, Invocation } from "../events/invocation.ts";
import { Files } from "../files/index.ts";
import { Graph, type Node } from "../graph/index.ts";
import { type ConfigSources, configSourcesOf } from "../project/config/sources.ts";
import { fetchGitCell, linkExternalCell, needsFetching } from "../project/external-cells.ts";
import { Project } from "../project/project.ts";
import { cacheDirectory, OutputRecords, Store } from "../store/index.ts";
import { Admission } from "./admission.ts";

export interface WorkspaceSetup {
  /** Absolute. */
  readonly root: string;
  readonly isolationDir: string;
  readonly env: Readonly<Record<string, string | undefined>>;
}

export class Workspace {
  readonly root: string;
  /** Relative to the root, such as `buck-out/v2`. */
  readonly outDir: string;
  readonly graph: BuildGraph = new Graph();
  readonly store: Store;
  readonly files: Files;
  readonly outputs: OutputRecords;
  readonly project: Project;
  private readonly admission = new Admission(this.graph);
  /** Changes that have been seen, and wait for the graph to be idle. */
  private changed: Node<unknown>[] = [];
  private currentArguments: ConfigSources["args"] | undefined = undefined;

  constructor({ root, isolationDir, env }: WorkspaceSetup) {
    const { graph } = this;
    const outDir = `buck-out/${isolationDir}`;
    const store = new Store(cacheDirectory(env));
    const files = new Files(graph, { root, outDir, digests: store.table("file-digests-1") });
    const outputs = new OutputRecords(graph, files, store);
    const project = new Project({ graph, files, root, outDir, cacheDirectory: store.directory });
    this.root = root;
    this.outDir = outDir;
    this.store = store;
    this.files = files;
    this.outputs = outputs;
    this.project = project;
  }

  /** Runs `body` once the graph has every write that finished before now, and the command's settings. */
  async run<R>(invocation: Invocation, options: CommonOptions, body: (ctx: Ctx) => Promise<R>): Promise<R> {
    const sources = this.configSources(invocation, options);
    const version = {
      isLive: async (): Promise<boolean> => {
        await this.collectChanges(invocation);
        return this.changed.length === 0 && this.project.sources.holds(sources);
      },
      makeLive: async (): Promise<void> => {
        this.applyChanges();
        this.project.sources.set(sources);
        this.currentArguments = sources.args;
        await this.prepareExternalCells(invocation);
        this.files.configure(await this.graph.read(invocation, undefined, (ctx) => this.project.filesSettings(ctx)));
      },
    };
    try {
      return await this.admission.run(invocation, version, body);
    } finally {
      this.store.flush();
    }
  }

  async close(): Promise<void> {
    this.files.close();
    this.store.close();
  }

  private configSources(invocation: Invocation, options: CommonOptions): ConfigSources {
    const sources = configSourcesOf(invocation, options);
    if (!options.reuseCurrentConfig) return sources;
    if (this.currentArguments === undefined) {
      invocation.warn({ message: "--reuse-current-config has no effect: this is the daemon's first command" });
      return sources;
    }
    if (sources.args.length > 0) {
      invocation.warn({ message: "-c and --config-file have no effect beside --reuse-current-config" });
    }
    return { ...sources, args: this.currentArguments };
  }

  private async collectChanges(invocation: Invocation): Promise<void> {
    const span = invocation.span("FileWatcher", { provider: this.files.watcherName });
    const changes = await this.files.changes();
    this.changed = this.changed.concat(changes);
    span.end({ stats: { fresh_instance: this.currentArguments === undefined, events_total: changes.length } });
  }

  private applyChanges(): void {
    for (const node of this.changed.splice(0)) this.graph.invalidate(node);
  }

  private async prepareExternalCells(invocation: Invocation): Promise<void> {
    const cells = await this.graph.read(invocation, undefined, (ctx) => this.project.cells(ctx));
    for (const { name, external } of cells.all) {
      if (!external) continue;
      linkExternalCell(this.root, external);
      if (!needsFetching(external)) continue;
      invocation.print(`Fetching the cell ${name}…`);
      // Only a warning, since the command may not need this cell.
      await fetchGitCell(external, invocation).catch((error: unknown) => {
        if (!(error instanceof DiagnosticError)) throw error;
        invocation.warn({ ...error.diagnostic, message: `the cell \`${name}\` could not be fetched` });
      });
      await this.collectChanges(invocation);
      this.applyChanges();
    }
  }
}
