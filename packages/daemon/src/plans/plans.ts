// All that building, testing and running need from loading and analysis. Each answer is a node with plain data, which
// comes from the store if it can, and stops a change when it comes out equal.

import { type Place, UserError } from "@bk/diagnostics";
import type { Action, ActionSubError } from "../analysis/action.ts";
import { failGone } from "../analysis/analyzer.ts";
import { whyNoPlatform } from "../analysis/anon/request.ts";
import { type ActionInput, type BuildArtifact, wholeArtifact } from "../analysis/artifact.ts";
import type { HandledFailure } from "../analysis/errors/handler.ts";
import { type ActionKey, Owner, type ProjectionKey } from "../analysis/owner.ts";
import type { Configurator } from "../configuration/configurator.ts";
import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../configuration/labels.ts";
import type { ExecutorConfig } from "../configuration/platforms/execution-platform.ts";
import type { Ctx, Invocation } from "../events/invocation.ts";
import { andThen } from "../graph/context.ts";
import type { Node } from "../graph/index.ts";
import { cancellably } from "../loading/modules/thread.ts";
import type { FinderSetup } from "./finder.ts";
import { Selections } from "./selections.ts";
import { type StoredFamily, StoredValues } from "./stored.ts";
import {
  inputsOfTarget,
  type OwnerPlan,
  planOwner,
  planTarget,
  planValidations,
  type TargetPlan,
  type ValidationPlan,
} from "./target-plan.ts";

export interface ActionPlan extends OwnerPlan {
  readonly action: Action;
}

export interface PlansSetup extends FinderSetup {
  readonly configurator: Configurator;
}

interface OwnedKind<K, V, Live> {
  readonly name: string;
  ownerOf(key: K): Owner;
  live(key: K): Node<Live>;
  lower(ctx: Ctx, key: K, live: Live): V;
}

export class Plans {
  readonly selections: Selections;
  readonly stored: StoredValues;
  private readonly targets: StoredFamily<ConfiguredProvidersLabel, TargetPlan>;
  private readonly actions: StoredFamily<ActionKey, ActionPlan>;
  private readonly sets: StoredFamily<ProjectionKey, readonly ActionInput[]>;
  private readonly bindings: StoredFamily<ActionKey, ReadonlyMap<BuildArtifact, BuildArtifact>>;
  private readonly validations: StoredFamily<ConfiguredLabel, ValidationPlan>;
  private readonly builders = new WeakSet<Invocation>();

  constructor(private readonly setup: PlansSetup) {
    const { graph, loader, configurator, analyzer } = setup;
    this.stored = new StoredValues(setup);
    this.selections = new Selections(graph, loader, configurator, this.stored);
    this.targets = this.owned({
      name: "planned target",
      ownerOf: ({ target }) => Owner.of(target),
      live: ({ target }) => analyzer.analysis(target),
      lower: (ctx, label, analysis) => cancellably(ctx, () => planTarget(label, analysis)),
    });
    this.actions = this.owned({
      name: "planned action",
      ownerOf: ({ owner }) => owner,
      live: ({ owner }) => analyzer.resultOf(owner),
      lower: (ctx, key, analysis) => {
        const { rule, executor } = planOwner(analysis);
        return { action: analyzer.lower(ctx, analysis.actions[key.index] ?? failGone(key)), rule, executor };
      },
    });
    this.sets = this.owned({
      name: "planned set",
      ownerOf: ({ owner }) => owner,
      live: ({ owner }) => analyzer.resultOf(owner),
      lower: (_, key, analysis) => analyzer.membersIn(analysis, key),
    });
    this.bindings = this.owned({
      name: "planned outputs of a dynamic action",
      ownerOf: ({ dynamicOwner }) => dynamicOwner,
      live: (key) => analyzer.services.dynamics.node(key),
      lower: (_ctx, _key, { bound }) => bound,
    });
    this.validations = this.owned({
      name: "planned validations",
      ownerOf: Owner.of,
      live: (label) => analyzer.analysis(label),
      lower: (_ctx, _label, analysis) => planValidations(analysis),
    });
  }

  target(label: ConfiguredProvidersLabel): Node<TargetPlan> {
    return this.targets.nodes.node(label);
  }

  /** For an action that a dynamic action declares, this builds what its function reads. */
  action(key: ActionKey): Node<ActionPlan> {
    return this.actions.nodes.node(key);
  }

