// Visits every node of a syntax tree.

import type { Expression, ForClause, Statement } from "./ast.ts";

type AnyNode = Statement | ForClause;

/** Parents come before their children. */
export function walk(nodes: readonly (AnyNode | undefined)[], visit: (node: AnyNode) => void): void {
  for (const node of nodes) {
    if (!node) continue;
    visit(node);
    walk(childrenOf(node), visit);
  }
}

function childrenOf(node: AnyNode): readonly (AnyNode | undefined)[] {
  switch (node.kind) {
    case "assign":
      return [node.target, node.type, node.value];
    case "def":
      return [node.target, node.value];
    case "function": {
      const parameters = node.parameters.flatMap(({ name, type, defaultValue }) => [name, type, defaultValue]);
      return [...parameters, node.returnType, ...node.body];
    }
    case "if":
      return [...node.branches.flatMap(({ condition, body }) => [condition, ...body]), ...node.otherwise];
    case "for":
      return [node.clause, ...node.body];
    case "forClause":
      return [node.target, node.iterable];
    case "return":
      return [node.value];
    case "load":
      return node.symbols.map(({ local }) => local);
    case "comprehension":
      return [node.key, node.value, ...node.clauses];
    case "call":
      return [node.callee, ...node.args.positional, ...node.args.named, node.args.rest, node.args.namedRest];
    case "dot":
      return [node.object];
    default:
      return operandsOf(node);
  }
}

/** The parts of an expression that binds no names and is no call or attribute. */
export function operandsOf(node: Statement): readonly (Expression | undefined)[] {
  switch (node.kind) {
    case "list":
    case "tuple":
      return node.items;
    case "dict":
      return node.keys.concat(node.values);
    case "index":
      return [node.object, node.key];
    case "slice":
      return [node.object, ...node.bounds];
    case "unary":
      return [node.operand];
    case "binary":
      return [node.left, node.right];
    case "conditional":
      return [node.whenTrue, node.condition, node.whenFalse];
    case "fstring":
      return node.parts.map((part) => (typeof part === "string" ? undefined : part.value));
    default:
      return [];
  }
}
