// Turns the Starlark values of a command line into plain data, once the analysis that made them has ended.

import { Sequence, type Value, work } from "@bk/starlark";
import { CellPathValue, CellRootValue, ProjectRootValue } from "../../loading/globals/labels.ts";
import { Argument } from "./argument.ts";
import { checkNesting, failNotArgument, isLabel, runInfo } from "./kinds.ts";
import { type Arg, group, type Location } from "./plain.ts";

/** An argument that `relative_to` accepts. */
export interface Locatable {
  locate(): Location;
}

const PROJECT_ROOT: Location = { kind: "root" };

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

export function locate(value: Value): Location {
  if (value instanceof CellPathValue) return { kind: "cell", cell: value.path.cell, path: value.path.path };
  if (value instanceof CellRootValue) return { kind: "cell", cell: value.cell, path: "" };
  if (value instanceof ProjectRootValue) return PROJECT_ROOT;
  return value instanceof Argument && "locate" in value ? (value as Locatable).locate() : failNotArgument(value);
}
