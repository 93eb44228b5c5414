// The nodes that build artifacts: an artifact is a source, an action's output, or a part of either.

import { UserError } from "@bk/diagnostics";
import type { Action, CopyAction } from "../../analysis/action.ts";
import type {
  ActionInput,
  Artifact,
  BuildArtifact,
  ProjectedArtifact,
  SourceArtifact,
} from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import type { ActionKey, ProjectionKey } from "../../analysis/owner.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { fileContent } from "../../files/content.ts";
import { sameItems } from "../../general/collections.ts";
import { andThen } from "../../graph/context.ts";
import type { Family, Node } from "../../graph/index.ts";
import type { OwnerPlan } from "../../plans/target-plan.ts";
import { Built, type BuiltInput, InputSet, sameBuilt } from "../disk/built.ts";
import { partOf } from "../disk/symlinks.ts";
import type { RemoteSwitch } from "../places/remote/switch.ts";
import { Attempt, type ExecutionServices } from "./attempt.ts";
import { withoutNeedlessOffer } from "./offered-files.ts";
import { perform } from "./perform.ts";

export class ArtifactNodes {
  readonly artifacts: Family<Artifact, Built>;
  readonly actions: Family<ActionKey, readonly Built[]>;
  readonly sets: Family<ProjectionKey, InputSet>;
  /** Nodes whose results hold only until the next command. */
  readonly distrusted = new Set<Node<unknown>>();
  /** Actions that were performed again because the store had lost an output. Nothing depends on these nodes. */
  private readonly remakes: Family<ActionKey, readonly Built[]>;
  private readonly dynamicInputs = new WeakMap<Action, InputSet>();
  private readonly positions = new WeakMap<readonly Built[], Map<Artifact, Built>>();

  /** Some of the services need these nodes, so they are asked for later. */
  constructor(
    private readonly graph: BuildGraph,
    private readonly services: () => ExecutionServices,
    private readonly remote: RemoteSwitch,
  ) {
    this.artifacts = graph.family({
      name: "artifact",
      pure: true,
      compute: (artifact, ctx) => this.build(ctx, artifact),
      equals: sameBuilt,
      fingerprint: ({ fingerprint }) => fingerprint,
      describe: String,
    });
    this.actions = graph.family({
      name: "action",
      pure: false,
      fingerprint: undefined,
      compute: (key, ctx) => this.perform(ctx, key, ctx.session.execution.noCache),
      equals: (a, b) => a.length === b.length && a.every((built, index) => sameBuilt(built, b[index])),
    });
    this.remakes = graph.family({
      name: "remake",
      pure: false,
      fingerprint: undefined,
      compute: (key, ctx) => this.perform(ctx, key, true),
    });
    this.sets = graph.family({
      name: "input set",
      pure: false,
      fingerprint: undefined,
      compute: (key, ctx) => this.buildSet(ctx, key),
      equals: (a, b) => sameItems(a.members, b.members),
    });
  }

  content(input: Artifact): Node<Built>;
  content(input: ActionInput): Node<BuiltInput>;
  content(input: ActionInput): Node<BuiltInput> {
    return input.kind === "projection" ? this.sets.node(input) : this.artifacts.node(input);
  }

  /** Builds the inputs. The caller performs the action, and ends the attempt's `progress`. */
  async attempt<Kind extends Action>(
    ctx: Ctx,
    action: Kind,
    owner: OwnerPlan,
    ignoresCache: boolean,
  ): Promise<Attempt<Kind>> {
    const services = this.services();
    // Settings for a server that cannot be followed are one error, and not a failure of each action.
    if (action.kind === "run" || action.kind === "download" || action.kind === "cas") services.hasRemote(ctx);
    const declared = action.inputs;
    const { session } = ctx;
    session.blockedActions++;
    try {
      const inputs = await this.buildAll(ctx, declared);
      return new Attempt(services, ctx, action, declared, inputs, ignoresCache, owner);
    } finally {
      session.blockedActions--;
    }
  }

  /** Records no edge, which would flatten transitive sets: the caller depends on the node through its inputs. */
  current(artifact: BuildArtifact): Built {
    const built = this.artifacts.find(artifact)?.unwrap();
    if (!built) throw new Error(`${artifact} was used before it was built`);
    return built;
  }

  /** Performs the artifact's action again, without the cache. */
  async remake(ctx: Ctx, artifact: BuildArtifact): Promise<Built> {
    const node = this.remakes.node(artifact.action);
    this.distrusted.add(node);
    const built = this.pick(await this.graph.read(ctx.session, ctx.signal, (apart) => apart.get(node)), artifact);
    // Any of its outputs may differ now.
    this.distrust(artifact.action);
    return built;
  }

