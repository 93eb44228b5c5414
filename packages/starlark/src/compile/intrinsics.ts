// Faster code for common uses of the library. Each generator returns `undefined` unless it can give the same result.

import { isinstanceFunction } from "../library/typing.ts";
import { getattrFunction, lenFunction, typeType } from "../library/universe.ts";
import { parseTemplate } from "../runtime/format.ts";
import type { RuntimeName } from "../runtime/runtime.ts";
import {
  type Arguments,
  type Binary,
  type Call,
  type Expression,
  type Interpolation,
  isStringLiteral,
} from "../syntax/ast.ts";
import { stringType, structType } from "../types/standard.ts";
import { generateTypeTest } from "../types/type.ts";
import { isObject } from "../values/object.ts";
import { attributeSite, generateAll, generateShape, stringLiteral, type Unit } from "./unit.ts";

/** For a call without `*` or `**`. */
export function generateIntrinsic(unit: Unit, { callee, args, site }: Call): string | undefined {
  if (callee.kind === "dot" && callee.name === "format" && isStringLiteral(callee.object)) {
    return generateFormat(unit, callee.object.value, args, site);
  }
  const known = unit.knownValue(callee);
  const { positional, named } = args;
  if (known === structType && positional.length === 0) {
    return unit.call("newStruct", unit.hoist(`${generateShape(unit, args)}.names`), `[${generateAll(unit, named)}]`);
  }
  if (known === undefined || named.length > 0) return undefined;
  if (positional.length === 1) {
    if (known === lenFunction) return unit.call("lengthOf", generateAll(unit, positional), site);
    if (known === stringType) return unit.call("strAt", generateAll(unit, positional), site);
    if (known === typeType) return unit.call("typeName", generateAll(unit, positional));
  }
  if (known === isinstanceFunction && positional.length === 2) {
    const typeValue = unit.knownValue(positional[1]);
    const type = isObject(typeValue) ? typeValue.asType?.() : undefined;
    if (type) return `(t=${unit.expression(positional[0])},${generateTypeTest(type, "t", unit.constant, site)})`;
  }
  if (known === getattrFunction && positional.length === 3 && isStringLiteral(positional[1])) {
    const cache = attributeSite(unit, { name: positional[1].value, site });
    return unit.call("attributeOr", generateAll(unit, [positional[0], positional[2]]), cache);
  }
  return undefined;
}

/** `"…".format(…)` whose fields use each argument once, in order. */
function generateFormat(unit: Unit, template: string, args: Arguments, site: number): string | undefined {
  const parsed = parseTemplate(template);
  if ("problem" in parsed) return undefined;
  const keys = [...args.positional.keys(), ...args.names];
  const fields = parsed.filter((part) => typeof part !== "string");
  const values = args.positional.concat(args.named);
  if (fields.length !== keys.length || fields.some(({ key }, at) => key !== keys[at])) return undefined;
  if (!canConvertEarly(values)) return undefined;
  let next = 0;
  const parts = parsed.map((part) => (typeof part === "string" ? part : { ...part, value: values[next++] }));
  return generateConcatenation(unit, parts, site);
}

/** `"…" % …` with only `%s` and `%d`. */
export function generatePercent(unit: Unit, { left, right, site }: Binary): string | undefined {
  if (!isStringLiteral(left) || /%(?![sd])/.test(left.value)) return undefined;
  const [first, ...pieces] = left.value.split("%");
  const values = right.kind === "tuple" ? right.items : [right];
  if (values.length !== pieces.length || !canConvertEarly(values)) return undefined;
  const converted = pieces.map((piece, at) => {
    const helper = right.kind === "tuple" ? "convertAt" : "convertOperandAt";
    const text = unit.call(helper, stringLiteral(piece[0]), unit.expression(values[at]), site);
    return piece.length > 1 ? `+${text}+${stringLiteral(piece.slice(1))}` : `+${text}`;
  });
  return `(${stringLiteral(first)}${converted.join("")})`;
}

/** The form of `add` that suits a value like that of `node`. A wrong guess is only slower. */
export function likelyAddition(unit: Unit, node: Expression): RuntimeName | undefined {
  if (node.kind === "binary" && node.operator === "+")
    return likelyAddition(unit, node.right) ?? likelyAddition(unit, node.left);
  if (node.kind === "list" || node.kind === "comprehension") return "addLists";
  if (node.kind === "call") return unit.knownValue(node.callee) === lenFunction ? "addInts" : undefined;
  const known = unit.knownValue(node);
  return typeof known === "string" ? "addStrings" : typeof known === "number" ? "addInts" : undefined;
}

/** Whether no argument can change an earlier one, which would already have become text. */
function canConvertEarly(values: readonly Expression[]): boolean {
  return values.slice(1).every(isPlainRead);
}

function isPlainRead(node: Expression): boolean {
  if (node.kind === "index") return isPlainRead(node.object) && isPlainRead(node.key);
  return node.kind === "dot" ? isPlainRead(node.object) : node.kind === "name" || node.kind === "literal";
}

export function generateConcatenation(unit: Unit, parts: readonly (string | Interpolation)[], site: number): string {
  const pieces = parts
    .filter((part) => part !== "")
    .map((part) =>
      typeof part === "string"
        ? stringLiteral(part)
        : part.conversion === "str"
          ? `(typeof(t=${unit.expression(part.value)})==="string"?t:${unit.call("strAt", "t", site)})`
          : unit.call("reprAt", unit.expression(part.value), site),
    );
  return `(${pieces.join("+") || '""'})`;
}
