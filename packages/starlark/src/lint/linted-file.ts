// What the linter's checks are given, and what they report.

import type { Parameter } from "../calls/signature.ts";
import type { Binding, FunctionNode, Name, Statement } from "../syntax/ast.ts";
import type { Source, Span } from "../syntax/source.ts";
import { namesIn, walk } from "../syntax/walk.ts";
import type { Value } from "../values/object.ts";

export type Check =
  | "syntax"
  | "broken-load"
  | "unused-load"
  | "unused-variable"
  | "undefined-name"
  | "shadowed-name"
  | "unreachable-code"
  | "repeated-key"
  | "bad-call";

/** What the host knows of the names around a file. */
export interface NamesAround {
  /** The names that the file has without a `load`. */
  readonly predeclared: ReadonlyMap<string, Value>;
  /** By the first argument of `load`: what the module exports, or why it cannot be loaded. */
  readonly modules: ReadonlyMap<string, ReadonlyMap<string, Value> | string>;
  /** For what can be called but has no signature, such as a rule. */
  parametersOf?(value: Value): readonly Parameter[] | undefined;
}

export interface LintedFile extends NamesAround {
  readonly source: Source;
  readonly statements: readonly Statement[];
  readonly variables: VariableUses;
  report(check: Check, span: Span, message: string, remedy?: string): void;
}

// Where each variable of a file is assigned and read.

export type VariableWrite = { readonly name: Name } & (
  | { readonly how: "assignment" | "parameter" }
  | { readonly how: "def"; readonly value: FunctionNode }
  | { readonly how: "load"; readonly module: string; readonly exported: string }
);

export interface Variable {
  readonly writes: VariableWrite[];
  readonly reads: Name[];
}

export type VariableUses = ReadonlyMap<Binding, Variable>;

/** The statements must have been resolved. `a += b` counts as a read, since it can change a list that others see. */
export function findVariables(statements: readonly Statement[]): VariableUses {
  const variables = new Map<Binding, Variable>();
  const writes = new Map<Name, VariableWrite>();
  const note = (write: VariableWrite): unknown => writes.set(write.name, write);
  walk(statements, (node) => {
    if (node.kind === "def") note({ name: node.target, how: "def", value: node.value });
    else if (node.kind === "function") for (const { name } of node.parameters) note({ name, how: "parameter" });
    else if (node.kind === "forClause" || (node.kind === "assign" && !node.operator)) {
      for (const name of namesIn(node.target)) note({ name, how: "assignment" });
    } else if (node.kind === "load") {
      for (const { local, exported } of node.symbols)
        note({ name: local, how: "load", module: node.module.text, exported: exported.text });
    } else if (node.kind === "name" && node.binding) {
      const variable = variables.get(node.binding) ?? { writes: [], reads: [] };
      variables.set(node.binding, variable);
      const write = writes.get(node);
      if (write) variable.writes.push(write);
      else variable.reads.push(node);
    }
  });
  return variables;
}
