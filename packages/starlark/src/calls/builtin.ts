// Functions and methods written in TypeScript, each made from one declaration.

import { spend } from "../limits.ts";
import { anyType, failMismatch, type Type } from "../types/type.ts";
import type { Dict } from "../values/dict.ts";
import type { Value } from "../values/object.ts";
import type { Tuple } from "../values/sequences.ts";
import { Callable, SuspendableForm } from "./callable.ts";
import type { Args, Param, Params } from "./params.ts";
import { type Code, Signature } from "./signature.ts";
import type { Steps } from "./steps.ts";
import { sites, state, type Thread } from "./thread.ts";

export interface FunctionDeclaration<P extends Params = Params> {
  readonly name: string;
  /** Markdown. */
  readonly doc: string;
  readonly params?: P;
  /** For the reference page; not checked. */
  readonly returns?: Type;
}

/** An implementation that returns nothing returns None. */
export type Result = Value | ReturnType<() => void>;

type Implementation<R = Result> = (...args: never[]) => R;

export class Builtin extends Callable {
  readonly name: string;
  private cachedSignature: Signature | undefined;
  private cachedCode: Code | undefined;
  private cachedSuspendable: Callable | undefined;

  constructor(
    readonly declaration: FunctionDeclaration,
    private readonly implementation: Implementation,
    private readonly isMethod = false,
    /** What suspendable code runs instead. */
    private readonly suspending?: Implementation<Result | Steps>,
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
    this.cachedCode ??= this.generateCode(this.implementation);
    return this.cachedCode;
  }

  override get suspendable(): Callable {
    this.cachedSuspendable ??= this.suspending ? new SuspendableForm(this, this.generateCode(this.suspending)) : this;
    return this.cachedSuspendable;
  }

  /** Each builtin has its own checking code, so that V8 can inline the checks and the implementation. */
  private generateCode(implementation: Implementation<unknown>): Code {
    const { params } = this;
    const constants = params.map(
      (_, n) => `const type${n}=params[${n}][1].type,default${n}=params[${n}][1].defaultValue;`,
    );
    const checks = params.map(([, { kind, type, required }], n) => {
      const isMany = kind === "rest" || kind === "namedRest";
      const check = type === anyType ? ";" : `if(${isMany || `!type${n}.matches(a${n})`})check(${n},a${n});`;
      return required || isMany ? check : `if(a${n}===undefined)a${n}=default${n};else ${check}`;
    });
    const args = params.map(([name], n) => `${name === "__proto__" ? '["__proto__"]' : JSON.stringify(name)}:a${n}`);
    const text = `"use strict";const[params,run,check,sites,state,spend]=parts;${constants.join("")}
      return function(site,${params.map((_, n) => `a${n}`).join()}){sites[state.depth]=site;${checks.join("")}
      const result=run(${this.isMethod ? "this," : ""}{${args.join()}},state.thread);
      if(typeof result==="string")spend(result.length);return result??null}`;
    const check = (slot: number, value: Value): void => this.check(params[slot][0], params[slot][1], value);
    return new Function("parts", text)([params, implementation, check, sites, state, spend]);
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

export function builtin<P extends Params = Record<never, never>>(
  declaration: FunctionDeclaration<P>,
  implementation: (args: Args<P>, thread: Thread) => Result,
): Builtin {
  return new Builtin(declaration, implementation);
}
