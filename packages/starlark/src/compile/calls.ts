// Generates calls. Every call that can reach Starlark code or the host is made here.

import type { Arguments, Call } from "../syntax/ast.ts";
import { isObject } from "../values/object.ts";
import { concatArrays } from "../values/sequences.ts";
import { attributeSite, generateAll, generateExpression } from "./expressions.ts";
import { generateIntrinsic } from "./intrinsics.ts";
import { stringLiteral, type Unit } from "./unit.ts";

export function generateCall(unit: Unit, node: Call): string {
  const { callee, args, site } = node;
  const isSpread = args.rest !== undefined || args.namedRest !== undefined;
  const intrinsic = isSpread ? undefined : generateIntrinsic(unit, node);
  if (intrinsic) return intrinsic;

  const shape = generateShape(unit, args);
  if (isSpread) {
    const listed = [args.positional, args.named].map((values) => `[${generateAll(unit, values)}]`);
    const spread = [args.rest, args.namedRest].map((part) => (part ? generateExpression(unit, part) : "undefined"));
    const parts = [generateExpression(unit, callee), shape, ...listed, ...spread, site];
    if (!unit.suspendable) return unit.call("callSpread", ...parts);
    return finishCall(unit, unit.call("callSpread", ...parts, unit.use("beginWithNames")));
  }
  const values = generateAll(unit, concatArrays(args.positional, args.named));
  if (unit.suspendable) {
    const rest = [shape, site, `[${values}]`];
    if (callee.kind !== "dot")
      return finishCall(unit, unit.call("beginCall", generateExpression(unit, callee), ...rest));
    const object = generateExpression(unit, callee.object);
    return finishCall(unit, unit.call("beginMethod", object, attributeSite(unit, callee), ...rest));
  }
  if (callee.kind === "dot") {
    const cache = unit.hoist(`new ${unit.use("MethodSite")}(${attributeSite(unit, callee)},${shape},${site})`);
    return `${unit.call("method", `t=${generateExpression(unit, callee.object)}`, cache)}.call(t,${site},${values})`;
  }
  const entry = unit.call("entry", generateExpression(unit, callee), shape, site);
  return `${isObject(unit.knownValue(callee)) ? unit.once(entry) : entry}(${site},${values})`;
}

function finishCall(unit: Unit, begun: string): string {
  return `(${unit.call("isSteps", `t=${begun}`)}?yield*t:t)`;
}

export function generateShape(unit: Unit, args: Arguments): string {
  return unit.hoist(unit.call("shapeOf", stringLiteral(shapeKey(args))));
}

export function shapeKey({ positional, names }: Arguments): string {
  return names.length === 0 ? `${positional.length}` : `${positional.length},${names.join()}`;
}
