// Generates the JavaScript of statements.

import type { Statement } from "../syntax/ast.ts";
import type { Dialect } from "../syntax/dialect.ts";
import { generateAssignment, generateStore } from "./assignments.ts";
import { generateExpression } from "./expressions.ts";
import { generateFunction } from "./functions.ts";
import { generateFor } from "./loops.ts";
import { generateCondition } from "./operators.ts";
import { type Knowledge, type Returns, Unit } from "./unit.ts";

export function newUnit(dialect: Dialect, knowledge?: Knowledge): Unit {
  return new Unit({ expression: generateExpression, block: generateBlock }, dialect, knowledge);
}

function generateBlock(unit: Unit, statements: readonly Statement[], returns: Returns): string {
  let code = "";
  for (const statement of statements) code += generateStatement(unit, statement, returns);
  return code;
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
