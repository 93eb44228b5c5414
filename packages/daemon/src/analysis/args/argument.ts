// The Starlark values that can stand on a command line: which they are, and how they become plain data.

import {
  checkParts,
  describeValue,
  fail,
  List,
  p,
  Sequence,
  StarlarkObject,
  Type,
  type Value,
  work,
} from "@bk/starlark";
import { ConfiguredProvidersLabelValue } from "../../configuration/starlark/values.ts";
import { CellPathValue, CellRootValue, ProjectRootValue, TargetLabelValue } from "../../loading/globals/labels.ts";
import { ProviderType } from "../../loading/providers/index.ts";
import { type Arg, type ArgLocation, group } from "./plain.ts";
import type { Scan } from "./scan.ts";
import { checkNesting } from "./walk.ts";

/** Strings, labels, cell paths and `RunInfo` are arguments too, though not of this class. */
export abstract class Argument extends StarlarkObject {
  /** Reports the artifacts that it holds. */
  abstract scan(scan: Scan): void;
  /** Its plain form. `depth` counts the lists and `cmd_args` around it. */
  abstract lower(depth: number): Arg;
}

/** Not frozen: a loop that has once seen a frozen array is slow for all others. */
export const NO_VALUES: readonly (Value & never)[] = [];

// Which values are arguments.

/** Its constructor is declared with the other providers. */
export const runInfo = new ProviderType({
  name: "RunInfo",
  doc: "How to run a target: with `bk run`, in `$(exe …)`, or as a part of another rule's command line.",
  fields: {
    args: p.named(new Type<Argument>("cmd_args", (value) => value instanceof Argument)).doc("The command."),
  },
});

export function isArgument(value: Value): boolean {
  return (
    typeof value === "string" ||
    value instanceof Argument ||
    runInfo.matches(value) ||
    isLabel(value) ||
    value instanceof CellPathValue ||
    value instanceof CellRootValue ||
    value instanceof ProjectRootValue
  );
}

export function isLabel(value: Value): value is TargetLabelValue | ConfiguredProvidersLabelValue {
  return value instanceof TargetLabelValue || value instanceof ConfiguredProvidersLabelValue;
}

export const argumentType: Type = new Type("ArgLike", isArgument);

/** `flatten` checks what is inside the lists. */
export const argumentsType: Type = new Type("ArgLike | list", (value) => value instanceof List || isArgument(value));

/** The arguments among `values`, which are of `argumentsType`, and in nested lists, in a new array with no spare room. */
export function flattened(values: readonly Value[]): Value[] {
  let at = 0;
  while (at < values.length && !(values[at] instanceof List)) at++;
  if (at === values.length) return values.slice();
  const items: Value[] = [];
  for (at = 0; at < values.length; at++) flatten(values[at], items);
  return items.slice();
}

/** Appends an argument, or those in nested lists. */
export function flatten(value: Value, into: Value[]): Value[] {
  flattenAt(0, value, into, into.length);
  return into;
}

/** Returns `parts` with those of `value` added. Lists count too, since empty ones can take any time and add nothing. */
function flattenAt(depth: number, value: Value, into: Value[], parts: number): number {
  if (!(value instanceof List)) {
    into.push(isArgument(value) ? value : failNotArgument(value));
    return parts;
  }
  const { items } = value;
  let total = parts + items.length;
  checkNesting(depth);
  checkParts(total);
  work(items.length);
  for (let at = 0; at < items.length; at++) total = flattenAt(depth + 1, items[at], into, total);
  return total;
}

function failNotArgument(value: Value): never {
  return fail(`${describeValue(value)} cannot be on a command line`, {
    remedy: "an `ArgLike` is a string, an artifact, a label, a `cmd_args`, a `RunInfo` or a projection of a set",
  });
}

// Lowering: turning them into plain data, once the analysis that made them has ended.

/** An argument that `relative_to` accepts. */
export interface Locatable {
  locate(): ArgLocation;
}

const PROJECT_ROOT: ArgLocation = { kind: "root" };

/** `depth` counts the lists and `cmd_args` around the value. */
export function lowerArg(value: Value, depth = 0): Arg {
  if (typeof value === "string") return value;
  if (value instanceof Argument) return value.lower(depth);
  if (value instanceof Sequence) return group(lowerAll(value.items, depth));
  if (runInfo.matches(value)) return lowerArg(value.field("args"), depth);
  return isLabel(value) ? `${value.label}` : locate(value);
}

export function lowerAll(values: readonly Value[], depth: number): Arg[] {
  checkNesting(depth + 1);
  work(values.length);
  return values.map((value) => lowerArg(value, depth + 1));
}

export function locate(value: Value): ArgLocation {
  if (value instanceof CellPathValue) return { kind: "cell", cell: value.path.cell, path: value.path.path };
  if (value instanceof CellRootValue) return { kind: "cell", cell: value.cell, path: "" };
  if (value instanceof ProjectRootValue) return PROJECT_ROOT;
  return value instanceof Argument && "locate" in value ? (value as Locatable).locate() : failNotArgument(value);
}
