// Calls with `*args` or `**kwargs`, for generated code.

import { Callable, call, declaredCallee } from "../calls/callable.ts";
import type { Shape } from "../calls/shape.ts";
import type { Route, Signature } from "../calls/signature.ts";
import { at } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { Dict } from "../values/dict.ts";
import { elementsOf, type Value } from "../values/object.ts";
import { describeValue } from "../values/repr.ts";
import { concatArrays } from "../values/sequences.ts";
import { BoundMethod } from "./attributes.ts";

const REMEMBERED_CALLS = 4;

interface RememberedCall {
  readonly signature: Signature;
  readonly positional: number;
  readonly keys: readonly Value[];
  readonly route: Route;
}

/** A macro mostly passes on the same few sets of keys, so their routes are kept. */
export class SpreadSite {
  private readonly calls: RememberedCall[] = [];
  private misses = 0;

  constructor(
    /** Of the arguments that are written out. */
    readonly shape: Shape,
    readonly site: number,
  ) {}

  /** The positional arguments of a call. */
  positional(listed: Value[], rest: Value | undefined): Value[] {
    at(this.site);
    return rest === undefined ? listed : concatArrays(listed, elementsOf(rest));
  }

  /** The names of all its named arguments. That array never changes. */
  names(namedRest: Dict): readonly string[] {
    const { names } = this.shape;
    const keys = namedRest.shareKeys();
    for (const key of keys) {
      if (typeof key !== "string")
        fail(`the names of \`**\` arguments must be strings, but one is ${describeValue(key)}`);
      if (names.includes(key)) fail(`the argument \`${key}\` is given twice`);
    }
    return (names.length === 0 ? keys : concatArrays(names, keys)) as readonly string[];
  }

  route(callee: Callable, positional: number, namedRest: Dict): Route {
    const { calls } = this;
    const keys = namedRest.keys();
    for (let at = 0; at < calls.length; at++) {
      const known = calls[at];
      if (known.positional === positional && areSame(known.keys, keys) && known.signature === callee.signature)
        return known.route;
    }
    const names = this.names(namedRest);
    const { signature } = callee;
    const route = signature.route(positional, names);
    calls[this.misses++ % REMEMBERED_CALLS] = { signature, positional, keys, route };
    return route;
  }
}

function areSame(known: readonly Value[], keys: readonly Value[]): boolean {
  if (known === keys) return true;
  if (known.length !== keys.length) return false;
  for (let at = 0; at < keys.length; at++) if (known[at] !== keys[at]) return false;
  return true;
}

export function namedArguments(namedRest: Value | undefined): Dict {
  if (namedRest instanceof Dict) return namedRest;
  return namedRest === undefined
    ? Dict.empty
    : fail(`the argument after \`**\` must be a dict, but is ${describeValue(namedRest)}`);
}

/** `listed` and `named` are the arguments that are written out. */
export function callSpread(
  callee: Value,
  listed: Value[],
  named: Value[],
  rest: Value | undefined,
  namedRest: Value | undefined,
  cache: SpreadSite,
): Value {
  const positional = cache.positional(listed, rest);
  const more = namedArguments(namedRest);
  const bound = callee instanceof BoundMethod ? callee : undefined;
  const declared = callee instanceof Callable ? callee : (bound?.method ?? declaredCallee(callee));
  if (!declared) return call(callee, positional, new Dict(cache.names(more), concatArrays(named, more.values())));
  const route = cache.route(declared, positional.length, more);
  return declared.code.apply(bound?.self, declared.signature.bind(cache.site, route, positional, named, more.values()));
}
