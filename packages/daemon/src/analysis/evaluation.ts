// Runs rule code to its end: its function, then the promises that wait for anonymous targets, then the checks.

import { DiagnosticError } from "@bk/diagnostics";
import { fail, freeze, type Value } from "@bk/starlark";
import type { Ctx } from "../events/invocation.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { Registry } from "./actions/registry.ts";
import type { Analysis } from "./analysis.ts";
import { StarlarkPromise } from "./anon/promise.ts";
import type { AnonTarget } from "./anon/values.ts";
import { NO_VALUES } from "./args/argument.ts";
import { analysisData } from "./events.ts";
import type { Services } from "./services.ts";

export interface Evaluation {
  readonly registry: Registry;
  readonly rule: { readonly name: string; readonly type: string };
  /** Calls the rule's function. */
  run(): Value;
  /** Checks what it returned. It may run Starlark too. */
  collect(result: Value): ProviderCollection;
}

export async function evaluate(services: Services, ctx: Ctx, evaluation: Evaluation): Promise<Analysis> {
  const { registry, rule } = evaluation;
  const { owner, actions, sets, awaited, execution } = registry;
  const data = analysisData(owner, rule.type);
  const span = ctx.session.span("Analysis", data);
  const starlark = <T>(body: () => T): T => {
    try {
      return services.loader.evaluate(ctx, registry, body);
    } catch (error) {
      const doing = owner.dynamic ? "running a dynamic action of" : "analysing";
      throw error instanceof DiagnosticError ? error.within(`while ${doing} ${owner}`) : error;
    }
  };
  try {
    const result = starlark(evaluation.run);
    const requested: AnonTarget[] = [];
    while (awaited.length > 0) {
      const batch = awaited.splice(0);
      const analyses = await ctx.getAll(batch.map((target) => services.anonTargets.node(target.owner)));
      starlark(() => {
        for (const [at, target] of batch.entries()) target.resolve(analyses[at].providers, analyses[at].promised);
      });
      for (const target of batch) requested.push(target);
    }
    const providers = starlark(() => {
      for (const target of requested) target.checkAssertions();
      const collection = freeze(evaluation.collect(settled(result)));
      registry.finish();
      return collection;
    });
    span.end({ ...data, declared_actions: actions.length, declared_artifacts: registry.declarations.length });
    return { providers, actions: compact(actions), sets: compact(sets), rule: rule.name, execution };
  } catch (error) {
    span.end({ ...data, error: error instanceof Error ? error.message : `${error}` });
    throw error;
  }
}

function settled(result: Value): Value {
  if (!(result instanceof StarlarkPromise)) return result;
  return result.value === undefined ? fail("the rule returned a promise that waits for itself") : result.value;
}

/** An array that has grown has room to spare, which adds up over many targets. */
function compact<T>(items: readonly T[]): readonly T[] {
  return items.length === 0 ? NO_VALUES : items.slice();
}
