// Generates the JavaScript of `for` statements and comprehensions.

import { enumerateFunction } from "../library/iteration.ts";
import type { Call, Comprehension, Dot, Expression, For, ForClause } from "../syntax/ast.ts";
import { generateStore } from "./assignments.ts";
import { generateCondition } from "./operators.ts";
import { declareLocals, localName, methodSite, type Returns, type Unit } from "./unit.ts";

const MAX_PASSED_VARIABLES = 32;

export function generateFor(unit: Unit, { clause, body }: For, returns: Returns): string {
  const mark = unit.fresh("locks");
  const leave: Returns = (value, site) => `t=${value};${unit.call("unlockTo", mark)};${returns("t", site)}`;
  return generateLoop(unit, clause, unit.block(body, unit.suspendable ? returns : leave), mark);
}

/** `mark` names the count of locks before the loop. */
function generateLoop(unit: Unit, clause: ForClause, body: string, mark = unit.fresh("locks")): string {
  const { target, iterable, site } = clause;
  const [subject, items, count, position] = ["subject", "items", "count", "position"].map((name) => unit.fresh(name));
  const element = `${items}===undefined?${subject}.at(${position}):${items}[${position}]`;
  const pairs = generatePairs(unit, iterable, target);
  let store = generateStore(unit, target, element, site);
  if (pairs) {
    const direct = [`${subject}.first(${position})`, `${items}[${position}]`];
    const stores = pairs.targets.map((name, at) => generateStore(unit, name, direct[at], site));
    store = `if(${subject}.constructor===${unit.use("Pairs")}){${stores.join("")}}else ${store}`;
  }
  let begun = unit.call(unit.suspendable ? "beginSuspendableLoop" : "beginLoop", subject, iterable.site);
  if (pairs) begun = `${subject}?.constructor===${unit.use("Pairs")}?${subject}.seconds:${begun}`;
  const start =
    `${subject}=${pairs?.code ?? generateIterable(unit, iterable)},${items}=${begun},` +
    `${count}=${items}===undefined?${subject}.count:${items}.length`;
  const each = `${unit.call("step", site)};${unit.turn()}${store}${body}`;
  const loop = `for(let ${position}=0;${position}<${count};${position}++){${each}}`;
  return unit.suspendable
    ? `{const ${start};try{${loop}}finally{${unit.call("endSuspendableLoop", subject)}}}`
    : `{const ${mark}=${unit.use("locks")}.count,${start};${loop}${unit.call("unlockTo", mark)}}`;
}

function generateIterable(unit: Unit, node: Expression): string {
  if (unit.suspendable || !isMethodCall(node, "keys")) return unit.expression(node);
  return unit.call("loopedKeys", unit.expression(node.callee.object), methodSite(unit, node, node.callee));
}

/** Whether `node` is `x.name()`, with no arguments. */
function isMethodCall(node: Expression, name: string): node is Call & { readonly callee: Dot } {
  if (node.kind !== "call" || node.callee.kind !== "dot" || node.callee.name !== name) return false;
  const { positional, named, rest, namedRest } = node.args;
  return positional.length + named.length === 0 && !rest && !namedRest;
}

/** For `for a, b in x.items()` and `for a, b in enumerate(x)`: code that gives `Pairs` for a dict or a list `x`. */
function generatePairs(
  unit: Unit,
  node: Expression,
  target: Expression,
): { code: string; targets: readonly Expression[] } | undefined {
  const targets = target.kind === "tuple" ? target.items : [];
  if (targets.length !== 2 || targets.some(({ kind }) => kind !== "name")) return undefined;
  if (unit.suspendable) return undefined;
  if (isMethodCall(node, "items")) {
    const { callee } = node;
    return {
      code: unit.call("itemPairs", unit.expression(callee.object), methodSite(unit, node, callee)),
      targets,
    };
  }
  if (node.kind !== "call") return undefined;
  const { callee, args } = node;
  if (args.rest || args.namedRest || args.named.length > 0) return undefined;
  if (unit.knownValue(callee) !== enumerateFunction || args.positional.length !== 1) return undefined;
  return { code: unit.call("numberedPairs", unit.expression(args.positional[0]), node.site), targets };
}

/**
 * Where possible, hoists the comprehension into a function that takes the variables it reads: V8 optimizes that better
 * than many closures. One with a `lambda` stays a closure, since the variables may change before the lambda runs.
 */
export function generateComprehension(unit: Unit, node: Comprehension): string {
  const [firstRead, functionCount] = [unit.reads.length, unit.functionCount];
  const body = generateCollecting(unit, node);
  const outer = [...new Set(unit.reads.splice(firstRead))].filter((binding) => !node.locals.includes(binding));
  for (const binding of outer) unit.reads.push(binding);
  if (unit.suspendable) return `(yield*(function*(){${body}})())`;
  const needsClosure = unit.functionCount > functionCount || unit.captured.length > 0;
  if (needsClosure || outer.length > MAX_PASSED_VARIABLES) return `(()=>{${body}})()`;
  const variables = outer.map(localName).join();
  return `${unit.hoist(`(function(${variables}){${body}})`)}(${variables})`;
}

function generateCollecting(unit: Unit, node: Comprehension): string {
  const value = unit.expression(node.value);
  const innermost = node.key
    ? `${unit.call("putEntry", "result", unit.expression(node.key), value, node.key.site)};`
    : `${unit.call("collect", "result", value, node.site)};`;
  const loops = node.clauses.reduceRight(
    (body, clause) =>
      clause.kind === "forClause"
        ? generateLoop(unit, clause, body)
        : `if(${generateCondition(unit, clause)}){${body}}`,
    innermost,
  );
  const empty = node.key ? unit.call("newDict") : "[]";
  const finished = node.key ? "result" : unit.call("newList", "result");
  return `let t;${declareLocals(node.locals)}const result=${empty};${loops}return ${finished};`;
}
