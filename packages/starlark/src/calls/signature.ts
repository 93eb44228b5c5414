// A function's parameters, and the binding of arguments to them.

import { didYouMean } from "@bk/diagnostics";
import { fail } from "../errors.ts";
import { Dict } from "../values/dict.ts";
import type { Value } from "../values/object.ts";
import { Tuple } from "../values/sequences.ts";
import { argumentNames, type CallShape, type EntryPoint } from "./shape.ts";

export type ParameterKind = "positional" | "either" | "named" | "rest" | "namedRest";

export interface Parameter {
  readonly name: string;
  readonly kind: ParameterKind;
  readonly required: boolean;
}

/** Takes the call's site, then one slot for each parameter; `undefined` stands for its default. A receiver is `this`. */
export type Code = (this: unknown, site: number, ...slots: (Value | undefined)[]) => Value;

/** Where the arguments of a call go. */
export interface ArgumentRoute {
  /** How many positional arguments go to the first parameters. The rest go to `*args`. */
  readonly direct: number;
  /** For each named argument, the slot of its parameter, or -1 for `**kwargs`. */
  readonly slots: readonly number[];
  /** The keys of `**kwargs`. */
  readonly restNames: readonly string[];
}

type Adapter = (code: Code, restNames: readonly string[], tuple: typeof Tuple, dict: typeof Dict) => EntryPoint;

/** Cached by source text, since few distinct argument orders occur. */
const adapters = new Map<string, Adapter>();

export class Signature {
  private readonly maxPositional: number;
  private readonly restSlot: number;
  private readonly namedRestSlot: number;
  private readonly slotsByName = new Map<string, number>();
  private readonly plans = new WeakMap<CallShape, (code: Code) => EntryPoint>();

  constructor(
    readonly name: string,
    readonly parameters: readonly Parameter[],
  ) {
    this.maxPositional = parameters.filter(({ kind }) => kind === "positional" || kind === "either").length;

    this.restSlot = parameters.findIndex(({ kind }) => kind === "rest");
    this.namedRestSlot = parameters.findIndex(({ kind }) => kind === "namedRest");
    parameters.forEach(({ name, kind }, slot) => {
      if (kind === "either" || kind === "named") this.slotsByName.set(name, slot);
    });
  }

  /** Fails if the arguments do not fit. `names` are distinct, and that array never changes. */
  route(positional: number, names: readonly string[]): ArgumentRoute {
    const { parameters } = this;
    const direct = Math.min(positional, this.maxPositional);
    if (positional > direct && this.restSlot < 0) this.failTooMany(positional);
    const slots: number[] = [];
    const restNames: string[] = [];
    for (const name of names) {
      const slot = this.slotsByName.get(name) ?? -1;
      if (slot >= 0 && slot < direct) fail(`\`${this.name}\` got two values for \`${name}\``);
      if (slot < 0 && this.namedRestSlot < 0) this.failUnknown(name);
      if (slot < 0) restNames.push(name);
      slots.push(slot);
    }
    for (let slot = direct; slot < parameters.length; slot++) {
      if (parameters[slot].required && !slots.includes(slot)) this.failMissing(direct, slots);
    }
    return { direct, slots, restNames: restNames.length === names.length ? names : restNames };
  }

  /** The arguments of the code for a call. Its named values are `named`, and then `moreNamed`. */
  bind(
    site: number,
    { direct, slots, restNames }: ArgumentRoute,
    positional: readonly Value[],
    named: readonly Value[],
    moreNamed: readonly Value[] = named,
  ): Parameters<Code> {
    // Slot n is at n + 1, after the site.
    const bound = new Array(this.parameters.length + 1) as Parameters<Code>;
    bound[0] = site;
    for (let slot = 0; slot < direct; slot++) bound[slot + 1] = positional[slot];
    if (this.restSlot >= 0) bound[this.restSlot + 1] = new Tuple(positional.slice(direct));
    const restValues = new Array<Value>(restNames.length);
    for (let at = 0, restCount = 0; at < slots.length; at++) {
      const value = at < named.length ? named[at] : moreNamed[at - named.length];
      if (slots[at] < 0) restValues[restCount++] = value;
      else bound[slots[at] + 1] = value;
    }
    if (this.namedRestSlot >= 0) bound[this.namedRestSlot + 1] = new Dict(restNames, restValues);
    return bound;
  }

  /**
   * As `bind` does, but in JavaScript over `argumentNames`: the code of each slot, or `undefined` for its default.
   * The code may use `Tuple`, `Dict` and `restNames`.
   */
  generateSlots(shape: CallShape, { direct, slots }: ArgumentRoute): (string | undefined)[] {
    const names = argumentNames(shape);
    const [rest, named] = [names.slice(direct, shape.positional), names.slice(shape.positional)];
    return this.parameters.map(({ kind }, slot) => {
      if (kind === "rest") return rest.length > 0 ? `new Tuple([${rest}])` : "Tuple.empty";
      if (kind === "namedRest") return `new Dict(restNames,[${named.filter((_, at) => slots[at] < 0)}])`;
      return slot < direct ? names[slot] : named[slots.indexOf(slot)];
    });
  }

  /** An entry that passes arguments of `shape` to `code`. */
  link(shape: CallShape, code: Code): EntryPoint {
    let plan = this.plans.get(shape);
    if (!plan) {
      plan = this.plan(shape);
      this.plans.set(shape, plan);
    }
    return plan(code);
  }

  private plan(shape: CallShape): (code: Code) => EntryPoint {
    const route = this.route(shape.positional, shape.names);
    const slots = this.generateSlots(shape, route);
    const names = argumentNames(shape);
    if (slots.every((slot, at) => slot === names[at])) return (code) => code;
    const text = `"use strict";return(function(site,${names}){return code(site,${slots.map(String)})})`;
    const adapter = adapters.get(text) ?? (new Function("code", "restNames", "Tuple", "Dict", text) as Adapter);
    adapters.set(text, adapter);
    return (code) => adapter(code, route.restNames, Tuple, Dict);
  }

  private failTooMany(given: number): never {
    const count = this.maxPositional;
    const most =
      count === 0 ? "no positional arguments" : `at most ${count} positional argument${count > 1 ? "s" : ""}`;
    const named = this.parameters.find(({ kind }) => kind === "named");
    const remedy = named && `\`${named.name}\` can only be passed by name`;
    return fail(`\`${this.name}\` takes ${most}, but got ${given}`, { remedy });
  }

  private failUnknown(name: string): never {
    if (this.parameters.some((parameter) => parameter.name === name && parameter.kind === "positional")) {
      fail(`\`${this.name}\` takes \`${name}\` by position, not by name`);
    }
    const remedy = didYouMean(name, this.slotsByName.keys());
    return fail(`\`${this.name}\` has no parameter \`${name}\``, { remedy });
  }

  private failMissing(direct: number, slots: readonly number[]): never {
    const missing = this.parameters.filter(({ required }, slot) => required && slot >= direct && !slots.includes(slot));
    const names = missing.map(({ name }) => `\`${name}\``).join(", ");
    return fail(`\`${this.name}\` is missing the argument${missing.length > 1 ? "s" : ""} ${names}`);
  }
}
