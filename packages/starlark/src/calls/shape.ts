// The form of a call's arguments, interned so that a callee can remember how to bind each form.

import type { Value } from "../values/object.ts";

/** Takes the call's site, then a method's receiver, then the positional and the named values of one shape. */
export type Entry = (site: number, ...values: Value[]) => Value;

export interface Shape {
  readonly positional: number;
  readonly names: readonly string[];
}

const shapes = new Map<string, Shape>();

/** `key` is the number of positional arguments, then each name, separated by commas. */
export function shapeOf(key: string): Shape {
  let shape = shapes.get(key);
  if (!shape) {
    const [positional, ...names] = key.split(",");
    shape = { positional: Number(positional), names };
    shapes.set(key, shape);
  }
  return shape;
}
