// Work that a script describes first, so that it can join it with other work or catch its failure.

import { DiagnosticError, EnvironmentError } from "@bk/diagnostics";
import { checkParts, NativeType, StarlarkObject, type TypeInfo, type Value } from "@bk/starlark";
import { type ScriptScope, scopeOf } from "../run.ts";
import { ErrorValue, Result } from "./results.ts";

const MAX_OPERATIONS = 2 ** 20;

export class Lazy extends StarlarkObject {
  /** How many operations `run` starts. One that is joined twice runs twice. */
  readonly size: number;

  constructor(
    readonly run: (scope: ScriptScope) => Promise<Value>,
    parts: readonly Lazy[] = [],
  ) {
    super();
    this.size = parts.reduce((sum, { size }) => sum + size, 1);
    checkParts(this.size, MAX_OPERATIONS);
  }

  get type(): TypeInfo {
    return lazyType;
  }
}

/** Cancellation, failures of the machine and bugs in bk are not for a script to handle. */
export function caught(error: unknown): ErrorValue {
  if (error instanceof DiagnosticError && !(error instanceof EnvironmentError)) return new ErrorValue(error);
  throw error;
}

export const lazyType: NativeType<Lazy> = new NativeType({
  name: "bxl.Lazy",
  doc: "Work that starts when it is resolved.",
});

lazyType
  .generic(() => lazyType)
  .waitingMethod({ name: "resolve", doc: "Does the work, and gives its result." }, (self, _, thread) =>
    self.run(scopeOf(thread)),
  )
  .method(
    { name: "catch", doc: "The same work, which gives a `bxl.Result` instead of failing.", returns: lazyType },
    (self) =>
      new Lazy(
        (scope) =>
          self.run(scope).then(
            (value) => new Result(true, value),
            (error: unknown) => new Result(false, caught(error)),
          ),
        [self],
      ),
  );
