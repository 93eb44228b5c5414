// Checks of types that need no call: of primitives, of types whose values carry a mark, and of unions of those.

import { boolType, stringType } from "../types/standard.ts";
import { anyType, noneType, type Type } from "../types/type.ts";
import type { Unit } from "./unit.ts";

/** Whether `variable` is of the type. `undefined` if only `matches` can tell. */
export function generateTypeTest(unit: Unit, type: Type, variable: string): string | undefined {
  if (type === anyType) return "true";
  if (type === noneType) return `(${variable}===null)`;
  if (type === stringType) return `(typeof ${variable}==="string")`;
  if (type === boolType) return `(typeof ${variable}==="boolean")`;
  if (type.mark) return `(${variable}?.${type.mark.field}===${unit.constant(type.mark.value)})`;
  const tests = type.alternatives?.map((member) => generateTypeTest(unit, member, variable));
  return tests?.every(Boolean) ? `(${tests.join("||")})` : undefined;
}
