// What scanning and rendering share: going through nested arguments, to a limited depth and size.

import { checkParts, work } from "@bk/starlark";
import { checkNesting } from "./kinds.ts";

export abstract class ArgumentWalk<Item> {
  declare protected depth: number;
  declare protected parts: number;

  constructor() {
    this.depth = 0;
    this.parts = 0;
  }

  /** An argument, or a list of them. */
  abstract add(value: Item): this;

  addAll(values: readonly Item[]): this {
    checkNesting(++this.depth);
    this.count(values.length);
    for (let at = 0; at < values.length; at++) this.add(values[at]);
    this.depth--;
    return this;
  }

  protected count(parts: number): void {
    this.parts += parts;
    checkParts(this.parts);
    work(parts);
  }
}
