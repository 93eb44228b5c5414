// The nodes that build artifacts and put them on disk.

import { readFile } from "node:fs/promises";
import { TransientUserError, UserError } from "@bk/diagnostics";
import type { Action } from "../analysis/action.ts";
import type { Analyzer } from "../analysis/analyzer.ts";
import {
  type ActionInput,
  type Artifact,
  type BuildArtifact,
  type ProjectedArtifact,
  type SourceArtifact,
  wholeArtifact,
} from "../analysis/artifact.ts";
import { configuredPath, type PathResolver } from "../analysis/layout.ts";
import type { ActionKey, ProjectionKey } from "../analysis/owner.ts";
import type { BuildGraph, Ctx, Invocation } from "../events/invocation.ts";
import type { Content } from "../files/content.ts";
import { digestOf } from "../files/digest.ts";
import { explainFailure } from "../files/disk.ts";
import type { Files } from "../files/files.ts";
import type { Family, Node } from "../graph/index.ts";
import { sameItems } from "../loading/sameness.ts";
import type { Project } from "../project/project.ts";
import type { OutputRecords } from "../store/output-records.ts";
import type { Store } from "../store/store.ts";
import { ActionCache } from "./action-cache.ts";
import { Attempt, type Services } from "./attempt.ts";
import { Built, hashInPath, type Input, InputSet, sameBuilt } from "./built.ts";
import { History } from "./history/history.ts";
import { Host, type Setting } from "./host.ts";
import { Materializer } from "./materializer.ts";
import { perform } from "./perform.ts";
import { RemoteSwitch } from "./remote/switch.ts";
import { SandboxSwitch } from "./sandbox/switch.ts";
import { linkTo, partOf } from "./symlinks.ts";
import { Pool } from "./threads/pool.ts";

export interface ExecutorSetup {
  readonly graph: BuildGraph;
  /** Absolute. */
  readonly root: string;
  readonly outDir: string;
  readonly files: Files;
  readonly store: Store;
  readonly outputs: OutputRecords;
  readonly analyzer: Analyzer;
  readonly project: Project;
}

export class Executor {
  private readonly graph: BuildGraph;
  private readonly services: Services;
  private readonly actions: Family<ActionKey, readonly Built[]>;
  /** Actions that were performed again because the store had lost an output. Nothing depends on these nodes. */
  private readonly remakes: Family<ActionKey, readonly Built[]>;
  private readonly artifacts: Family<Artifact, Built>;
  private readonly sets: Family<ProjectionKey, InputSet>;
  private readonly placed: Family<ActionInput, Input>;
  /** Nodes whose results hold only until the next command. */
  private readonly distrusted = new Set<Node<unknown>>();
  /** It has no fingerprint, so no other daemon takes over a result that has read it. */
  private readonly thisDaemon: Node<undefined>;
  private readonly dynamicInputs = new WeakMap<Action, InputSet>();
  private readonly positions = new WeakMap<readonly Built[], Map<Artifact, Built>>();

