// Generates the JavaScript that stores a value in a variable, an element or an attribute.

import type { Assignment, Binding, Expression } from "../syntax/ast.ts";
import { generateAnnotation } from "./functions.ts";
import { generateArithmetic } from "./operators.ts";
import { attributeSite, localName, stringLiteral, type Unit } from "./unit.ts";

export function generateAssignment(unit: Unit, node: Assignment): string {
  const { target, type, site } = node;
  if (node.operator) return generateUpdate(unit, node);
  const value = unit.expression(node.value);
  if (!type || unit.dialect.types !== "checked") return generateStore(unit, target, value, site);
  const subject = stringLiteral(target.kind === "name" ? `\`${target.name}\`` : "the assigned value");
  const checked = unit.call("checked", value, unit.once(generateAnnotation(unit, type)), subject, site);
  return generateStore(unit, target, checked, site);
}

/** `target op= value`, which evaluates the parts of the target once. */
function generateUpdate(unit: Unit, { target, operator = "+", value, site }: Assignment): string {
  const combine = (current: string): string => {
    const operand = unit.expression(value);
    if (operator === "+") return unit.call("addInPlace", current, operand, site);
    if (operator === "|") return unit.call("bitOrInPlace", current, operand, site);
    return generateArithmetic(unit, operator, current, operand, site);
  };
  if (target.kind === "index") {
    const updated = combine(unit.call("index", "object", "key", target.site));
    const parts = `object=${unit.expression(target.object)},key=${unit.expression(target.key)}`;
    return `{const ${parts};${unit.call("setIndex", updated, "object", "key", target.site)}}`;
  }
  if (target.kind === "dot") {
    const updated = combine(unit.call("attribute", "object", attributeSite(unit, target)));
    const store = unit.call("setAttribute", updated, "object", stringLiteral(target.name), target.site);
    return `{const object=${unit.expression(target.object)};${store}}`;
  }
  return generateStore(unit, target, combine(unit.expression(target)), site);
}

export function generateStore(unit: Unit, target: Expression, value: string, site: number): string {
  switch (target.kind) {
    case "name": {
      const binding = target.binding as Binding;
      return binding.scope === "local"
        ? `${localName(binding)}=${value};`
        : `M.assign(${binding.index},${value},${site});`;
    }
    case "index":
      return `${unit.call("setIndex", value, unit.expression(target.object), unit.expression(target.key), target.site)};`;
    case "dot": {
      const object = unit.expression(target.object);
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
