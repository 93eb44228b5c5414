// Builtins that wait, and builtins whose callback may.

import { fail } from "../errors.ts";
import { beginSuspendableLoop, endSuspendableLoop } from "../runtime/collections.ts";
import { callSuspending } from "../runtime/suspending.ts";
import { elementsOf, StarlarkObject, type TypeInfo, type Value } from "../values/object.ts";
import { Builtin, type BuiltinResult, type FunctionDeclaration } from "./builtin.ts";
import { FUNCTION_INFO, isCallable } from "./callable.ts";
import type { Args, Params } from "./params.ts";
import { isSteps, type Steps, type Thread, waitFor } from "./thread.ts";

/** An async implementation must not call Starlark after its first `await`. A generator (`Steps`) may at any time. */
export type Eventual = BuiltinResult | Promise<Value> | Steps;

export function waiting(
  declaration: FunctionDeclaration,
  implementation: (...args: never[]) => Eventual,
  isMethod: boolean,
): Builtin {
  const atOnce = (...args: never[]): BuiltinResult => {
    const result = implementation(...args);
    if (!(result instanceof Promise || isSteps(result))) return result;
    if (result instanceof Promise) result.catch(() => {});
    return fail(`\`${declaration.name}\` has to wait, which a callback of this kind cannot do`, {
      remedy: "call it before, and let the callback use the result",
    });
  };
  return new Builtin(declaration, atOnce, isMethod, (...args) => {
    const result = implementation(...args);
    return result instanceof Promise ? waitFor(result) : result;
  });
}

/** A function that may wait when it is called under `Thread.runSuspending`. */
export function waitingBuiltin<P extends Params = Record<never, never>>(
  declaration: FunctionDeclaration<P>,
  implementation: (args: Args<P>, thread: Thread) => Eventual,
): Builtin {
  return waiting(declaration, implementation, false);
}

export interface Callback<P extends Params> {
  /** The parameter that takes the function, or `None`. */
  readonly param: keyof P;
  /** An iterable of what the implementation calls it with, in order. */
  over(args: Args<P>): Value;
  /** Whether the implementation makes no more calls after this result. */
  stopsAt?(result: Value): boolean;
}

/** In suspendable code the calls are made first, and the implementation gets a function that repeats their results. */
export function callingBack<P extends Params>(
  declaration: FunctionDeclaration<P>,
  { param, over, stopsAt }: Callback<NoInfer<P>>,
  implementation: (args: Args<P>) => BuiltinResult,
): Builtin {
  function* steps(args: Args<P>, callee: Value): Steps {
    const iterable = over(args);
    const elements = beginSuspendableLoop(iterable) ?? elementsOf(iterable);
    const results: Value[] = [];
    try {
      for (const element of elements) {
        const result = yield* callSuspending(callee, [element]);
        results.push(result);
        if (stopsAt?.(result)) break;
      }
    } finally {
      endSuspendableLoop(iterable);
    }
    return implementation({ ...args, [param]: new Replay(results) }) ?? null;
  }
  return new Builtin(declaration, implementation, false, (args: Args<P>) => {
    const callee = args[param] as Value;
    return isCallable(callee) ? steps(args, callee) : implementation(args);
  });
}

class Replay extends StarlarkObject {
  private next = 0;

  constructor(private readonly results: readonly Value[]) {
    super();
  }

  get type(): TypeInfo {
    return FUNCTION_INFO;
  }

  override call(): Value {
    return this.results[this.next++];
  }
}
