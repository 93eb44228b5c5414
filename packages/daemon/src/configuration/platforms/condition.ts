// What a `select` key or a compatibility entry asks of a configuration and of the buckconfig.

import { sameItems } from "../../general/collections.ts";
import type { Constraint } from "./configuration.ts";

export interface ConfigValue {
  readonly section: string;
  readonly key: string;
  readonly value: string;
}

export interface Condition {
  readonly constraints: readonly Constraint[];
  readonly values: readonly ConfigValue[];
}

/** Whether `a` asks for all that `b` does, and more. */
export function refines(a: Condition, b: Condition): boolean {
  return (
    a.constraints.length + a.values.length > b.constraints.length + b.values.length &&
    b.constraints.every((wanted) => a.constraints.some((each) => constraintsEqual(each, wanted))) &&
    b.values.every((wanted) => a.values.some((each) => valuesEqual(each, wanted)))
  );
}

export function conditionsEqual(a: Condition, b: Condition): boolean {
  return sameItems(a.constraints, b.constraints, constraintsEqual) && sameItems(a.values, b.values, valuesEqual);
}

function constraintsEqual(a: Constraint, b: Constraint): boolean {
  return a.setting === b.setting && a.value === b.value && a.defaultValue === b.defaultValue;
}

function valuesEqual(a: ConfigValue, b: ConfigValue): boolean {
  return a.section === b.section && a.key === b.key && a.value === b.value;
}
