// Runs rule code to its end: its function, then the promises that wait for anonymous targets, then the checks.

import { DiagnosticError } from "@bk/diagnostics";
import type { AnalysisData } from "@bk/protocol";
import { fail, freeze, type Value } from "@bk/starlark";
import type { Ctx, EventSpan } from "../events/invocation.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { ActionRegistry } from "./actions/registry.ts";
import type { Analysis, AnalysisServices } from "./analysis.ts";
import { StarlarkPromise } from "./anon/promise.ts";
import type { AnonTarget } from "./anon/values.ts";
import { NO_VALUES } from "./args/argument.ts";
import { analysisData } from "./owner.ts";

export interface Evaluation {
  readonly registry: ActionRegistry;
  readonly rule: { readonly name: string; readonly type: string };
  /** Calls the rule's function. */
  run(): Value;
  /** Checks what it returned. It may run Starlark too. */
  collect(result: Value): ProviderCollection;
}

/** Makes no promise unless the code asks for anonymous targets, so that its garbage dies young. */
export function evaluate(services: AnalysisServices, ctx: Ctx, evaluation: Evaluation): Analysis | Promise<Analysis> {
  const evaluator = new Evaluator(services, ctx, evaluation);
  try {
    const providers = evaluator.starlark(() => evaluator.begin());
    return providers ? evaluator.end(providers) : evaluator.resume();
  } catch (error) {
    return evaluator.fail(error);
  }
}

class Evaluator {
  private readonly data: AnalysisData;
  private readonly span: EventSpan<"Analysis">;
  private result: Value = null;

  constructor(
    private readonly services: AnalysisServices,
    private readonly ctx: Ctx,
    private readonly evaluation: Evaluation,
  ) {
    this.data = analysisData(evaluation.registry.owner, evaluation.rule.type);
    this.span = ctx.session.span("Analysis", this.data);
  }

  starlark<T>(body: () => T): T {
    const { registry } = this.evaluation;
    try {
      return this.span.busy(() => this.services.loader.evaluate(this.ctx, registry, body));
    } catch (error) {
      const doing = registry.owner.dynamic ? "running a dynamic action of" : "analysing";
      throw error instanceof DiagnosticError ? error.within(`while ${doing} ${registry.owner}`) : error;
    }
  }

  /** Runs the rule's function. Nothing if it has asked for anonymous targets. */
  begin(): ProviderCollection | undefined {
    this.result = this.evaluation.run();
    return this.evaluation.registry.awaited.length === 0 ? this.finish() : undefined;
  }

  async resume(): Promise<Analysis> {
    try {
      const requested = await this.resolvePromises();
      const providers = this.starlark(() => {
        for (const target of requested) target.checkAssertions();
        return this.finish();
      });
      return this.end(providers);
    } catch (error) {
      return this.fail(error);
    }
  }

  /** The functions given to `map` may ask for more targets. Returns all that were asked for. */
  private async resolvePromises(): Promise<AnonTarget[]> {
    const { awaited } = this.evaluation.registry;
    const batches: AnonTarget[][] = [];
    while (awaited.length > 0) {
      const batch = awaited.splice(0);
      const analyses = await this.ctx.getAll(batch.map(({ owner }) => this.services.anonTargets.node(owner)));
      this.starlark(() => {
        for (const [at, target] of batch.entries()) target.resolve(analyses[at].providers, analyses[at].promised);
      });
      batches.push(batch);
    }
    return batches.flat();
  }

  private finish(): ProviderCollection {
    const providers = freeze(this.evaluation.collect(settled(this.result)));
    this.evaluation.registry.finish();
    return providers;
  }

  end(providers: ProviderCollection): Analysis {
    const { registry, rule } = this.evaluation;
    const { actions, sets, execution, declarations } = registry;
    const { target, rule: type } = this.data;
    this.span.end({ target, rule: type, declared_actions: actions.length, declared_artifacts: declarations.length });
    return { providers, actions: compact(actions), sets: compact(sets), rule: rule.name, execution };
  }

  fail(error: unknown): never {
    this.span.end({ ...this.data, error: error instanceof Error ? error.message : `${error}` });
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
