// `partial`: a function with some of its arguments given.

import { builtin } from "../calls/builtin.ts";
import { call, FUNCTION_INFO } from "../calls/callable.ts";
import { p } from "../calls/params.ts";
import type { Steps } from "../calls/thread.ts";
import { fail } from "../errors.ts";
import { callSuspending } from "../runtime/suspending.ts";
import { t } from "../types/standard.ts";
import type { Dict } from "../values/dict.ts";
import { identityHash } from "../values/equality.ts";
import { StarlarkObject, type TypeInfo, type Value } from "../values/object.ts";
import { repr } from "../values/repr.ts";
import type { Tuple } from "../values/sequences.ts";

class Partial extends StarlarkObject {
  constructor(
    private readonly func: Value,
    private readonly args: Tuple,
    private readonly kwargs: Dict<string>,
  ) {
    super();
  }

  get type(): TypeInfo {
    return FUNCTION_INFO;
  }

  override call(positional: Value[], named: Dict<string>): Value {
    return call(this.func, this.args.items.concat(positional), this.merge(named));
  }

  override beginCall(positional: Value[], named: Dict<string>): Steps {
    return callSuspending(this.func, this.args.items.concat(positional), this.merge(named));
  }

  private merge(named: Dict<string>): Dict<string> {
    const repeated = named.keys().find((name) => this.kwargs.has(name));
    if (repeated !== undefined) fail(`the argument \`${repeated}\` is given twice: \`partial\` already has it`);
    const merged = this.kwargs.copy();
    merged.update(named);
    return merged;
  }

  override hash(): number {
    return identityHash(this);
  }

  override repr(): string {
    // Unlike `join`, `+` copies nothing, so a text that would be too long is refused before it is made.
    const listed = (parts: string[]): string => parts.reduce((text, part, at) => text + (at > 0 ? "," : "") + part, "");
    const named = this.kwargs.entries().map(([name, value]) => `${name}:${repr(value)}`);
    return `partial(${repr(this.func)}, *[${listed(this.args.items.map(repr))}], **{${listed(named)}})`;
  }

  override onFreeze(visit: (child: Value) => void): void {
    for (const part of [this.func, this.args, this.kwargs]) visit(part);
  }
}

export const partialFunction = builtin(
  {
    name: "partial",
    doc: "A function that calls `func` with these arguments, and then its own.",
    params: { func: p.positional(t.any), args: p.rest(t.any), kwargs: p.namedRest(t.any) },
    returns: t.callable,
  },
  ({ func, args, kwargs }) => new Partial(func, args, kwargs),
);
