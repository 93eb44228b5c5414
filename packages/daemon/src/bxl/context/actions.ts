// `ctx.bxl_actions()`, through which a script declares actions, and `ctx.resolve`.

import {
  Dict,
  fail,
  freeze,
  NativeType,
  StarlarkObject,
  type Steps,
  type TypeInfo,
  t,
  type Value,
  waitFor,
} from "@bk/starlark";
import { ActionRegistry, actionsType } from "../../analysis/actions/registry.ts";
import type { StarlarkPromise } from "../../analysis/anon/promise.ts";
import { Dependency, dependencyType } from "../../analysis/rules/dependency.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import { Configuration } from "../../configuration/platforms/configuration.ts";
import { distinct } from "../../general/collections.ts";
import { providersLabelType, providersLabelValue } from "../../loading/globals/labels.ts";
import type { ProvidersLabel } from "../../project/labels.ts";
import { matchAll } from "../expressions.ts";
import type { ScriptRun, ScriptScope, Tools } from "../run.ts";

const NO_TOOLS: Tools = { execDeps: Dict.empty, toolchains: Dict.empty };

class Actions extends StarlarkObject {
  constructor(
    readonly registry: ActionRegistry,
    readonly tools: Tools,
  ) {
    super();
  }

  get type(): TypeInfo {
    return bxlActionsType;
  }
}

const byLabel = t.dict(providersLabelType, dependencyType);

export const bxlActionsType: NativeType<Actions> = new NativeType<Actions>({
  name: "bxl.Actions",
  doc: "What a script declares actions with.",
})
  .property({ name: "actions", doc: "As `ctx.actions` in a rule.", type: actionsType }, (self) => self.registry.facade)
  .property({ name: "exec_deps", doc: "The tools that were asked for.", type: byLabel }, (self) => self.tools.execDeps)
  .property(
    { name: "toolchains", doc: "The toolchains that were asked for.", type: byLabel },
    (self) => self.tools.toolchains,
  );

export interface PlatformNeeds {
  readonly exec_deps: Value;
  readonly toolchains: Value;
  readonly exec_compatible_with: Value;
  readonly target_platform: Value;
}

/** `scope` has the target platform. The first call chooses the execution platform of all the script's actions. */
export function bxlActions(run: ScriptRun, scope: ScriptScope, needs: PlatformNeeds): Value | Promise<Value> {
  if (!run.registry) return openRegistry(run, scope, needs);
  if (Object.values(needs).every((need) => need === null)) return new Actions(run.registry, run.tools ?? NO_TOOLS);
  return fail("the execution platform is already chosen, so this `bxl_actions` can take no arguments", {
    remedy: "pass them all to the first call in the script's main function",
  });
}

async function openRegistry(run: ScriptRun, scope: ScriptScope, needs: PlatformNeeds): Promise<Value> {
  const { ctx, configurator, analyzer, options } = scope;
  const labels = async (value: Value): Promise<ProvidersLabel[]> =>
    value === null ? [] : (await matchAll(scope, value)).map(({ label }) => label);
  const [execDeps, toolchains] = [await labels(needs.exec_deps), await labels(needs.toolchains)];
  const execution = await configurator.resolveExecution(ctx, {
    configuration: options.platform ? await configurator.platform(ctx, options.platform) : Configuration.unspecified,
    execConfiguration: undefined,
    cell: run.owner.label.target.pkg.cell,
    constraints: await labels(needs.exec_compatible_with),
    execDeps: distinct(execDeps.map(({ target }) => target)),
    toolchains: distinct(toolchains.map(({ target }) => target)),
  });
  const analyse = async (
    asked: ProvidersLabel[],
    chosen: readonly ConfiguredLabel[],
    platform?: string,
  ): Promise<Dict> => {
    await ctx.getAll(chosen.map((label) => analyzer.analysis(label)));
    const dependencies = new Dict();
    for (const label of asked) {
      const configured = (chosen.find(({ target }) => target === label.target) as ConfiguredLabel).providers(
        label.subTargets,
      );
      dependencies.set(
        providersLabelValue(label),
        new Dependency(configured, await analyzer.providers(ctx, configured), platform),
      );
    }
    return freeze(dependencies);
  };
  run.tools = {
    execDeps: await analyse(execDeps, execution.execDeps, execution.platform?.id),
    toolchains: await analyse(toolchains, execution.toolchainDeps),
  };
  run.registry = new ActionRegistry(run.owner, execution, ctx.getSync(analyzer.services.settings), {});
  return new Actions(run.registry, run.tools);
}

/** Analyses the anonymous targets that have been asked for, and those that the functions given to `map` ask for. */
export function* resolvePromise(
  { scope, resolved }: ScriptRun,
  { awaited }: ActionRegistry,
  promise: StarlarkPromise,
): Steps {
  const { anonTargets } = scope.analyzer.services;
  while (awaited.length > 0) {
    const batch = awaited.splice(0);
    const analyses = yield* waitFor(scope.ctx.getAll(batch.map(({ owner }) => anonTargets.node(owner))));
    for (const [at, target] of batch.entries()) {
      resolved.push(target);
      target.resolve(analyses[at].providers, analyses[at].promised);
    }
  }
  return promise.value ?? null;
}
