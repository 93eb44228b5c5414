// Functions and methods written in TypeScript, each made from one declaration.

import { LARGE_SIZE, spend } from "../limits.ts";
import { anyType, failMismatch, generateTypeTest, type Type } from "../types/type.ts";
import { Dict } from "../values/dict.ts";
import type { Value } from "../values/object.ts";
import { Tuple } from "../values/sequences.ts";
import { Callable } from "./callable.ts";
import type { Args, Param, Params } from "./params.ts";
import { argumentNames, type CallShape, EntryParts, type EntryPoint } from "./shape.ts";
import { type Code, Signature } from "./signature.ts";
import { type Steps, state, type Thread } from "./thread.ts";

export interface FunctionDeclaration<P extends Params = Params> {
  readonly name: string;
  /** Markdown. */
  readonly doc: string;
  readonly params?: P;
  /** For the reference page; not checked. */
  readonly returns?: Type;
}

/** An implementation that returns nothing returns None. */
export type BuiltinResult = Value | ReturnType<() => void>;

type Implementation<R> = (...args: never[]) => R;

export class Builtin extends Callable {
  readonly name: string;
  private cachedSignature: Signature | undefined;
  private cachedCode: Code | undefined;
  private shortcuts: ((general: EntryPoint) => EntryPoint)[] | undefined;
  private cachedSuspendable: Callable | undefined;

  constructor(
    readonly declaration: FunctionDeclaration,
    private readonly implementation: Implementation<BuiltinResult | Steps>,
    private readonly isMethod = false,
    /** What suspendable code runs instead. */
    private readonly suspending?: Implementation<BuiltinResult | Steps>,
  ) {
    super();
    this.name = declaration.name;
  }

  get params(): [string, Param<unknown>][] {
    return Object.entries(this.declaration.params ?? {});
  }

  get signature(): Signature {
    this.cachedSignature ??= new Signature(
      this.name,
      this.params.map(([name, { kind, required }]) => ({ name, kind, required })),
    );
    return this.cachedSignature;
  }

  get code(): Code {
    if (this.cachedCode) return this.cachedCode;
    const slots = this.params.map((_, slot) => `a${slot}`);
    this.cachedCode = this.generate(slots, "this", slots, { mayBeAbsent: true });
    return this.cachedCode;
  }

  override get suspendable(): Callable {
    this.cachedSuspendable ??= this.suspending ? new Builtin(this.declaration, this.suspending, this.isMethod) : this;
    return this.cachedSuspendable;
  }

  /** Adds a fast path for calls with exactly `positional` arguments, which falls back to `general` for unusual ones. */
  addShortcut(positional: number, make: (general: EntryPoint) => EntryPoint): void {
    this.shortcuts ??= [];
    this.shortcuts[positional] = make;
  }

  protected override link(shape: CallShape): EntryPoint {
    const make = shape.names.length === 0 ? this.shortcuts?.[shape.positional] : undefined;
    if (!make) return this.generateFor(shape);
    let general: EntryPoint | undefined;
    return make((...args) => {
      general ??= this.generateFor(shape);
      return general(...args);
    });
  }

  private generateFor(shape: CallShape): EntryPoint {
    const route = this.signature.route(shape.positional, shape.names);
    const names = this.isMethod ? ["self", ...argumentNames(shape)] : argumentNames(shape);
    return this.generate(names, "self", this.signature.generateSlots(shape, route), route);
  }

  /** A function of `site` and `names` that checks `slots`, and runs the implementation. Absent slots cost nothing. */
  private generate(
    names: readonly string[],
    receiver: string,
    slots: readonly (string | undefined)[],
    { restNames, mayBeAbsent }: { readonly restNames?: readonly string[]; readonly mayBeAbsent?: boolean },
  ): Code {
    const { params } = this;
    const check = (slot: number, value: Value): void => this.check(params[slot][0], params[slot][1], value);
    const parts = new EntryParts({ run: this.implementation, check, areAll, state, spend, restNames, Tuple, Dict });
    let [checks, args] = ["", ""];
    params.forEach(([name, { kind, type, required, defaultValue }], n) => {
      const isMany = kind === "rest" || kind === "namedRest";
      const fallback = parts.nameOf(defaultValue);
      args += `${name === "__proto__" ? '["__proto__"]' : JSON.stringify(name)}:${slots[n] ? `v${n}` : fallback},`;
      if (!slots[n]) return;
      checks += `let v${n}=${slots[n]};`;
      if (mayBeAbsent && !required && !isMany) checks += `if(v${n}===undefined)v${n}=${fallback};else `;
      if (type === anyType) checks += ";";
      else if (kind === "rest") checks += `if(!areAll(v${n}.items,${parts.nameOf(type.matches)}))check(${n},v${n});`;
      else checks += `if(${isMany || `!${generateTypeTest(type, `v${n}`, parts.nameOf)}`})check(${n},v${n});`;
    });
    if (this.isMethod)
      checks += `if(typeof ${receiver}==="string"&&${receiver}.length>=${LARGE_SIZE})spend(${receiver}.length);`;
    const body = `state.site=site;${checks}
      const result=run(${this.isMethod ? `${receiver},` : ""}{${args}},state.thread);
      if(typeof result==="string"&&result.length>=${LARGE_SIZE})spend(result.length);return result??null`;
    return parts.generate<Code>(names, body);
  }

  private check(name: string, { kind, type }: Param<unknown>, value: Value): void {
    const values = kind === "rest" ? (value as Tuple).items : kind === "namedRest" ? (value as Dict).values() : [value];
    for (let at = 0; at < values.length; at++) {
      if (type.matches(values[at])) continue;
      const shown = kind === "namedRest" ? (value as Dict).keys()[at] : name;
      failMismatch(values[at], type, `argument \`${shown}\` of \`${this.name}\``);
    }
  }
}

function areAll(values: readonly Value[], matches: (value: Value) => boolean): boolean {
  for (let at = 0; at < values.length; at++) if (!matches(values[at])) return false;
  return true;
}

export function builtin<P extends Params = Record<never, never>>(
  declaration: FunctionDeclaration<P>,
  implementation: (args: Args<P>, thread: Thread) => BuiltinResult,
): Builtin {
  return new Builtin(declaration, implementation);
}
