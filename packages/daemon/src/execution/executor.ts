// The way into execution: puts its parts together, hands out their nodes, and takes them from command to command.
//
//   actions/  what runs: each kind of action, from its inputs to its outputs
//   places/   where it runs: this machine, its sandbox, or a remote server
//   cache/    what is remembered: keys, results, what each run read, and the history for `bk log why`
//   disk/     what is on disk: artifacts in `buck-out`, and keeping them intact

import { readFile } from "node:fs/promises";
import { TransientUserError, UserError } from "@bk/diagnostics";
import type { Action } from "../analysis/action.ts";
import type { ActionInput, Artifact, BuildArtifact } from "../analysis/artifact.ts";
import type { PathResolver } from "../analysis/layout.ts";
import type { ActionKey } from "../analysis/owner.ts";
import type { ConfiguredLabel } from "../configuration/labels.ts";
import type { BuildGraph, Ctx, Invocation } from "../events/invocation.ts";
import { digestOf } from "../files/digest.ts";
import { explainFailure } from "../files/disk.ts";
import type { Files } from "../files/files.ts";
import type { Node } from "../graph/index.ts";
import type { Loader } from "../loading/loader.ts";
import { stopIfCancelled } from "../loading/modules/thread.ts";
import type { Plans } from "../plans/plans.ts";
import { ignoredByImports } from "../project/imports.ts";
import type { Project } from "../project/project.ts";
import type { OutputRecords } from "../store/output-records.ts";
import type { Store } from "../store/store.ts";
import { ArtifactNodes } from "./actions/artifact-nodes.ts";
import type { Attempt, ExecutionServices } from "./actions/attempt.ts";
import { EarlyCopies } from "./actions/early-copies.ts";
import type { FailedRun } from "./actions/missing-deps/advice.ts";
import { Validator } from "./actions/validations.ts";
import { ActionCache } from "./cache/action-cache.ts";
import { History } from "./cache/history/history.ts";
import { projectFileOf } from "./cache/reads/facts.ts";
import { Observer } from "./cache/reads/observer.ts";
import { ReadSets, type Reads } from "./cache/reads/read-sets.ts";
import { UndeclaredReads } from "./cache/reads/undeclared-reads.ts";
import { type Built, type BuiltInput, hashInPath, leadsToFile } from "./disk/built.ts";
import { DiskNodes } from "./disk/disk-nodes.ts";
import { InputGuard } from "./disk/input-guard.ts";
import { Materializer } from "./disk/materializer.ts";
import { RealPaths } from "./disk/real-paths.ts";
import { Host, type Setting } from "./places/host/host.ts";
import { RemoteSwitch } from "./places/remote/switch.ts";
import { SandboxSwitch } from "./places/sandbox/switch.ts";
import { Pool } from "./places/threads/pool.ts";
import type { WorkingCopies } from "./places/working-copy/run.ts";

export interface ExecutorSetup {
  readonly graph: BuildGraph;
  /** Absolute. */
  readonly root: string;
  readonly outDir: string;
  readonly files: Files;
  readonly store: Store;
  readonly outputs: OutputRecords;
  readonly plans: Plans;
  readonly project: Project;
  readonly loader: Loader;
}

export class Executor {
  readonly remote: RemoteSwitch;
  readonly undeclaredReads: UndeclaredReads;
  private readonly graph: BuildGraph;
  private readonly project: Project;
  private readonly services: ExecutionServices;
  private readonly nodes: ArtifactNodes;
  private readonly disk: DiskNodes;
  private readonly validator: Validator;
  /** Stands for a file that a link leads to and no fingerprint covers. What has read it is never stored. */
  private readonly unknownFile: Node<undefined>;
  private workingCopies: Promise<WorkingCopies> | undefined;

