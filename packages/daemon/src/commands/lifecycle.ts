// What happens around every command: the graph is brought in step with the disk before it, and the store after it.

import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { DiagnosticError } from "@bk/diagnostics";
import type { CommonOptions } from "@bk/protocol";
import type { Ctx, Invocation } from "../events/invocation.ts";
import { DEFAULT_RETAINED_LOGS } from "../events/log-writer.ts";
import type { Node } from "../graph/index.ts";
import { type LoadingOptions, loadingOptions } from "../loading/options.ts";
import { type ConfigSources, configSourcesOf } from "../project/config/sources.ts";
import { linkExternalCell } from "../project/external-cells.ts";
import { fetchGitCell, needsFetching } from "../project/git-cells.ts";
import { markUsed } from "../store/loose-files.ts";
import { Admission } from "./admission.ts";
import { cacheLimit } from "./shared/quantities.ts";
import type { Workspace } from "./workspace.ts";

/** How many commands pass between two garbage collections of the graph, each of which looks at every node. */
const COLLECT_EVERY = 25;

export class Lifecycle {
  private readonly admission: Admission;
  /** Changes that have been seen, and wait for the graph to be idle. */
  private changed: Node<unknown>[] = [];
  private commandsSinceCollection = 0;
  private readonly changeListeners = new Set<(nodes: readonly Node<unknown>[]) => void>();
  private currentArguments: ConfigSources["args"] | undefined = undefined;

  constructor(private readonly workspace: Workspace) {
    this.admission = new Admission(workspace.graph, workspace.startingPrograms);
  }

  /** Runs `body` once the graph has every write that finished before now, and the command's settings. */
  async run<R>(invocation: Invocation, options: CommonOptions, body: (ctx: Ctx) => Promise<R>): Promise<R> {
    const sources = this.configSources(invocation, options);
    const loading = loadingOptions(options, invocation.env, invocation.profile?.id);
    const { graph, files, project, loader, executor, housekeeper, logs } = this.workspace;
    const version = {
      isLive: async (): Promise<boolean> => {
        await this.collectChanges(invocation);
        return this.holds(invocation, sources, loading);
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
        files.configure(await graph.read(invocation, undefined, (ctx) => project.filesSettings(ctx)));
        await this.fenceOutputs(invocation);
        await executor.begin(invocation);
      },
    };
    let limit: number | undefined;
    housekeeper.lease.take();
    const launcher = invocation.nesting?.launcher;
    if (launcher !== undefined) await executor.host(invocation, launcher);
    try {
      return await this.admission.run(invocation, version, async (ctx) => {
        for (const warning of project.configWarnings(ctx)) invocation.warn(warning);
        logs.limit = project.rootNumber(ctx, "buck2", "retained_event_logs") ?? DEFAULT_RETAINED_LOGS;
        limit = cacheLimit(project.rootConfig(ctx));
        const result = await body(ctx);
        await executor.savePlans(ctx);
        return result;
      });
    } finally {
      await this.finish(invocation, limit);
      files.tracker.catchUp();
    }
  }

  /** Whether the command would have to wait for the running ones, as far as can be told in the middle of an evaluation. */
  plainlyDiffers(invocation: Invocation, options: CommonOptions): boolean {
    try {
      const given = configSourcesOf(invocation, options);
      const args = (options.reuseCurrentConfig && this.currentArguments) || given.args;
      const isSame = this.holds(invocation, { ...given, args }, loadingOptions(options, invocation.env));
      return !isSame || this.workspace.files.anyPlainlyChanged();
    } catch {
      // `run` reports a malformed flag.
      return false;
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
    const changes = await this.workspace.files.changes();
    this.changed = this.changed.concat(changes);
    for (const listener of this.changeListeners) listener(changes);
    return changes.length;
  }

  private holds(invocation: Invocation, sources: ConfigSources, loading: LoadingOptions): boolean {
    const { project, loader, executor } = this.workspace;
    return (
      this.changed.length === 0 &&
      project.sources.holds(sources) &&
      loader.options.holds(loading) &&
      executor.isCurrent(invocation)
    );
  }

  private async finish(invocation: Invocation, limit: number | undefined): Promise<void> {
    const { executor, outputs, store, housekeeper } = this.workspace;
    try {
      await executor.finish(invocation);
      await outputs.settle();
      housekeeper.uses.endCommand();
      store.flush();
    } finally {
      housekeeper.lease.release();
    }
    if (limit === undefined || invocation.signal.aborted) return;
    await housekeeper.tidy(limit).catch((error: unknown) => {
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
    const span = invocation.span("FileWatcher", { provider: this.workspace.files.watcherName });
    const found = await this.lookForChanges();
    span.end({ stats: { fresh_instance: this.currentArguments === undefined, events_total: found } });
  }

  private applyChanges(): void {
    for (const node of this.changed.splice(0)) this.workspace.graph.invalidate(node);
  }

  private collectIfDue(): void {
    if (++this.commandsSinceCollection < COLLECT_EVERY) return;
    this.commandsSinceCollection = 0;
    if (this.workspace.graph.collect() > 0) this.workspace.files.tracker.prune();
  }

  /** Only a workspace at the project's root has buck-out within it. */
  private async fenceOutputs(invocation: Invocation): Promise<void> {
    const { root, outDir, graph, project } = this.workspace;
    for (const { directory, ecosystem } of await graph.read(invocation, undefined, (ctx) => project.imports(ctx)))
      if (directory === "" && ecosystem.fence) closeSync(openSync(join(root, outDir, ecosystem.fence), "a"));
  }

  private async prepareExternalCells(invocation: Invocation): Promise<void> {
    const { root, graph, project, store } = this.workspace;
    const cells = await graph.read(invocation, undefined, (ctx) => project.cells(ctx));
    for (const { name, external } of cells.all) {
      if (!external) continue;
      linkExternalCell(root, external);
      if (!external.git) continue;
      store.database.announceUse();
      markUsed(external.directory);
      if (!needsFetching(external)) continue;
      invocation.print(`Fetching the cell ${name}…`);
      // Only a warning, since the command may not need this cell.
      await fetchGitCell(external, root, invocation).catch((error: unknown) => {
        if (!(error instanceof DiagnosticError)) throw error;
        invocation.warn({ ...error.diagnostic, message: `the cell \`${name}\` could not be fetched` });
      });
      await this.collectChanges(invocation);
      this.applyChanges();
    }
  }
}
