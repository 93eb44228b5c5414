// Generates calls. Every call that can reach Starlark code or the host is made here.

import type { ArgumentRoute, Signature } from "../calls/signature.ts";
import { StarlarkError } from "../errors.ts";
import { StarlarkFunction } from "../runtime/function.ts";
import type { Arguments, Call, Expression } from "../syntax/ast.ts";
import { isObject, STRING_INFO } from "../values/object.ts";
import { concatArrays } from "../values/sequences.ts";
import { generateIntrinsic } from "./intrinsics.ts";
import { attributeSite, generateAll, generateShape, methodSite, type Unit } from "./unit.ts";

export function generateCall(unit: Unit, node: Call): string {
  const { callee, args, site } = node;
  const isSpread = args.rest !== undefined || args.namedRest !== undefined;
  const intrinsic = isSpread ? undefined : generateIntrinsic(unit, node);
  if (intrinsic) return intrinsic;

  const direct = isSpread || unit.suspendable ? undefined : generateDirectCall(unit, node);
  if (direct) return direct;

  const shape = generateShape(unit, args);
  if (isSpread) {
    const listed = [args.positional, args.named].map((values) => `[${generateAll(unit, values)}]`);
    const spread = [args.rest, args.namedRest].map((part) => (part ? unit.expression(part) : "undefined"));
    const cache = unit.hoist(`new ${unit.use("SpreadSite")}(${shape},${site})`);
    const parts = [unit.expression(callee), ...listed, ...spread, cache];
    return unit.suspendable ? finishCall(unit, unit.call("beginSpread", ...parts)) : unit.call("callSpread", ...parts);
  }
  const values = generateAll(unit, concatArrays(args.positional, args.named));
  if (unit.suspendable) {
    const rest = [shape, site, `[${values}]`];
    if (callee.kind !== "dot") return finishCall(unit, unit.call("beginCall", unit.expression(callee), ...rest));
    const object = unit.expression(callee.object);
    return finishCall(unit, unit.call("beginMethod", object, attributeSite(unit, callee), ...rest));
  }
  if (callee.kind === "dot" && unit.knownValue(callee) === undefined) {
    const cache = methodSite(unit, node, callee);
    const object = `t=${unit.expression(callee.object)}`;
    // Reading `type` here lets V8 learn the receivers of this one call. A string has none.
    const method = STRING_INFO.methods.has(callee.name)
      ? `(typeof(${object})==="string"?${unit.once(unit.call("method", "t", cache))}:${unit.call("method", "t", cache)})`
      : `((${object})?.type===${cache}.owner?${cache}.entry:${unit.call("method", "t", cache)})`;
    return `${method}(${site},t,${values})`;
  }
  const entry = unit.call("entry", unit.expression(callee), shape, site);
  return `${isObject(unit.knownValue(callee)) ? unit.once(entry) : entry}(${site},${values})`;
}

/** A call of a known Starlark function, with each argument in its parameter's place, which saves a call in between. */
function generateDirectCall(unit: Unit, { callee, args, site }: Call): string | undefined {
  const known = unit.knownValue(callee);
  if (!(known instanceof StarlarkFunction)) return undefined;
  const { positional, named, names } = args;
  const route = routeIfAny(known.signature, args);
  if (!route) return undefined;
  const slots = known.signature.parameters.map(({ kind }, slot) => {
    if (kind === "rest") return positional.slice(route.direct);
    if (kind === "namedRest") return named.filter((_, at) => route.slots[at] < 0);
    const given = slot < route.direct ? positional[slot] : named[route.slots.indexOf(slot)];
    return given ? [given] : [];
  });
  if (names.length > 0) {
    const inWrittenOrder = concatArrays(positional, named).filter((node) => !isInert(unit, node));
    const inSlotOrder = slots.flat().filter((node) => !isInert(unit, node));
    if (inSlotOrder.some((node, at) => node !== inWrittenOrder[at])) return undefined;
  }
  const values = known.signature.parameters.map(({ kind }, slot) => {
    const code = generateAll(unit, slots[slot]);
    if (kind === "rest") return unit.call("newTuple", `[${code}]`);
    return kind === "namedRest"
      ? unit.call("newDict", unit.constant(route.restNames), `[${code}]`)
      : code || "undefined";
  });
  while (values.at(-1) === "undefined") values.pop();
  return `${unit.once(`${unit.constant(known)}.code`)}(${site},${values})`;
}

/** A call that does not fit fails only if it is reached. */
function routeIfAny(signature: Signature, { positional, names }: Arguments): ArgumentRoute | undefined {
  try {
    return signature.route(positional.length, names);
  } catch (error) {
    if (error instanceof StarlarkError) return undefined;
    throw error;
  }
}

/** Whether it can neither fail nor be affected by the evaluation of another argument. */
function isInert(unit: Unit, node: Expression): boolean {
  return (node.kind === "name" && node.assigned) || unit.knownValue(node) !== undefined;
}

function finishCall(unit: Unit, begun: string): string {
  return `(${unit.call("isSteps", `t=${begun}`)}?yield*t:t)`;
}
