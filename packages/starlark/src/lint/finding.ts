// What the linter's checks are given, and what they report.

import type { Parameter } from "../calls/signature.ts";
import type { Statement } from "../syntax/ast.ts";
import type { Source, Span } from "../syntax/source.ts";
import type { Value } from "../values/object.ts";
import type { Variables } from "./variables.ts";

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
export interface Surroundings {
  /** The names that the file has without a `load`. */
  readonly predeclared: ReadonlyMap<string, Value>;
  /** By the first argument of `load`: what the module exports, or why it cannot be loaded. */
  readonly modules: ReadonlyMap<string, ReadonlyMap<string, Value> | string>;
  /** For what can be called but has no signature, such as a rule. */
  parametersOf?(value: Value): readonly Parameter[] | undefined;
}

export interface LintedFile extends Surroundings {
  readonly source: Source;
  readonly statements: readonly Statement[];
  readonly variables: Variables;
  report(check: Check, span: Span, message: string, remedy?: string): void;
}
