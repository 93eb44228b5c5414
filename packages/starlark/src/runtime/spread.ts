// Calls with `*args` or `**kwargs`, for generated code.

import { Callable, call, declaredCallee } from "../calls/callable.ts";
import { argumentNames, type CallShape, EntryParts, type EntryPoint } from "../calls/shape.ts";
import type { ArgumentRoute, Signature } from "../calls/signature.ts";
import { at } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { Dict } from "../values/dict.ts";
import { elementsOf, type Value } from "../values/object.ts";
import { describeValue } from "../values/repr.ts";
import { concatArrays } from "../values/sequences.ts";
import { BoundMethod } from "./attributes.ts";

const REMEMBERED_CALLS = 4;

/** After this many calls with the same keys, generating code for them pays off. */
const CALLS_BEFORE_GENERATING = 300;
const MAX_GENERATED_ARGUMENTS = 100;

type Values = readonly Value[];
type Unpacker = (
  site: number,
  entry: EntryPoint,
  self: Value | undefined,
  positional: Values,
  named: Values,
  more: Values,
) => Value;

/** Calls of one signature with one number of positional arguments and one set of keys. */
class RememberedCall {
  private count = 0;
  private unpack: Unpacker | undefined = undefined;

  constructor(
    readonly signature: Signature,
    readonly keys: Values,
    readonly shape: CallShape,
    private readonly route: ArgumentRoute,
  ) {}

  run(site: number, callee: Callable, self: Value | undefined, positional: Values, named: Values, more: Values): Value {
    if (this.unpack) return this.unpack(site, callee.entry(this.shape), self, positional, named, more);
    if (++this.count === CALLS_BEFORE_GENERATING) this.generate(self !== undefined, named.length);
    return callee.code.apply(self, this.signature.bind(site, this.route, positional, named, more));
  }

  private generate(hasReceiver: boolean, listed: number): void {
    const { positional } = this.shape;
    const values = argumentNames(this.shape).map((_, at) => {
      if (at < positional) return `positional[${at}]`;
      return at < positional + listed ? `named[${at - positional}]` : `more[${at - positional - listed}]`;
    });
    if (values.length > MAX_GENERATED_ARGUMENTS) return;
    const body = `return entry(site,${hasReceiver ? "self," : ""}${values})`;
    this.unpack = new EntryParts({}).generate(["entry", "self", "positional", "named", "more"], body);
  }
}

/** A macro mostly passes on the same few sets of keys, so their routes are kept. */
export class SpreadSite {
  private readonly calls: RememberedCall[] = [];
  private misses = 0;

  constructor(
    /** Of the arguments that are written out. */
    readonly shape: CallShape,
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

  find({ signature }: Callable, positional: number, namedRest: Dict): RememberedCall {
    const { calls } = this;
    const keys = namedRest.keys();
    for (let at = 0; at < calls.length; at++) {
      const known = calls[at];
      if (known.signature === signature && known.shape.positional === positional && areSame(known.keys, keys))
        return known;
    }
    const names = this.names(namedRest);
    const made = new RememberedCall(signature, keys, { positional, names }, signature.route(positional, names));
    calls[this.misses++ % REMEMBERED_CALLS] = made;
    return made;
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
  const known = cache.find(declared, positional.length, more);
  return known.run(cache.site, declared, bound?.self, positional, named, more.values());
}
