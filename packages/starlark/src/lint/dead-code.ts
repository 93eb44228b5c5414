// Finds code that can have no effect: statements that are never reached, and keys that a dict has twice.

import type { DictDisplay, Expression, Statement } from "../syntax/ast.ts";
import { walk } from "../syntax/walk.ts";
import { Float } from "../values/numbers.ts";
import { repr } from "../values/repr.ts";
import type { LintedFile } from "./linted-file.ts";

export function checkDeadCode(file: LintedFile): void {
  checkBlock(file, file.statements);
  walk(file.statements, (node) => {
    if (node.kind === "function") checkBlock(file, node.body);
    else if (node.kind === "dict") checkKeys(file, node);
  });
}

/** Returns whether the end of the block is never reached. */
function checkBlock(file: LintedFile, statements: readonly Statement[]): boolean {
  const last = statements.findIndex((statement) => leavesBlock(file, statement));
  const next = last < 0 ? undefined : statements[last + 1];
  if (next) file.report("unreachable-code", next, "this code is never reached");
  return last >= 0;
}

function leavesBlock(file: LintedFile, statement: Statement): boolean {
  switch (statement.kind) {
    case "return":
    case "break":
    case "continue":
      return true;
    case "call": {
      const { callee } = statement;
      return callee.kind === "name" && callee.name === "fail" && callee.binding?.scope === "predeclared";
    }
    case "if": {
      const bodies = [...statement.branches.map(({ body }) => body), statement.otherwise];
      return bodies.map((body) => checkBlock(file, body)).every(Boolean);
    }
    case "for":
      checkBlock(file, statement.body);
      return false;
    default:
      return false;
  }
}

function checkKeys({ source, report }: LintedFile, { keys }: DictDisplay): void {
  const seen = new Map<string, Expression>();
  for (const key of keys) {
    const text = constantText(key);
    if (text === undefined) continue;
    const first = seen.get(text);
    if (first) report("repeated-key", key, `the key \`${text}\` is already on line ${source.place(first).line}`);
    else seen.set(text, key);
  }
}

/** The same text for keys that are sure to be equal. */
function constantText(node: Expression): string | undefined {
  if (node.kind === "name") return node.name;
  if (node.kind === "literal")
    return node.value instanceof Float ? repr(node.value).replace(/\.0$/, "") : repr(node.value);
  const parts =
    node.kind === "tuple"
      ? node.items
      : node.kind === "dot"
        ? [node.object]
        : node.kind === "unary"
          ? [node.operand]
          : undefined;
  const texts = parts?.map(constantText);
  if (!texts || texts.includes(undefined)) return undefined;
  if (node.kind === "dot") return `${texts[0]}.${node.name}`;
  return node.kind === "unary" ? `${node.operator}(${texts[0]})` : `(${texts.join(", ")},)`;
}
