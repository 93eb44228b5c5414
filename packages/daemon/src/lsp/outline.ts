// The outline of a file: its targets, functions and variables.

import type { Statement } from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { namesIn } from "@bk/starlark/syntax/walk.ts";
import { type DocumentSymbol, SymbolKind } from "vscode-languageserver";
import type { Document } from "./document.ts";
import { argumentOf, callsIn, extentOf, nameGivenIn } from "./syntax.ts";

export function outline(file: Document, statements = file.statements, isLocal = false): DocumentSymbol[] {
  return statements
    .flatMap((statement) => symbolsOf(file, statement, isLocal))
    .filter(({ name }) => name.trim() !== "");
}

function symbolsOf(file: Document, statement: Statement, isLocal: boolean): DocumentSymbol[] {
  const symbol = (name: Span, kind: SymbolKind, whole: Span = extentOf(statement)): DocumentSymbol => ({
    name: file.slice(name),
    kind,
    range: file.range(whole),
    selectionRange: file.range(name),
  });
  switch (statement.kind) {
    case "def":
      return [
        { ...symbol(statement.target, SymbolKind.Function), children: outline(file, statement.value.body, true) },
      ];
    case "assign":
      return isLocal || statement.operator
        ? []
        : namesIn(statement.target).map((name) => symbol(name, SymbolKind.Variable));
    case "if":
      return outline(file, [...statement.branches.flatMap(({ body }) => body), ...statement.otherwise], isLocal);
    case "for":
      return outline(file, statement.body, isLocal);
    default:
      return (file.kind === "build" ? callsIn([statement]) : []).flatMap((call) => {
        const name = argumentOf(call, "name");
        const isDeclaration = name && (call === statement || statement.kind === "comprehension");
        return isDeclaration
          ? {
              ...symbol(nameGivenIn(file, call) ?? name, SymbolKind.Object, extentOf(call)),
              detail: file.slice(call.callee),
            }
          : [];
      });
  }
}
