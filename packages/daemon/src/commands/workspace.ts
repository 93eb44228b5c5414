// The daemon's layers, put together for one project, and brought in step with the disk before each command.

import { DiagnosticError } from "@bk/diagnostics";
import type { CommonOptions } from "@bk/protocol";
import { Analyzer } from "../analysis/analyzer.ts";
import { analysisGlobals } from "../analysis/globals.ts";
import { bxlGlobals, bxlInternals } from "../bxl/globals.ts";
import { Scripts } from "../bxl/scripts.ts";
import { Configurator } from "../configuration/configurator.ts";
import { configurationGlobals } from "../configuration/globals.ts";
import type { BuildGraph, Ctx, Invocation } from "../events/invocation.ts";
import { Executor } from "../execution/executor.ts";
import { machineFunctions } from "../execution/machine.ts";
import { findProgram } from "../execution/programs.ts";
import { Files } from "../files/index.ts";
import { Graph, type Node } from "../graph/index.ts";
import { Loader } from "../loading/loader.ts";
import { loadingOptions } from "../loading/options.ts";
import { type ConfigSources, configSourcesOf } from "../project/config/sources.ts";
import { fetchGitCell, linkExternalCell, needsFetching } from "../project/external-cells.ts";
import { Project } from "../project/project.ts";
import { evaluateAttributeQuery } from "../query/environments/attribute.ts";
import { queryLiterals } from "../query/language/literals.ts";
import { cacheDirectory, Housekeeper, OutputRecords, Store } from "../store/index.ts";
import { markUsed } from "../store/loose-files.ts";
import { Admission } from "./admission.ts";
import { Builds } from "./build/builds.ts";
import { Receipts } from "./build/receipts.ts";
import { cacheLimit } from "./storage/cache-limit.ts";

/** In commands. A collection looks at every node. */
const COLLECT_EVERY = 25;

export interface WorkspaceSetup {
  /** Absolute. */
  readonly root: string;
  readonly isolationDir: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  /** Identifies this build of bk. */
  readonly build: string;
}

export class Workspace {
  readonly root: string;
  /** Relative to the root, such as `buck-out/v2`. */
  readonly outDir: string;
  readonly graph: BuildGraph = new Graph();
  readonly store: Store;
  readonly housekeeper: Housekeeper;
  readonly files: Files;
  readonly outputs: OutputRecords;
  readonly project: Project;
  readonly loader: Loader;
  readonly configurator: Configurator;
  readonly analyzer: Analyzer;
  readonly executor: Executor;
  readonly builds: Builds;
  readonly scripts: Scripts;
  private readonly receipts: Receipts;
  private readonly admission = new Admission(this.graph);
  /** Changes that have been seen, and wait for the graph to be idle. */
  private changed: Node<unknown>[] = [];
  private commandsSinceCollection = 0;
  private readonly changeListeners = new Set<(nodes: readonly Node<unknown>[]) => void>();
  private currentArguments: ConfigSources["args"] | undefined = undefined;

  constructor({ root, isolationDir, env, build }: WorkspaceSetup) {
    const { graph } = this;
    const outDir = `buck-out/${isolationDir}`;
    const store = new Store(cacheDirectory(env));
    const files = new Files(graph, { root, outDir, digests: store.table("file-digests-1") });
    const outputs = new OutputRecords(graph, files, store);
    const project = new Project({ graph, files, root, outDir, cacheDirectory: store.directory });
    // Generated code calls into the runtime that it was made for, so no other build of bk may load it.
    const compiled = store.table(`starlark-${build}`);
    const loader = new Loader({
      graph,
      project,
      files,
      codeCache: { get: compiled.get, put: compiled.set },
      globals: [...configurationGlobals, ...analysisGlobals, ...bxlGlobals],
      internals: [
        findProgram((ctx, name) => this.executor.isOnPath(ctx, name)),
        ...machineFunctions(
          files,
          (ctx, name) => this.executor.variable(ctx, name),
          (ctx, name) => this.executor.realProgram(ctx, name),
        ),
        ...bxlInternals,
      ],
      queryLiterals,
    });
    const configurator = new Configurator({
      graph,
      project,
      loader,
      analyze: (ctx, label) => this.analyzer.providers(ctx, label),
    });
    const analyzer = new Analyzer({
      graph,
      project,
      loader,
      configurator,
      ports: {
        build: (ctx, artifacts) => this.executor.ensure(ctx, artifacts, { materialize: false }),
        read: (ctx, artifact) => this.executor.read(ctx, artifact),
        query: (ctx, node, attr) => evaluateAttributeQuery(this, ctx, node, attr),
      },
    });
    this.executor = new Executor({ graph, root, outDir, files, store, outputs, analyzer, project });
    const { executor } = this;
    this.receipts = new Receipts({ graph, project, store, outputs, executor, build });
    this.builds = new Builds({ graph, project, loader, configurator, analyzer, executor, receipts: this.receipts });
    this.scripts = new Scripts(graph, { project, files, loader, configurator, analyzer, executor });
    this.root = root;
    this.outDir = outDir;
    this.store = store;
    this.housekeeper = new Housekeeper(store, `${root}/${outDir}`);
    this.files = files;
    this.outputs = outputs;
    this.project = project;
    this.loader = loader;
    this.configurator = configurator;
    this.analyzer = analyzer;
  }

