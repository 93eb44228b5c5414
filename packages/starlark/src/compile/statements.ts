// Generates the JavaScript of statements.

import type { Assignment, Binding, Expression, Statement } from "../syntax/ast.ts";
import { attributeSite, generateArithmetic, generateCondition, generateExpression } from "./expressions.ts";
import { generateAnnotation, generateFunction } from "./functions.ts";
import { generateFor, newKeyRun } from "./loops.ts";
import { localName, stringLiteral, type Unit } from "./unit.ts";

/** Generates the enclosing function's way of returning `value`. */
export type Returns = (value: string, site: number) => string;

export function generateBlock(unit: Unit, statements: readonly Statement[], returns: Returns): string {
  let code = "";
  for (const statement of statements) code += generateStatement(unit, statement, returns);
  return code;
}

export function declareLocals(locals: readonly Binding[]): string {
  return locals.length > 0 ? `let ${locals.map(localName)};` : "";
}

export function generateStatement(unit: Unit, node: Statement, returns: Returns): string {
  switch (node.kind) {
    case "assign":
      return generateAssignment(unit, node);
    case "def":
      return generateStore(unit, node.target, generateFunction(unit, node.value), node.site);
    case "if": {
      const branches = node.branches.map(
        ({ condition, body }) => `if(${generateCondition(unit, condition)}){${generateBlock(unit, body, returns)}}`,
      );
      if (node.otherwise.length > 0) branches.push(`{${generateBlock(unit, node.otherwise, returns)}}`);
      return branches.join("else ");
    }
    case "for":
      return generateFor(unit, node, returns);
    case "return":
      return returns(node.value ? generateExpression(unit, node.value) : "null", node.site);
    case "break":
    case "continue":
      return `${node.kind};`;
    case "pass":
    case "load":
    case "literal":
      return "";
    default:
      return `${generateExpression(unit, node)};`;
  }
}

function generateAssignment(unit: Unit, node: Assignment): string {
  const { target, type, site } = node;
  if (node.operator) return generateUpdate(unit, node);
  const value = generateExpression(unit, node.value);
  if (!type || unit.dialect.types !== "checked") return generateStore(unit, target, value, site);
  const subject = stringLiteral(target.kind === "name" ? `\`${target.name}\`` : "the assigned value");
  const checked = unit.call("checked", value, unit.once(generateAnnotation(unit, type)), subject, site);
  return generateStore(unit, target, checked, site);
}

/** `target op= value`, which evaluates the parts of the target once. */
function generateUpdate(unit: Unit, { target, operator = "+", value, site }: Assignment): string {
  const combine = (current: string): string => {
    const operand = generateExpression(unit, value);
    if (operator === "+") return unit.call("addInPlace", current, operand, site);
    if (operator === "|") return unit.call("bitOrInPlace", current, operand, site);
    return generateArithmetic(unit, operator, current, operand, site);
  };
  if (target.kind === "index") {
    const updated = combine(unit.call("index", "object", "key", target.site));
    const parts = `object=${generateExpression(unit, target.object)},key=${generateExpression(unit, target.key)}`;
    return `{const ${parts};${unit.call("setIndex", updated, "object", "key", target.site)}}`;
  }
  if (target.kind === "dot") {
    const updated = combine(unit.call("attribute", "object", attributeSite(unit, target)));
    const store = unit.call("setAttribute", updated, "object", stringLiteral(target.name), target.site);
    return `{const object=${generateExpression(unit, target.object)};${store}}`;
  }
  return generateStore(unit, target, combine(generateExpression(unit, target)), site);
}

export function generateStore(unit: Unit, target: Expression, value: string, site: number): string {
  switch (target.kind) {
    case "name": {
      const binding = target.binding as Binding;
      return binding.scope === "local"
        ? `${localName(binding)}=${value};`
        : `M.assign(${binding.index},${value},${site});`;
    }
    case "index": {
      const object = generateExpression(unit, target.object);
      const parts = [value, object, generateExpression(unit, target.key), target.site];
      const loop = target.key.kind === "name" && unit.keyLoops.get(target.key.binding as Binding);
      return `${loop ? unit.call("setLoopKey", ...parts, newKeyRun(unit, loop)) : unit.call("setIndex", ...parts)};`;
    }
    case "dot": {
      const object = generateExpression(unit, target.object);
      return `${unit.call("setAttribute", value, object, stringLiteral(target.name), target.site)};`;
    }
    case "list":
    case "tuple": {
      const items = unit.fresh("items");
      const stores = target.items.map((item, at) => generateStore(unit, item, `${items}[${at}]`, site));
      return `{const ${items}=${unit.call("unpack", value, target.items.length, site)};${stores.join("")}}`;
    }
    default:
      throw new Error(`the resolver let through an assignment to a ${target.kind}`);
  }
}