  constructor({ graph, root, outDir, files, store, outputs, plans, project, loader }: ExecutorSetup) {
    const threadSetup = { root, outDir, storeDirectory: store.directory };
    const pool = new Pool(threadSetup, store);
    const setting: Setting = (ctx, section, key) => project.rootValue(ctx, section, key);
    const host = new Host(graph, root, setting);
    const remote = new RemoteSwitch({ graph, project, host, store, root });
    const nodes = new ArtifactNodes(graph, () => this.services, remote);
    const contentHash = (artifact: BuildArtifact): string => hashInPath(nodes.current(artifact));
    this.graph = graph;
    this.unknownFile = graph.input("file behind a link", undefined);
    this.nodes = nodes;
    const sources = {
      graph,
      texts: files.texts,
      configValues: project.values,
      artifacts: nodes.artifacts,
      recorded: () => [nodes.actions, nodes.sets],
    };
    const materializer = new Materializer(threadSetup, outputs, pool, {
      current: (artifact) => nodes.current(artifact),
      remake: (ctx, artifact) => nodes.remake(ctx, artifact),
      download: (ctx, path, content) => remote.download(ctx, path, content),
    });
    const guard = new InputGuard(materializer, outputs, pool, (artifact) => nodes.current(artifact));
    const ignoreSetting = (ctx: Ctx): string | undefined => setting(ctx, "bk", "observe_ignore");
    const madeByTools = (ctx: Ctx): string[] => ignoredByImports(project.imports(ctx));
    const readSets = new ReadSets({ graph, root, files: files.observed, store, host, ignoreSetting, madeByTools });
    this.project = project;
    this.remote = remote;
    this.undeclaredReads = new UndeclaredReads(store);
    this.services = {
      root,
      outDir,
      paths: (ctx) => ({ root, outDir, cells: project.cells(ctx), contentHash, poll: () => stopIfCancelled(ctx) }),
      plans,
      files,
      store,
      outputs,
      setting,
      section: (ctx, name) => project.rootConfig(ctx).section(name),
      pool,
      host,
      hasRemote: (ctx) => remote.isOn(ctx),
      mayRunRemotely: (ctx) => remote.mayExecute(ctx),
      earlyCopies: new EarlyCopies(graph),
      observer: new Observer(graph, root),
      readSets,
      undeclaredReads: this.undeclaredReads,
      realPaths: new RealPaths(),
      guard,
      workingCopies: () =>
        (this.workingCopies ??= import("./places/working-copy/run.ts").then(
          ({ WorkingCopies }) => new WorkingCopies(graph, project, files),
        )),
      adviseOnDeps: async (ctx, failed) =>
        (await import("./actions/missing-deps/advice.ts")).adviseOnDeps({ graph, project, loader }, ctx, failed),
      sandbox: new SandboxSwitch(graph, project),
      cache: new ActionCache(store, files, (since) => guard.checkSince(since)),
      materializer,
      history: new History({ ...sources, directory: `${root}/${outDir}`, store, plans, readSets }),
      prerequisites: (key) => nodes.prerequisites(key),
      distrust: (key) => nodes.distrust(key),
    };
    this.disk = new DiskNodes(graph, this.services, nodes);
    this.validator = new Validator(graph, plans, (ctx, artifact) => this.read(ctx, artifact), outDir);
  }

  adviseOnDeps(ctx: Ctx, failed: FailedRun): Promise<string[]> {
    return this.services.adviseOnDeps(ctx, failed);
  }

  /** Builds, and puts on disk only what commands need in order to run. */
  content(input: Artifact): Node<Built>;
  content(input: ActionInput): Node<BuiltInput>;
  content(input: ActionInput): Node<BuiltInput> {
    return this.nodes.content(input);
  }

  /** Builds, and keeps the result on disk together with all that it links to. */
  onDisk(input: Artifact): Node<Built>;
  onDisk(input: ActionInput): Node<BuiltInput>;
  onDisk(input: ActionInput): Node<BuiltInput> {
    return this.disk.placed.node(input);
  }

  async build(ctx: Ctx, inputs: readonly ActionInput[]): Promise<void> {
    await this.nodes.buildAll(ctx, inputs);
  }

  /** Fails unless the validations of the target and all that it depends on pass. Ask only if it `hasValidations`. */
  validations(label: ConfiguredLabel, enabledOptional: readonly string[]): Node<void> {
    return this.validator.node(label, enabledOptional);
  }

  /** The bytes of a file, through any symlinks. */
  async read(ctx: Ctx, artifact: Artifact): Promise<Buffer> {
    const built = await ctx.get(this.content(artifact));
    const { content } = built;
    if (content.kind === "directory") throw new UserError(`${artifact} is a directory, so it cannot be read`);
    const stored = content.kind === "file" ? this.services.store.getBytes(content.digest) : undefined;
    if (stored) return stored;
    // Apart from the caller, which depends on the content and not on the file's being on disk.
    await this.graph.read(ctx.session, ctx.signal, (apart) => this.services.materializer.place(apart, [built]));
    const bytes = await readFile(`${this.services.root}/${built.path}`).catch((error: unknown) => {
      throw explainFailure(error, `read ${built.path}`);
    });
    if (content.kind === "symlink" && !leadsToFile(built, digestOf(bytes))) ctx.getSync(this.unknownFile);
    if (content.kind !== "file" || digestOf(bytes) === content.digest) return bytes;
    throw new TransientUserError(`\`${built.path}\` changed during the build`, { remedy: "build again" });
  }

  /** For rendering a command line whose inputs have been built. */
  paths(ctx: Ctx): PathResolver {
    return this.services.paths(ctx);
  }

  variable(ctx: Ctx, name: string): string | undefined {
    return ctx.getSync(this.services.host.variables.node(name));
  }

  variableNames(ctx: Ctx, pattern: string): string[] {
    return ctx.getSync(this.services.host.variableNames.node(pattern))?.split("=") ?? [];
  }