  distrust(key: ActionKey): void {
    this.distrusted.add(this.actions.node(key));
  }

  /** What had to be built before the action could be declared. */
  prerequisites({ owner: { dynamic } }: ActionKey): InputSet | undefined {
    const declarer = dynamic && this.graph.peek(this.services().plans.action(dynamic));
    const action = declarer?.ok ? declarer.value.action : undefined;
    if (action && !this.dynamicInputs.has(action)) {
      const outcomes = action.inputs.map((input) => this.graph.peek(this.content(input)));
      this.dynamicInputs.set(action, new InputSet(outcomes.flatMap((outcome) => (outcome?.ok ? outcome.value : []))));
    }
    return action && this.dynamicInputs.get(action);
  }

  buildAll(ctx: Ctx, inputs: readonly ActionInput[]): BuiltInput[] | Promise<BuiltInput[]> {
    return getInputs(
      ctx,
      inputs.map((input) => this.content(input)),
    );
  }

  private async buildSet(ctx: Ctx, key: ProjectionKey): Promise<InputSet> {
    const { plans, history } = this.services();
    const declared = await ctx.get(plans.members(key));
    const set = new InputSet(await this.buildAll(ctx, declared));
    history.recordSet(key, declared, set);
    return set;
  }

  private perform(ctx: Ctx, key: ActionKey, ignoresCache: boolean): Built[] | Promise<Built[]> {
    return andThen(ctx.get(this.services().plans.action(key)), (plan) => {
      const action = withoutNeedlessOffer(ctx, plan.action, this.services());
      const isCacheable = action.kind !== "run" || action.options.isCacheable;
      const asUsual = (): Promise<Built[]> =>
        this.attempt(ctx, action, plan, ignoresCache || !isCacheable).then((attempt) => perform(attempt, this.remote));
      const isEarly = action.kind === "copy" && action.isEarly && !ignoresCache;
      return isEarly ? this.copyEarly(ctx, action, plan).then((copied) => copied ?? asUsual()) : asUsual();
    });
  }

  private async copyEarly(ctx: Ctx, action: CopyAction, plan: OwnerPlan): Promise<Built[] | undefined> {
    const services = this.services();
    const { source, key, outputs } = action;
    if (source.kind !== "build") return undefined;
    if ((await ctx.get(services.plans.action(source.action))).action.kind !== "run") return undefined;
    const bytes = await services.earlyCopies.take(ctx, source, this.actions.node(source.action));
    if (!bytes) return undefined;
    services.earlyCopies.provisional.add(this.actions.node(key));
    const content = fileContent(services.store.putBytes(bytes), false);
    // `bk log why` compares it with the input of a later, usual copy.
    const input = new Built(source, configuredPath(services.outDir, source), content);
    const attempt = new Attempt(services, ctx, action, [source], [input], false, plan);
    const copied = [attempt.output(outputs[0], content)];
    attempt.progress.succeed(copied);
    return copied;
  }

  private build(ctx: Ctx, artifact: Artifact): Built | Promise<Built> {
    if (artifact.kind === "source") return this.readSource(ctx, artifact);
    return artifact.kind === "build" ? this.buildOutput(ctx, artifact) : this.buildPart(ctx, artifact);
  }

  private readSource(ctx: Ctx, artifact: SourceArtifact): Built | Promise<Built> {
    return andThen(ctx.get(this.services().files.content(artifact.origin)), (content) => {
      if (content) return new Built(artifact, artifact.path, content);
      const cause = this.services().files.whyAbsent(ctx, artifact.origin);
      throw new UserError(`the source \`${artifact.path}\` does not exist${cause ? `: ${cause}` : ""}`);
    });
  }

  private buildOutput(ctx: Ctx, artifact: BuildArtifact): Built | Promise<Built> {
    const { plans } = this.services();
    return andThen(ctx.get(plans.action(artifact.action)), ({ action }) =>
      action.kind === "dynamic"
        ? andThen(plans.resolveDynamic(ctx, artifact), (bound) => ctx.get(this.content(bound)))
        : andThen(ctx.get(this.actions.node(artifact.action)), (outputs) => this.pick(outputs, artifact)),
    );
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
}

export function getInputs(ctx: Ctx, nodes: readonly Node<BuiltInput>[]): BuiltInput[] | Promise<BuiltInput[]> {
  return ctx.getAll(nodes, { failFast: !ctx.session.execution.keepGoing });
}