  constructor({ graph, root, outDir, files, store, outputs, analyzer, project }: ExecutorSetup) {
    const threadSetup = { root, outDir, storeDirectory: store.directory };
    const pool = new Pool(threadSetup, store);
    const setting: Setting = (ctx, section, key) => project.rootValue(ctx, section, key);
    const contentHash = (artifact: BuildArtifact): string => hashInPath(this.current(artifact));
    this.graph = graph;
    this.thisDaemon = graph.input("this daemon", undefined);
    this.artifacts = graph.family({
      name: "artifact",
      compute: (artifact, ctx) => this.build(ctx, artifact),
      equals: sameBuilt,
      describe: String,
    });
    const { artifacts } = this;
    const sources = {
      graph,
      texts: files.texts,
      configValues: project.values,
      artifacts,
      recorded: () => [this.actions, this.sets],
    };
    const host = new Host(graph, root, setting);
    const remote = new RemoteSwitch({ graph, project, host, store, root });
    this.services = {
      root,
      outDir,
      paths: (ctx) => ({ root, outDir, cells: project.cells(ctx), contentHash }),
      analyzer,
      files,
      store,
      outputs,
      setting,
      section: (ctx, name) => project.config(ctx, project.cells(ctx).root.name).section(name),
      pool,
      host,
      remote,
      sandbox: new SandboxSwitch(graph, project),
      cache: new ActionCache(store, files, () => this.services.materializer.integrityCheck()),
      materializer: new Materializer(threadSetup, outputs, pool, {
        current: (artifact) => this.current(artifact),
        remake: (ctx, artifact) => this.remake(ctx, artifact),
        download: (ctx, path, content) => remote.download(ctx, path, content),
      }),
      history: new History({ ...sources, directory: `${root}/${outDir}`, store, analyzer }),
      prerequisites: (key) => this.prerequisites(key),
      distrust: (key) => this.distrusted.add(this.actions.node(key)),
    };
    this.actions = graph.family({
      name: "action",
      compute: (key, ctx) => this.perform(ctx, key, ctx.session.execution.noCache),
      equals: (a, b) => a.length === b.length && a.every((built, index) => sameBuilt(built, b[index])),
    });
    this.remakes = graph.family({ name: "remake", compute: (key, ctx) => this.perform(ctx, key, true) });
    this.sets = graph.family({
      name: "input set",
      compute: (key, ctx) => this.buildSet(ctx, key),
      equals: (a, b) => sameItems(a.members, b.members),
    });
    this.placed = graph.family({ name: "on disk", compute: (input, ctx) => this.place(ctx, input) });
  }

  /** Builds, and puts on disk only what commands need in order to run. */
  content(input: Artifact): Node<Built>;
  content(input: ActionInput): Node<Input>;
  content(input: ActionInput): Node<Input> {
    return input.kind === "projection" ? this.sets.node(input) : this.artifacts.node(input);
  }

  /** Builds, and keeps the result on disk together with all that it links to. */
  onDisk(input: Artifact): Node<Built>;
  onDisk(input: ActionInput): Node<Input>;
  onDisk(input: ActionInput): Node<Input> {
    return this.placed.node(input);
  }

  async ensure(ctx: Ctx, inputs: readonly ActionInput[], { materialize }: { materialize: boolean }): Promise<void> {
    await getInputs(
      ctx,
      inputs.map((input) => (materialize ? this.onDisk(input) : this.content(input))),
    );
  }

  expectToRestore(): void {
    this.services.pool.warmUp();
  }

  /** Puts an output on disk from the store, and comes to depend on its staying there. False if the store lacks it. */
  keepOnDisk(ctx: Ctx, path: string, content: Content): boolean | Promise<boolean> {
    ctx.getSync(this.services.outputs.guard(path));
    return this.services.materializer.restore(ctx, path, content);
  }

