// Generates calls. Every call that can reach Starlark code or the host is made here.

import type { Arguments, Call, Dot } from "../syntax/ast.ts";
import { isObject, STRING_INFO } from "../values/object.ts";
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
    const cache = unit.hoist(`new ${unit.use("SpreadSite")}(${shape},${site})`);
    const parts = [generateExpression(unit, callee), ...listed, ...spread, cache];
    return unit.suspendable ? finishCall(unit, unit.call("beginSpread", ...parts)) : unit.call("callSpread", ...parts);
  }
  const values = generateAll(unit, concatArrays(args.positional, args.named));
  if (unit.suspendable) {
    const rest = [shape, site, `[${values}]`];
    if (callee.kind !== "dot")
      return finishCall(unit, unit.call("beginCall", generateExpression(unit, callee), ...rest));
    const object = generateExpression(unit, callee.object);
    return finishCall(unit, unit.call("beginMethod", object, attributeSite(unit, callee), ...rest));
  }
  if (callee.kind === "dot" && unit.knownValue(callee) === undefined) {
    const cache = methodSite(unit, node, callee);
    const object = `t=${generateExpression(unit, callee.object)}`;
    // Reading `type` here lets V8 learn the receivers of this one call. A string has none.
    const method = STRING_INFO.methods.has(callee.name)
      ? unit.call("method", object, cache)
      : `((${object})?.type===${cache}.owner?${cache}.entry:${unit.call("method", "t", cache)})`;
    return `${method}(${site},t,${values})`;
  }
  const entry = unit.call("entry", generateExpression(unit, callee), shape, site);
  return `${isObject(unit.knownValue(callee)) ? unit.once(entry) : entry}(${site},${values})`;
}

export function methodSite(unit: Unit, { args, site }: Call, callee: Dot): string {
  return unit.hoist(
    `new ${unit.use("MethodSite")}(${attributeSite(unit, callee)},${generateShape(unit, args)},${site})`,
  );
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
