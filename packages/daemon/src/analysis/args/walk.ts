// What scanning and rendering share: going through nested arguments, to a limited depth and size.

import { UserError } from "@bk/diagnostics";
import { checkParts, fail, Thread, work } from "@bk/starlark";
import type { PathResolver } from "../layout.ts";

const MAX_ARGUMENT_NESTING = 1000;

export function checkNesting(depth: number): void {
  if (depth > MAX_ARGUMENT_NESTING) {
    fail(`this value contains itself, or is nested more than ${MAX_ARGUMENT_NESTING} deep`, {
      remedy: "collect what comes from dependencies in a transitive set",
    });
  }
}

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

// Rendering happens long after the rule has run, perhaps in another daemon, but must still stop on Ctrl-C.

/** It has no place, since a plan holds none: a comment added to a rule would change the plan. */
export class RenderError extends UserError {}

export function rendering<T>({ poll }: PathResolver, render: () => T): T {
  try {
    return new Thread({ poll }).run(render);
  } catch (error) {
    throw error instanceof UserError ? new RenderError(error.message, error.diagnostic) : error;
  }
}
