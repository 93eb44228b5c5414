// The build report's `build_metrics`: how much each requested target needs, alone and shared with the others.

import { type ActionInput, type BuildArtifact, wholeArtifact } from "../../analysis/artifact.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { Ctx } from "../../events/invocation.ts";
import { remember } from "../../general/collections.ts";
import type { Workspace } from "../workspace.ts";
import type { TargetResult } from "./results.ts";

export interface BuildMetrics {
  readonly total: object;
  readonly targets: ReadonlyMap<ConfiguredLabel, object>;
}

/** What a target needs: the actions that each of its dependencies declares, and the bytes of each artifact. */
interface Needs {
  readonly declared: Map<ConfiguredLabel, number>;
  readonly bytes: Map<BuildArtifact, number>;
}

/** Only targets that were built are measured, and no action is started for it. */
export async function measureBuild(
  workspace: Workspace,
  ctx: Ctx,
  results: readonly TargetResult[],
): Promise<BuildMetrics> {
  const needs = new Map<ConfiguredLabel, Needs>();
  for (const { configured, status, outputs } of results) {
    if (!configured || status !== "built") continue;
    const own = remember(needs, configured, noNeeds);
    await addDeclared(workspace, ctx, configured, own);
    await addArtifacts(workspace, ctx, outputs, own);
  }
  const all = noNeeds();
  const users = new Map<object, number>();
  for (const { declared, bytes } of needs.values()) {
    for (const [label, count] of declared) all.declared.set(label, count);
    for (const [artifact, size] of bytes) all.bytes.set(artifact, size);
    for (const key of [...declared.keys(), ...bytes.keys()]) users.set(key, (users.get(key) ?? 0) + 1);
  }
  const targets = new Map<ConfiguredLabel, object>();
  for (const [label, own] of needs) targets.set(label, { ...describe(own), amortized_metrics: sums(own, users) });
  return { total: describe(all), targets };
}

function noNeeds(): Needs {
  return { declared: new Map(), bytes: new Map() };
}

async function addDeclared(
  workspace: Workspace,
  ctx: Ctx,
  target: ConfiguredLabel,
  { declared }: Needs,
): Promise<void> {
  const { graph, configurator, analyzer } = workspace;
  // No plan says how many actions a target declares.
  await ctx.get(analyzer.analysis(target));
  for (const label of (await configurator.universe(ctx, [target])).nodes.keys()) {
    const analysis = graph.peek(analyzer.analysis(label));
    if (analysis?.ok && !analysis.value.forward) declared.set(label, analysis.value.actions.length);
  }
}

async function addArtifacts(
  workspace: Workspace,
  ctx: Ctx,
  outputs: readonly ActionInput[],
  { bytes }: Needs,
): Promise<void> {
  const { graph, plans, executor } = workspace;
  const inputs = new Set(outputs);
  for (const input of inputs) {
    if (input.kind === "projection") {
      for (const member of await ctx.get(plans.members(input))) inputs.add(member);
      continue;
    }
    const artifact = wholeArtifact(input);
    const built = graph.peek(executor.content(artifact));
    if (artifact.kind !== "build" || !built?.ok) continue;
    const { action } = await ctx.get(plans.action(artifact.action));
    if (action.kind === "dynamic") inputs.add(await plans.resolveDynamic(ctx, artifact));
    else bytes.set(artifact, built.value.bytes);
    for (const each of action.inputs) inputs.add(each);
  }
}

function describe(needs: Needs): object {
  const actions = new Set(Array.from(needs.bytes.keys(), ({ action }) => action));
  return { action_graph_size: actions.size, metrics: sums(needs) };
}

function sums({ declared, bytes }: Needs, users?: ReadonlyMap<object, number>): object {
  const sum = (costs: ReadonlyMap<object, number>): number =>
    [...costs].reduce((total, [key, cost]) => total + cost / (users?.get(key) ?? 1), 0);
  return { declared_actions: sum(declared), full_graph_output_size_bytes: sum(bytes) };
}