  /** The bytes of a file, through any symlinks. */
  async read(ctx: Ctx, artifact: Artifact): Promise<Buffer> {
    const built = await ctx.get(this.content(artifact));
    const { content } = built;
    if (content.kind === "directory") throw new UserError(`${artifact} is a directory, so it cannot be read`);
    const stored = content.kind === "file" ? this.services.store.getBytes(content.digest) : undefined;
    if (stored) return stored;
    await this.services.materializer.place(ctx, [built]);
    const bytes = await readFile(`${this.services.root}/${built.path}`).catch((error: unknown) => {
      throw explainFailure(error, `read ${built.path}`);
    });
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

  realProgram(ctx: Ctx, name: string): string | undefined {
    return ctx.getSync(this.services.host.realPrograms.node(name));
  }

  isOnPath(ctx: Ctx, program: string): boolean {
    return ctx.getSync(this.services.host.program(program, undefined)) !== undefined;
  }

  /** Builds the inputs. The caller performs the action, and ends the attempt's `progress`. */
  async attempt<Kind extends Action>(ctx: Ctx, action: Kind, ignoresCache: boolean): Promise<Attempt<Kind>> {
    const { rule } = await this.services.analyzer.result(ctx, action.key.owner);
    const opening = this.services.remote.openFor(ctx, action);
    const remote = opening && (await opening);
    const declared = action.inputs();
    const { session } = ctx;
    session.blockedActions++;
    try {
      const inputs = await this.buildAll(ctx, declared);
      return new Attempt(this.services, ctx, action, declared, inputs, ignoresCache, remote, rule);
    } finally {
      session.blockedActions--;
    }
  }

  /** The action whose `launcher` has run this command waits for it, so the command must wait for nothing of that action's. */
  async host(invocation: Invocation, launcher: number): Promise<void> {
    const action = await this.services.pool.releaseSlots(launcher);
    if (action) this.graph.noteWaiting(action, invocation);
  }

  /** Whether a command can share the results of those that are running. */
  isCurrent(invocation: Invocation): boolean {
    if (invocation.execution.noCache || this.distrusted.size > 0) return false;
    const { sandbox, remote, host } = this.services;
    return sandbox.holds(invocation) && remote.holds(invocation) && host.changes(invocation).length === 0;
  }

  /** Call it before each command that finds the graph idle. */
  begin(invocation: Invocation): void {
    const { history, host, materializer, pool } = this.services;
    if (invocation.execution.noCache) for (const [, node] of this.actions.entries()) this.distrusted.add(node);
    for (const node of host.adopt(invocation)) this.graph.invalidate(node);
    this.invalidateDoubtful();
    this.services.sandbox.adopt(invocation);
    this.services.remote.adopt(invocation);
    history.begin();
    materializer.begin();
    pool.rest();
  }

  /** Results that held only for the commands that have ended. Call it while the graph is idle. */
  invalidateDoubtful(): void {
    for (const node of this.distrusted) this.graph.invalidate(node);
    this.distrusted.clear();
    this.services.outputs.invalidateAbandoned();
  }

  /** Call it after each command, and before flushing the store. It waits for that command's uploads. */
  async finish(invocation?: Invocation): Promise<void> {
    void this.graph.whenIdle().then(() => this.services.pool.rest());
    this.services.history.finish();
    await this.services.cache.settle();
    if (invocation) await this.services.remote.finish(invocation);
  }

  async close(): Promise<void> {
    this.services.history.close();
    await this.services.cache.settle();
    this.services.remote.close();
    await this.services.pool.close();
  }

  private buildAll(ctx: Ctx, inputs: readonly ActionInput[]): Input[] | Promise<Input[]> {
    return getInputs(
      ctx,
      inputs.map((input) => this.content(input)),
    );
  }

  private async buildSet(ctx: Ctx, key: ProjectionKey): Promise<InputSet> {
    const declared = await this.services.analyzer.members(ctx, key);
    const set = new InputSet(await this.buildAll(ctx, declared));
    this.services.history.recordSet(key, declared, set);
    return set;
  }

  private prerequisites({ owner: { dynamic } }: ActionKey): InputSet | undefined {
    const declarer = dynamic && this.graph.peek(this.services.analyzer.resultOf(dynamic.owner));
    const action = dynamic && declarer?.ok ? declarer.value.actions[dynamic.index] : undefined;
    if (action && !this.dynamicInputs.has(action)) {
      const outcomes = action.inputs().map((input) => this.graph.peek(this.content(input)));
      this.dynamicInputs.set(action, new InputSet(outcomes.flatMap((outcome) => (outcome?.ok ? outcome.value : []))));
    }
    return action && this.dynamicInputs.get(action);
  }

  private async perform(ctx: Ctx, key: ActionKey, ignoresCache: boolean): Promise<Built[]> {
    const action = await this.services.analyzer.action(ctx, key);
    const isCacheable = action.kind !== "run" || action.options.isCacheable;
    if (!isCacheable) ctx.getSync(this.thisDaemon);
    return perform(await this.attempt(ctx, action, ignoresCache || !isCacheable));
  }

  private build(ctx: Ctx, artifact: Artifact): Promise<Built> {
    if (artifact.kind === "source") return this.readSource(ctx, artifact);
    return artifact.kind === "build" ? this.buildOutput(ctx, artifact) : this.buildPart(ctx, artifact);
  }

  private async readSource(ctx: Ctx, artifact: SourceArtifact): Promise<Built> {
    const content = await ctx.get(this.services.files.content(artifact.origin));
    if (!content) throw new UserError(`the source \`${artifact.path}\` does not exist`);
    return new Built(artifact, artifact.path, content);
  }

  private async buildOutput(ctx: Ctx, artifact: BuildArtifact): Promise<Built> {
    const { analyzer } = this.services;
    const action = await analyzer.action(ctx, artifact.action);
    if (action.kind === "dynamic") return ctx.get(this.content(await analyzer.resolveDynamic(ctx, artifact)));
    return this.pick(await ctx.get(this.actions.node(artifact.action)), artifact);
  }

  private async buildPart(ctx: Ctx, artifact: ProjectedArtifact): Promise<Built> {
    const part = partOf(await ctx.get(this.content(artifact.base)), artifact);
    if (!part) throw new UserError(`\`${artifact.subpath}\` does not exist in ${artifact.base}`);
    return part;
  }

  private pick(outputs: readonly Built[], artifact: BuildArtifact): Built {
    if (outputs[0].artifact === artifact) return outputs[0];
    if (!this.positions.has(outputs))
      this.positions.set(outputs, new Map(outputs.map((each) => [each.artifact, each])));
    const built = this.positions.get(outputs)?.get(artifact);
    if (!built) throw new UserError(`${artifact} is not an output of its action`);
    return built;
  }

  /** Records no edge, which would flatten transitive sets: the caller depends on the node through its inputs. */
  private current(artifact: BuildArtifact): Built {
    const built = this.artifacts.find(artifact)?.unwrap();
    if (!built) throw new Error(`${artifact} was used before it was built`);
    return built;
  }

  private async remake(ctx: Ctx, artifact: BuildArtifact): Promise<Built> {
    const node = this.remakes.node(artifact.action);
    this.distrusted.add(node);
    const built = this.pick(await this.graph.read(ctx.session, ctx.signal, (apart) => apart.get(node)), artifact);
    // Any of its outputs may differ now.
    this.services.distrust(artifact.action);
    return built;
  }

  private async place(ctx: Ctx, input: ActionInput): Promise<Input> {
    const { analyzer, materializer, outputs, outDir } = this.services;
    if (input.kind === "projection") {
      await this.ensure(ctx, await analyzer.members(ctx, input), { materialize: true });
      return ctx.get(this.content(input));
    }
    const built = await ctx.get(this.content(input));
    const artifact = wholeArtifact(input);
    if (artifact.kind === "source") return built;
    if (artifact !== input) {
      await ctx.get(this.onDisk(artifact));
      return built;
    }
    // The outputs of one action may link to each other, so they are placed here rather than through their nodes.
    const isSibling = (link: Built): boolean => actionOf(link) === actionOf(built);
    const others = built.links.filter((link) => !isSibling(link)).map((link) => link.artifact);
    if (others.length > 0) await this.ensure(ctx, others, { materialize: true });
    for (const each of [built, ...built.links.filter(isSibling)]) {
      ctx.getSync(outputs.guard(each.path));
      if (!materializer.wasPlaced(each)) await materializer.placeOne(ctx, each);
    }
    if (artifact.contentBased) {
      const known = configuredPath(outDir, artifact);
      await this.keepOnDisk(ctx, known, linkTo(known, built.path));
    }
    return built;
  }
}

function getInputs(ctx: Ctx, nodes: readonly Node<Input>[]): Input[] | Promise<Input[]> {
  return ctx.getAll(nodes, { failFast: !ctx.session.execution.keepGoing });
}

function actionOf({ artifact }: Built): ActionKey | undefined {
  return artifact.kind === "build" ? artifact.action : undefined;
}
