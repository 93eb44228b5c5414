// Checks of types in generated code. In line, V8 learns the values of each place apart, and most checks need no call.

import { anyType, noneType, type Type } from "./type.ts";

const MAX_ALTERNATIVES_IN_LINE = 8;

/** Gives the name by which generated code knows a value. */
export type Namer = (value: unknown) => string;

/** A JavaScript boolean: whether `variable` is of the type. Pass `site` unless the code has recorded it. */
export function generateTypeTest(type: Type, variable: string, nameOf: Namer, site?: number): string {
  if (type === anyType) return "true";
  if (type === noneType) return `(${variable}===null)`;
  const { alternatives, mark } = type;
  if (alternatives && alternatives.length <= MAX_ALTERNATIVES_IN_LINE)
    return `(${alternatives.map((member) => generateTypeTest(member, variable, nameOf, site)).join("||")})`;
  const call = (): string => `${nameOf(site === undefined ? type.matches : type.matchesAt(site))}(${variable})`;
  if (!mark) return call();
  const test =
    "primitive" in mark
      ? `typeof ${variable}==="${mark.primitive}"`
      : `${variable}?.${mark.field}===${nameOf(mark.value)}`;
  return mark.isOnAll ? `(${test})` : `(${test}||${call()})`;
}
