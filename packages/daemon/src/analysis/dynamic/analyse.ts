// Runs the function of a dynamic action.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { ProviderCollection } from "../../loading/providers/index.ts";
import { ActionRegistry } from "../actions/registry.ts";
import { type AnalysisServices, type DynamicAnalysis, scriptOf } from "../analysis.ts";
import { type Artifact, type BuildArtifact, wholeArtifact } from "../artifact.ts";
import { ArtifactRef } from "../artifacts/artifact-ref.ts";
import { ArtifactContents } from "../artifacts/contents.ts";
import { evaluate } from "../evaluation.ts";
import type { ActionKey } from "../owner.ts";
import { Dynamic, type DynamicScope } from "./action.ts";

export async function analyseDynamic(services: AnalysisServices, ctx: Ctx, key: ActionKey): Promise<DynamicAnalysis> {
  const parent = await ctx.get(services.resultOf(key.owner));
  const action = parent.actions[key.index];
  if (!(action instanceof Dynamic)) throw new UserError(`${key.owner} no longer has this dynamic action`);
  const { body, outputs } = action;
  const contents = await readAll(services, ctx, action.inputs());
  const values = await ctx.getAll(body.values.map((value) => services.dynamics.node(value.key)));
  const providers = new Map(body.values.map((value, at) => [value.key, values[at].providers]));
  const registry = new ActionRegistry(key.dynamicOwner, parent.execution, ctx.getSync(services.settings), body.inputs);
  const standIns = new Map<Artifact, ArtifactRef["root"]>(outputs.map((output) => [output, registry.adopt(output)]));
  const scope: DynamicScope = {
    registry,
    unbound: (output) =>
      new ArtifactRef(required(standIns, wholeArtifact(output.bound())), output.subpath, output.prefixLength),
    contents: (input) => required(contents, input.artifact),
    providers: (value) => required(providers, value.key),
  };
  const { runInScript } = body;
  const scripted =
    runInScript && (await scriptOf(key.owner)?.runPart(ctx, registry, (context) => runInScript(scope, context)));
  const result = await evaluate(services, ctx, {
    registry,
    rule: { name: parent.rule, type: parent.rule },
    run: () => (scripted === undefined ? body.run(scope) : scripted),
    collect: (value) => ProviderCollection.from(value, "the result of a dynamic action", "allow"),
  });
  // The stand-ins are the registry's first declarations, and it has checked that all are bound.
  const bound = new Map(outputs.map((output, at) => [output, registry.declarations[at].bound as BuildArtifact]));
  return { ...result, bound };
}

async function readAll(
  { ports }: AnalysisServices,
  ctx: Ctx,
  artifacts: readonly Artifact[],
): Promise<Map<Artifact, ArtifactContents>> {
  await ports.build(ctx, artifacts);
  const contents = new Map<Artifact, ArtifactContents>();
  for (const artifact of artifacts) {
    const bytes = await ports.read(ctx, artifact).catch((error: unknown) => {
      if (error instanceof UserError) return error;
      throw error;
    });
    contents.set(artifact, new ArtifactContents(artifact, bytes));
  }
  return contents;
}

function required<K, V>(table: ReadonlyMap<K, V>, key: K): V {
  const value = table.get(key);
  if (value === undefined) throw new Error(`a dynamic action did not declare ${key}`);
  return value;
}