  programStamp(ctx: Ctx, name: string, cwd: string): string | undefined {
    return ctx.getSync(this.services.host.programStamps.node(`${name}\0${cwd}`));
  }

  realProgram(ctx: Ctx, name: string): string | undefined {
    return ctx.getSync(this.services.host.realPrograms.node(name));
  }

  isOnPath(ctx: Ctx, program: string): boolean {
    return ctx.getSync(this.services.host.program(program, undefined)) !== undefined;
  }

  /** Whether commands are observed, in words. */
  get observation(): string {
    return this.services.observer.mode;
  }

  /** What each command that is up to date was observed to read. Nothing for one that was not observed. */
  readsOfCommands(): [ActionKey, Reads | undefined][] {
    const { history } = this.services;
    const current = this.nodes.actions
      .entries()
      .filter(([key, node]) => history.isCommand(key) && this.graph.peek(node));
    return current.map(([key]) => [key, history.readsOf(key)]);
  }

  /** The project's files among them. No input is, since a key covers those. */
  undeclaredFiles(reads: Reads): string[] {
    return this.services.readSets.factsOf(reads).flatMap((fact) => projectFileOf(fact) ?? []);
  }

  /** For a command of a target's providers. Builds the inputs. The caller performs the action, and ends the attempt's `progress`. */
  async attempt<Kind extends Action>(ctx: Ctx, action: Kind, ignoresCache: boolean): Promise<Attempt<Kind>> {
    const owner = await ctx.get(this.services.plans.target(action.key.owner.label.providers()));
    return this.nodes.attempt(ctx, action, owner, ignoresCache);
  }

  /** The action whose `launcher` has run this command waits for it, so the command must wait for nothing of that action's. */
  async host(invocation: Invocation, launcher: number): Promise<void> {
    const action = await this.services.pool.releaseSlots(launcher);
    if (action) this.graph.noteWaiting(action, invocation);
  }

  /** Whether a command can share the results of those that are running. */
  isCurrent(invocation: Invocation): boolean {
    if (invocation.execution.noCache || this.nodes.distrusted.size > 0) return false;
    const { sandbox, host } = this.services;
    return sandbox.holds(invocation) && this.remote.holds(invocation) && host.suits(invocation);
  }

  /** Lets a cancellation reach the running actions while an evaluation holds up the event loop. */
  sendOrdersNow(): void {
    this.services.pool.sendOrdersNow();
  }

  /** Call it before each command that finds the graph idle. */
  async begin(invocation: Invocation): Promise<void> {
    const { history, host, materializer, pool, observer, readSets, realPaths, guard } = this.services;
    if (invocation.execution.noCache) for (const node of this.nodes.actions.values()) this.nodes.distrusted.add(node);
    for (const node of host.adopt(invocation)) this.graph.invalidate(node);
    this.invalidateDoubtful();
    this.services.sandbox.adopt(invocation);
    this.remote.adopt(invocation);
    for (const part of [history, materializer, readSets, realPaths, guard]) part.begin();
    pool.rest();
    if (invocation.execution.runsActions) pool.expectJobs();
    const observes = await this.graph.read(invocation, undefined, async (ctx) => {
      // Read now, so that a client with other values cannot join in before the first action asks.
      ctx.getSync(host.keyVariables);
      return this.project.rootBoolean(ctx, "bk", "observe_reads") ?? true;
    });
    await observer.adopt(invocation, observes);
  }

  /** Results that held only for the commands that have ended. Call it while the graph is idle. */
  private invalidateDoubtful(): void {
    for (const nodes of [this.nodes.distrusted, this.services.earlyCopies.provisional]) {
      for (const node of nodes) this.graph.invalidate(node);
      nodes.clear();
    }
    this.services.outputs.invalidateAbandoned();
  }

  /** Stores the plans that the command made, and starts to upload them. Call it while the command still reads the graph. */
  async savePlans(ctx: Ctx): Promise<void> {
    const { plans } = this.services;
    if (!ctx.session.execution.runsActions || ctx.signal.aborted) return;
    plans.planAhead(ctx);
    const shared = plans.stored.hasNews ? await this.remote.takingPlans(ctx, () => plans.executors()) : undefined;
    plans.stored.finish(shared !== undefined);
    shared?.share(plans.stored.takeUnshared());
  }

  /** Call it after each command, and before flushing the store. It waits for that command's uploads. */
  async finish(invocation?: Invocation): Promise<void> {
    void this.graph.whenIdle().then(() => this.services.pool.rest());
    this.services.history.finish();
    this.undeclaredReads.flush();
    await this.services.cache.settle();
    if (invocation) await this.remote.finish(invocation);
  }

  async close(): Promise<void> {
    this.services.history.close();
    await this.services.cache.settle();
    this.remote.close();
    await this.services.pool.close();
    (await this.workingCopies)?.close();
  }
}
