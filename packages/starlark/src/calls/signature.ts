// A function's parameters, and the binding of arguments to them.

import { didYouMean } from "@bk/diagnostics";
import { fail } from "../errors.ts";
import { Dict } from "../values/dict.ts";
import type { Value } from "../values/object.ts";
import { Tuple } from "../values/sequences.ts";
import type { Entry, Shape } from "./shape.ts";

export type ParameterKind = "positional" | "either" | "named" | "rest" | "namedRest";

export interface Parameter {
  readonly name: string;
  readonly kind: ParameterKind;
  readonly required: boolean;
}

/** Takes the call's site, then one slot for each parameter; `undefined` stands for its default. */
export type Code = (this: unknown, site: number, ...slots: (Value | undefined)[]) => Value;

type Adapter = (code: Code, restNames: readonly string[], tuple: typeof Tuple, dict: typeof Dict) => Entry;

/** By their text: few ways of shuffling arguments occur. */
const adapters = new Map<string, Adapter>();

export class Signature {
  private readonly maxPositional: number;
  private readonly restSlot: number;
  private readonly namedRestSlot: number;
  private readonly slotsByName = new Map<string, number>();
  private readonly plans = new Map<Shape, (code: Code) => Entry>();
  private readonly blank: readonly (Value | undefined)[];

  constructor(
    readonly name: string,
    readonly parameters: readonly Parameter[],
  ) {
    this.maxPositional = parameters.filter(({ kind }) => kind === "positional" || kind === "either").length;
    this.blank = Array.from({ length: parameters.length + 1 }, () => undefined);
    this.restSlot = parameters.findIndex(({ kind }) => kind === "rest");
    this.namedRestSlot = parameters.findIndex(({ kind }) => kind === "namedRest");
    parameters.forEach(({ name, kind }, slot) => {
      if (kind === "either" || kind === "named") this.slotsByName.set(name, slot);
    });
  }

  /** The arguments of the code for a call. `names` are distinct, and that array never changes. */
  bind(
    site: number,
    positional: readonly Value[],
    names: readonly string[],
    named: readonly Value[],
  ): Parameters<Code> {
    const { parameters, maxPositional } = this;
    // Slot n is at n + 1, after the site.
    const bound = this.blank.slice() as Parameters<Code>;
    bound[0] = site;
    const direct = Math.min(positional.length, maxPositional);
    for (let slot = 0; slot < direct; slot++) bound[slot + 1] = positional[slot];
    if (this.restSlot >= 0) bound[this.restSlot + 1] = new Tuple(positional.slice(direct));
    else if (positional.length > direct) this.failTooMany(positional.length);

    if (this.slotsByName.size === 0 && this.namedRestSlot >= 0)
      bound[this.namedRestSlot + 1] = new Dict(names, named.slice());
    else this.bindNamed(bound, direct, names, named);
    for (let slot = direct; slot < parameters.length; slot++) {
      if (bound[slot + 1] === undefined && parameters[slot].required) this.failMissing(bound.slice(1));
    }
    return bound;
  }

  private bindNamed(bound: Parameters<Code>, direct: number, names: readonly string[], named: readonly Value[]): void {
    const restNames: string[] = [];
    const restValues: Value[] = [];
    for (let at = 0; at < names.length; at++) {
      const slot = this.slotsByName.get(names[at]);
      if (slot === undefined) {
        if (this.namedRestSlot < 0) this.failUnknown(names[at]);
        restNames.push(names[at]);
        restValues.push(named[at]);
      } else if (slot < direct) fail(`\`${this.name}\` got two values for \`${names[at]}\``);
      else bound[slot + 1] = named[at];
    }
    if (this.namedRestSlot >= 0) bound[this.namedRestSlot + 1] = new Dict(restNames, restValues);
  }

  /** An entry that passes arguments of `shape` to `code`. */
  link(shape: Shape, code: Code): Entry {
    let plan = this.plans.get(shape);
    if (!plan) {
      plan = this.plan(shape);
      this.plans.set(shape, plan);
    }
    return plan(code);
  }

  /** Binds the numbers of the arguments, to learn where each goes. */
  private plan({ positional, names }: Shape): (code: Code) => Entry {
    const numbers = Array.from({ length: positional + names.length }, (_, at) => at);
    const [, ...slots] = this.bind(0, numbers.slice(0, positional), names, numbers.slice(positional));
    if (slots.every((slot, at) => slot === (at < numbers.length ? at : undefined))) return (code) => code;

    const list = (items: readonly Value[]): string => items.map((item) => `a${item}`).join();
    const passed = slots.map((slot) => {
      if (slot instanceof Tuple) return slot.items.length > 0 ? `new Tuple([${list(slot.items)}])` : "Tuple.empty";
      if (slot instanceof Dict) return `new Dict(names,[${list(slot.values())}])`;
      return slot === undefined ? "undefined" : `a${slot}`;
    });
    const text = `"use strict";return(function(site,${list(numbers)}){return code.call(this,site,${passed.join()})})`;
    const adapter = adapters.get(text) ?? (new Function("code", "names", "Tuple", "Dict", text) as Adapter);
    adapters.set(text, adapter);
    const restNames = (slots[this.namedRestSlot] as Dict<string> | undefined)?.keys() ?? [];
    return (code) => adapter(code, restNames, Tuple, Dict);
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

  private failMissing(slots: readonly (Value | undefined)[]): never {
    const missing = this.parameters.filter(({ required }, slot) => required && slots[slot] === undefined);
    const names = missing.map(({ name }) => `\`${name}\``).join(", ");
    return fail(`\`${this.name}\` is missing the argument${missing.length > 1 ? "s" : ""} ${names}`);
  }
}
