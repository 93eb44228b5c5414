// Walks a syntax tree: to visit every node, or to find the names that statements assign to.

import type { Expression, ForClause, Name, Statement } from "./ast.ts";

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

export type AssignmentKind = "load" | "once" | "repeatedly";
/** `value` is given for a plain `name = value`. */
export type AssignmentVisitor = (name: Name, how: AssignmentKind, value?: Expression) => void;

/** Does not look inside nested functions and comprehensions, which have scopes of their own. */
export function visitAssignments(statements: readonly Statement[], visit: AssignmentVisitor, inLoop = false): void {
  for (const statement of statements) {
    switch (statement.kind) {
      case "assign":
      case "def": {
        const isPlain = statement.kind === "assign" && statement.target.kind === "name" && !statement.operator;
        for (const name of namesIn(statement.target))
          visit(name, inLoop ? "repeatedly" : "once", isPlain ? statement.value : undefined);
        break;
      }
      case "for":
        for (const name of namesIn(statement.clause.target)) visit(name, "repeatedly");
        visitAssignments(statement.body, visit, true);
        break;
      case "if":
        for (const { body } of statement.branches) visitAssignments(body, visit, inLoop);
        visitAssignments(statement.otherwise, visit, inLoop);
        break;
      case "load":
        for (const { local } of statement.symbols) visit(local, "load");
        break;
      default:
    }
  }
}

export function namesIn(target: Expression): Name[] {
  if (target.kind === "name") return [target];
  return target.kind === "tuple" || target.kind === "list" ? target.items.flatMap(namesIn) : [];
}