  /** Runs `body` once the graph has every write that finished before now, and the command's settings. */
  async run<R>(invocation: Invocation, options: CommonOptions, body: (ctx: Ctx) => Promise<R>): Promise<R> {
    const sources = this.configSources(invocation, options);
    const loading = loadingOptions(options, invocation.env, invocation.profile?.id);
    const { project, loader, executor } = this;
    const version = {
      isLive: async (): Promise<boolean> => {
        await this.collectChanges(invocation);
        return (
          this.changed.length === 0 &&
          project.sources.holds(sources) &&
          loader.options.holds(loading) &&
          executor.isCurrent(invocation)
        );
      },
      makeLive: async (): Promise<void> => {
        // The last runs are checked against the sources as they were read, so that has to come before any new reading.
        await executor.finish();
        this.applyChanges();
        this.collectIfDue();
        project.sources.set(sources);
        loader.options.set(loading);
        this.currentArguments = sources.args;
        await this.prepareExternalCells(invocation);
        this.files.configure(await this.graph.read(invocation, undefined, (ctx) => project.filesSettings(ctx)));
        executor.begin(invocation);
        if (invocation.execution.noCache) this.receipts.revokeAll();
      },
    };
    let limit: number | undefined;
    this.housekeeper.lease.take();
    const launcher = invocation.nesting?.launcher;
    if (launcher !== undefined) await executor.host(invocation, launcher);
    try {
      return await this.admission.run(invocation, version, (ctx) => {
        limit = cacheLimit(project.rootConfig(ctx));
        return body(ctx);
      });
    } finally {
      await this.finish(invocation, limit);
      this.files.tracker.catchUp();
      this.receipts.writeWhenQuiet();
    }
  }

  /** Hears of every change that the graph does not have yet, whoever finds it. Returns how to stop. */
  onChanges(listener: (nodes: readonly Node<unknown>[]) => void): () => void {
    listener(this.changed);
    this.changeListeners.add(listener);
    return () => this.changeListeners.delete(listener);
  }

  /** Returns how many it found. */
  async lookForChanges(): Promise<number> {
    const changes = await this.files.changes();
    this.changed = this.changed.concat(changes);
    for (const listener of this.changeListeners) listener(changes);
    return changes.length;
  }

  async close(): Promise<void> {
    await this.receipts.write();
    await this.executor.close();
    this.files.close();
    this.store.close();
  }

  private async finish(invocation: Invocation, limit: number | undefined): Promise<void> {
    try {
      await this.executor.finish(invocation);
      await this.outputs.settle();
      this.store.flush();
    } finally {
      this.housekeeper.lease.release();
    }
    if (limit === undefined || invocation.signal.aborted) return;
    await this.housekeeper.tidy(limit).catch((error: unknown) => {
      if (!(error instanceof DiagnosticError)) throw error;
      invocation.warn(error.diagnostic);
    });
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
    const found = await this.lookForChanges();
    span.end({ stats: { fresh_instance: this.currentArguments === undefined, events_total: found } });
  }

  private applyChanges(): void {
    for (const node of this.changed.splice(0)) this.graph.invalidate(node);
  }

  private collectIfDue(): void {
    if (++this.commandsSinceCollection < COLLECT_EVERY) return;
    this.commandsSinceCollection = 0;
    if (this.graph.collect() > 0) this.files.tracker.prune();
  }

  private async prepareExternalCells(invocation: Invocation): Promise<void> {
    const cells = await this.graph.read(invocation, undefined, (ctx) => this.project.cells(ctx));
    for (const { name, external } of cells.all) {
      if (!external) continue;
      linkExternalCell(this.root, external);
      if (external.git) this.store.database.announceUse();
      if (external.git) markUsed(external.directory);
      if (!needsFetching(external)) continue;
      invocation.print(`Fetching the cell ${name}…`);
      // Only a warning, since the command may not need this cell.
      await fetchGitCell(external, invocation).catch((error: unknown) => {
        if (!(error instanceof DiagnosticError)) throw error;
        invocation.warn({ ...error.diagnostic, message: `the cell \`${name}\` could not be fetched` });
      });
      markUsed(external.directory);
      await this.collectChanges(invocation);
      this.applyChanges();
    }
  }
}
