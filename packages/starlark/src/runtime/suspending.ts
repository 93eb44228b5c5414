// Calls in the suspendable form of generated code. Each gives the result, or the steps that lead to it.

import { Callable, call, entryOf } from "../calls/callable.ts";
import type { CallShape } from "../calls/shape.ts";
import { at, isSteps, type Steps } from "../calls/thread.ts";
import { Dict } from "../values/dict.ts";
import { isObject, typeOf, type Value } from "../values/object.ts";
import { concatArrays } from "../values/sequences.ts";
import { type AttributeSite, attribute } from "./dispatch.ts";
import { type callSpread, namedArguments } from "./spread.ts";

export function beginCall(callee: Value, shape: CallShape, site: number, values: Value[]): Value | Steps {
  at(site);
  if (isObject(callee) && callee.beginCall) {
    return callee.beginCall(values.slice(0, shape.positional), new Dict(shape.names, values.slice(shape.positional)));
  }
  return entryOf(callee instanceof Callable ? callee.suspendable : callee, shape)(site, ...values);
}

export function beginMethod(
  object: Value,
  name: AttributeSite,
  shape: CallShape,
  site: number,
  values: Value[],
): Value | Steps {
  const method = typeOf(object).methods.get(name.name);
  if (!method) return beginCall(attribute(object, name), shape, site, values);
  at(site);
  return method.suspendable.entry(shape)(site, object, ...values);
}

export function beginSpread(
  ...[callee, listed, named, rest, namedRest, cache]: Parameters<typeof callSpread>
): Value | Steps {
  const positional = cache.positional(listed, rest);
  const more = namedArguments(namedRest);
  return beginWithNames(callee, positional, cache.names(more), concatArrays(named, more.values()));
}

function beginWithNames(callee: Value, positional: Value[], names: readonly string[], named: Value[]): Value | Steps {
  if (callee instanceof Callable) return callee.suspendable.invoke(undefined, positional, names, named);
  const dict = new Dict(names, named);
  return isObject(callee) && callee.beginCall ? callee.beginCall(positional, dict) : call(callee, positional, dict);
}

/** Like `call`, but the callee may wait. */
export function* callSuspending(callee: Value, positional: Value[] = [], named?: Dict<string>): Steps {
  const begun = beginWithNames(callee, positional, named?.shareKeys() ?? [], [...(named?.values() ?? [])]);
  return isSteps(begun) ? yield* begun : begun;
}
