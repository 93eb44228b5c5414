// The form of a call's arguments, interned so that a callee can remember how to bind each form.

import type { Value } from "../values/object.ts";

/** Takes the call's site, then a method's receiver, then the positional and the named values of one shape. */
export type EntryPoint = (site: number, ...values: Value[]) => Value;

export interface CallShape {
  readonly positional: number;
  readonly names: readonly string[];
}

const shapes = new Map<string, CallShape>();

/** `key` is the number of positional arguments, then each name, separated by commas. */
export function shapeOf(key: string): CallShape {
  let shape = shapes.get(key);
  if (!shape) {
    const [positional, ...names] = key.split(",");
    shape = { positional: Number(positional), names };
    shapes.set(key, shape);
  }
  return shape;
}

/** The names of the arguments in an entry's code, after `site`. */
export function argumentNames({ positional, names }: CallShape): string[] {
  return Array.from({ length: positional + names.length }, (_, at) => `a${at}`);
}

let generatedCount = 0;

/** The values that a generated entry can name. */
export class EntryParts {
  private readonly names: string[];
  private readonly values: unknown[];

  constructor(named: object) {
    this.names = Object.keys(named);
    this.values = Object.values(named);
  }

  readonly nameOf = (value: unknown): string => {
    if (value === undefined || value === null || typeof value === "boolean") return `${value}`;
    const name = `c${this.values.push(value)}`;
    this.names.push(name);
    return name;
  };

  /** A function of `site` and `names`. */
  generate<F = EntryPoint>(names: readonly string[], body: string): F {
    // The number makes the text unique. V8 shares type feedback among identical sources, which stops inlining.
    const text = `"use strict";${++generatedCount};return(function(site,${names}){${body}})`;
    return new Function(this.names.join(), text)(...this.values);
  }
}
