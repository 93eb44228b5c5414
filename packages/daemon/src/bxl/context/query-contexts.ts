// The values that have the query functions as methods.

import { NativeType, StarlarkObject, type Thread, type TypeInfo } from "@bk/starlark";
import type { TopLevelOptions } from "../../configuration/configurator.ts";
import { type ScriptScope, scopeOf } from "../run.ts";
import { Lazy } from "../values/lazy.ts";
import { AQUERY, CQUERY, type Operation, UQUERY } from "./queries.ts";

export class QueryContext extends StarlarkObject {
  constructor(
    private readonly info: TypeInfo,
    readonly options: TopLevelOptions,
  ) {
    super();
  }

  get type(): TypeInfo {
    return this.info;
  }

  scope(thread: Thread): ScriptScope {
    return { ...scopeOf(thread), options: this.options };
  }
}

function eagerType(name: string, doc: string, operations: readonly Operation[]): NativeType<QueryContext> {
  const type = new NativeType<QueryContext>({ name, doc });
  for (const { declaration, run } of operations) {
    type.waitingMethod(declaration, (self, args, thread) => run(self.scope(thread), args as never));
  }
  return type;
}

function lazyType(name: string, eager: { name: string }, operations: readonly Operation[]): NativeType<QueryContext> {
  const type = new NativeType<QueryContext>({
    name,
    doc: `As \`${eager.name}\`, but each method gives a \`bxl.Lazy\`.`,
  });
  for (const { declaration, run } of operations) {
    type.method(
      { ...declaration, returns: undefined },
      ({ options }, args) => new Lazy((scope) => run({ ...scope, options }, args as never)),
    );
  }
  return type;
}

export const uqueryType = eagerType("bxl.UqueryContext", "Queries of unconfigured targets.", UQUERY);
export const cqueryType = eagerType("bxl.CqueryContext", "Queries of configured targets.", CQUERY);
export const aqueryType = eagerType("bxl.AqueryContext", "Queries of actions.", AQUERY);
export const lazyUqueryType = lazyType("bxl.LazyUqueryContext", uqueryType, UQUERY);
export const lazyCqueryType = lazyType("bxl.LazyCqueryContext", cqueryType, CQUERY);
