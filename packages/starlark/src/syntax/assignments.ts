// Finds the names that statements assign to.

import type { Expression, Name, Statement } from "./ast.ts";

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