  /** The artifacts of one node of a set, and the same projection of its children. */
  members(key: ProjectionKey): Node<readonly ActionInput[]> {
    return this.sets.nodes.node(key);
  }

  validationsOf(label: ConfiguredLabel): Node<ValidationPlan> {
    return this.validations.nodes.node(label);
  }

  /** For an output of a dynamic action, what its function bound at the same path. That may be dynamic again. */
  resolveDynamic(ctx: Ctx, artifact: BuildArtifact): BuildArtifact | Promise<BuildArtifact> {
    const bindings = ctx.get(this.bindings.nodes.node(artifact.action));
    return andThen(bindings, (bound) => bound.get(artifact) ?? failGone(artifact));
  }

  /** The node below which lie all the files and settings that the action or set was made from. */
  originOf(key: ActionKey | ProjectionKey): Node<unknown> | undefined {
    if ("projection" in key) return this.sets.originOf(key);
    return this.actions.originOf(key) ?? this.targets.originOf(key.owner.label.providers());
  }

  // The next three explain failures. No plan holds places or functions, so they analyse the action's owner.

  async explainMissingPlatform(ctx: Ctx, { owner }: ActionKey): Promise<UserError> {
    const { execution } = await this.setup.analyzer.result(ctx, owner);
    return new UserError(`${owner} has no execution platform, so it cannot run commands`, {
      context: whyNoPlatform(owner, execution),
    });
  }

  /** Where the action was declared. */
  async placeOf(ctx: Ctx, { owner, index }: ActionKey): Promise<Place | undefined> {
    return (await this.setup.analyzer.result(ctx, owner)).actions[index]?.site?.place();
  }

  /** Throws if the `error_handler` itself fails. */
  async handleActionError(ctx: Ctx, { owner, index }: ActionKey, failure: HandledFailure): Promise<ActionSubError[]> {
    const { actions } = await this.setup.analyzer.result(ctx, owner);
    return this.setup.analyzer.handleActionError(ctx, actions[index], failure);
  }

  /** The command wants something of its targets, and does not only analyse them. */
  noteBuilding({ session }: Ctx): void {
    this.builders.add(session);
  }

  /**
   * Plans what the command's targets need for the other commands, so that `bk test` can follow `bk build` in a new
   * daemon. A command that only analyses plans nothing.
   */
  planAhead(ctx: Ctx): void {
    const { graph } = this.setup;
    if (!this.builders.has(ctx.session)) return;
    const wanted = new Set<ActionInput | ActionKey>();
    for (const label of this.targets.freshKeys()) {
      const outcome = graph.peek(this.target(label));
      for (const input of outcome?.ok ? inputsOfTarget(outcome.value) : []) wanted.add(input);
    }
    for (const each of wanted) {
      if ("kind" in each && each.kind !== "projection") {
        const whole = wholeArtifact(each);
        if (whole.kind === "build") wanted.add(whole.action);
      } else if (graph.peek(this.setup.analyzer.resultOf(each.owner))?.ok) {
        for (const input of this.lowerAhead(ctx, each)) wanted.add(input);
      }
    }
  }

  /** The executors of the targets that are planned now. */
  executors(): Set<ExecutorConfig | undefined> {
    const outcomes = this.targets.nodes.values().map((node) => this.setup.graph.peek(node));
    return new Set(outcomes.flatMap((outcome) => (outcome?.ok ? [outcome.value.executor] : [])));
  }

  private lowerAhead(ctx: Ctx, key: ActionKey | ProjectionKey): readonly ActionInput[] {
    const node = "projection" in key ? this.members(key) : this.action(key);
    try {
      // One that is under way for another command may not be ready.
      const value = node.task ? [] : ctx.getSync<ActionPlan | readonly ActionInput[]>(node);
      return "action" in value ? value.action.inputs : value;
    } catch (error) {
      if (error instanceof UserError) return [];
      throw error;
    }
  }

  private owned<K, V, Live>({ ownerOf, ...kind }: OwnedKind<K, V, Live>): StoredFamily<K, V> {
    return this.stored.family({
      ...kind,
      homeOf: (key: K) => {
        const owner = ownerOf(key).outermost;
        if (owner.script) return undefined;
        return owner.anonHash === undefined ? owner.label.target.pkg : owner;
      },
    });
  }
}
