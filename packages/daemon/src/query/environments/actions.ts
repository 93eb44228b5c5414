// The environment of aquery: actions, each of which depends on those that write its inputs.

import type { Action } from "../../analysis/action.ts";
import type { Analyzer } from "../../analysis/analyzer.ts";
import { type ActionInput, type BuildArtifact, wholeArtifact } from "../../analysis/artifact.ts";
import { AQUERY_PLACEHOLDER } from "../../analysis/layout.ts";
import { outputsOf } from "../../analysis/outputs.ts";
import { ActionKey } from "../../analysis/owner.ts";
import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { Ctx } from "../../events/invocation.ts";
import { distinct, remember } from "../../general/collections.ts";
import { CancelledError, type Outcome } from "../../graph/index.ts";
import { stopIfCancelled } from "../../loading/modules/thread.ts";
import { type Extensions, loadAll, type QueryEnvironment } from "../environment.ts";
import { parseLiteral } from "../scope.ts";
import { type TargetSet, targetSet } from "../sets.ts";
import { type ActionNode, actionView, type DeclaredAction } from "./action-view.ts";
import { type ConfiguredScope, compatibleTargets } from "./configured.ts";

export type ActionEnvironment = QueryEnvironment<ActionNode> &
  Pick<Extensions<ActionNode>, "allActions" | "allOutputs"> & {
    /** What naming the targets stands for: their analyses, and the actions that write their default outputs. */
    nodesOf(labels: readonly ConfiguredProvidersLabel[]): Promise<TargetSet<ActionNode>>;
    /** All that a target's rule declares. */
    actionsOf(label: ConfiguredLabel): Promise<DeclaredAction[]>;
    /** For an output of a dynamic action, this builds what its function reads, and calls it. */
    writerOf(output: BuildArtifact): Promise<DeclaredAction>;
  };

export function actionEnvironment(scope: ConfiguredScope, analyzer: Analyzer): ActionEnvironment {
  const { ctx, project, configurator } = scope;
  const writers = new Map<BuildArtifact, DeclaredAction>();
  const writerOf = async (output: BuildArtifact): Promise<DeclaredAction> => {
    let artifact = output;
    let action = await analyzer.action(ctx, artifact.action);
    while (action.kind === "dynamic") {
      artifact = await analyzer.resolveDynamic(ctx, artifact);
      action = await analyzer.action(ctx, artifact.action);
    }
    return remember(writers, output, () => nodeOf(action));
  };
  const writersOf = async (inputs: Iterable<ActionInput>): Promise<DeclaredAction[]> => {
    // Flattening transitive sets for each action can take long, and waits for nothing.
    ctx.session.poll();
    if (ctx.signal.aborted) throw new CancelledError();
    const found: DeclaredAction[] = [];
    for (const input of await builtInputs(ctx, analyzer, inputs))
      found.push(writers.get(input) ?? (await writerOf(input)));
    return found;
  };
  const { outDir, root } = project;
  const env: ActionEnvironment = {
    view: actionView({
      outDir,
      root,
      cells: project.cells(ctx),
      contentHash: () => AQUERY_PLACEHOLDER,
      poll: () => stopIfCancelled(ctx),
    }),
    // One at a time: a target's analysis has already brought about those of its inputs.
    async load(labels) {
      const outcomes: Outcome<ActionNode>[] = [];
      for (const label of labels) {
        const value =
          label instanceof ActionKey
            ? nodeOf(await analyzer.action(ctx, label))
            : { label, providers: await analyzer.providers(ctx, label) };
        outcomes.push({ ok: true, value });
      }
      return outcomes;
    },
    async deps({ action }, kind) {
      if (!action || (kind !== "all" && kind !== "target")) return [];
      return distinct((await writersOf(action.inputs)).map(({ label }) => label));
    },
    writerOf,
    async resolve(literal) {
      return env.nodesOf(
        (await compatibleTargets(scope, [parseLiteral(scope, literal, "aquery")])).map(({ label }) => label),
      );
    },

    async nodesOf(labels) {
      await ctx.getAll(labels.map(({ target }) => analyzer.analysis(target)));
      return expand(targetSet(await loadAll(env, labels)), async (node) => {
        const outputs = node.action ? [] : outputsOf(node.providers).defaultOutputs;
        return [...(await writersOf(outputs)), node];
      });
    },
    allActions: (nodes) => expand(nodes, async (node) => (node.action ? [node] : env.actionsOf(node.label.target))),
    allOutputs: (nodes) =>
      expand(nodes, async (node) => {
        if (node.action) return [];
        const { defaultOutputs, otherOutputs } = outputsOf(node.providers);
        return writersOf([...defaultOutputs, ...otherOutputs]);
      }),
    async actionsOf(label) {
      const { forward } = await configurator.require(ctx, label);
      return (await ctx.get(analyzer.analysis(forward ?? label))).actions.map((action) =>
        nodeOf(analyzer.lower(ctx, action)),
      );
    },
  };
  return env;
}

function nodeOf(action: Action): DeclaredAction {
  return { label: action.key, action };
}

async function expand(
  nodes: TargetSet<ActionNode>,
  replace: (node: ActionNode) => Promise<ActionNode[]>,
): Promise<TargetSet<ActionNode>> {
  const groups: ActionNode[][] = [];
  for (const node of nodes.values()) groups.push(await replace(node));
  return targetSet(groups.flat());
}

// Flattens the inputs of an action or a command line.

/** Those that some action writes, nearest first, the members of transitive sets included. */
export async function builtInputs(
  ctx: Ctx,
  analyzer: Analyzer,
  inputs: Iterable<ActionInput>,
): Promise<BuildArtifact[]> {
  const built: BuildArtifact[] = [];
  const pending = new Set(inputs);
  for (const input of pending) {
    if (input.kind === "projection") {
      for (const member of await analyzer.members(ctx, input)) pending.add(member);
    } else {
      const whole = wholeArtifact(input);
      if (whole.kind === "build") built.push(whole);
    }
  }
  return built;
}
