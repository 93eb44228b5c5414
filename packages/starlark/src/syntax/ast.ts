// The syntax tree.

import type { ParameterKind } from "../calls/signature.ts";
import type { BinaryOperator, Value } from "../values/object.ts";
import type { Span } from "./source.ts";

export interface SyntaxNode extends Span {
  /** The offset of a token that belongs to this node alone. Generated code says where it is with this number. */
  readonly site: number;
}

/** What a name refers to. The resolver makes one for each variable. */
export interface Binding {
  readonly name: string;
  readonly scope: "local" | "global" | "predeclared";
  /** A local's number in its file, or the slot in its module of any other. */
  readonly index: number;
}

export interface Name extends SyntaxNode {
  readonly kind: "name";
  readonly name: string;
  binding: Binding | undefined;
  /** Whether the variable has a value whenever this use is reached. */
  assigned: boolean;
}

export interface Literal extends SyntaxNode {
  readonly kind: "literal";
  readonly value: Value;
}

export interface Interpolation {
  readonly value: Expression;
  readonly conversion: "str" | "repr";
}

export interface FormatString extends SyntaxNode {
  readonly kind: "fstring";
  readonly parts: readonly (string | Interpolation)[];
}

export interface SequenceDisplay extends SyntaxNode {
  readonly kind: "list" | "tuple";
  readonly items: readonly Expression[];
}

export interface DictDisplay extends SyntaxNode {
  readonly kind: "dict";
  readonly keys: readonly Expression[];
  readonly values: readonly Expression[];
}

export interface ForClause extends SyntaxNode {
  readonly kind: "forClause";
  readonly target: Expression;
  readonly iterable: Expression;
}

export interface Comprehension extends SyntaxNode {
  readonly kind: "comprehension";
  /** Present when it makes a dict. */
  readonly key: Expression | undefined;
  readonly value: Expression;
  /** An expression is the condition of an `if` clause. */
  readonly clauses: readonly (ForClause | Expression)[];
  locals: readonly Binding[];
}

export interface Unary extends SyntaxNode {
  readonly kind: "unary";
  readonly operator: "+" | "-" | "~" | "not";
  readonly operand: Expression;
}

export type Comparison = "==" | "!=" | "<" | "<=" | ">" | ">=" | "in" | "not in";

export interface Binary extends SyntaxNode {
  readonly kind: "binary";
  readonly operator: BinaryOperator | Comparison | "and" | "or";
  readonly left: Expression;
  readonly right: Expression;
}

export interface Conditional extends SyntaxNode {
  readonly kind: "conditional";
  readonly condition: Expression;
  readonly whenTrue: Expression;
  readonly whenFalse: Expression;
}

export interface Dot extends SyntaxNode {
  readonly kind: "dot";
  readonly object: Expression;
  readonly name: string;
}

export interface Index extends SyntaxNode {
  readonly kind: "index";
  readonly object: Expression;
  readonly key: Expression;
}

export interface Slice extends SyntaxNode {
  readonly kind: "slice";
  readonly object: Expression;
  /** Start, stop and step. */
  readonly bounds: readonly (Expression | undefined)[];
}

export interface Arguments {
  readonly positional: Expression[];
  readonly names: string[];
  readonly named: Expression[];
  rest: Expression | undefined;
  namedRest: Expression | undefined;
}

export interface Call extends SyntaxNode {
  readonly kind: "call";
  readonly callee: Expression;
  readonly args: Arguments;
}

export interface ParameterNode {
  readonly name: Name;
  kind: ParameterKind;
  readonly type: Expression | undefined;
  readonly defaultValue: Expression | undefined;
}

/** A `lambda`, or the value of a `def`. */
export interface FunctionNode extends SyntaxNode {
  readonly kind: "function";
  readonly name: string;
  readonly parameters: readonly ParameterNode[];
  readonly returnType: Expression | undefined;
  readonly body: readonly Statement[];
  /** Parameters are not among them. */
  locals: readonly Binding[];
  /** The variables of enclosing functions that it uses. */
  captured: readonly Binding[];
}

export type Expression =
  | Name
  | Literal
  | FormatString
  | SequenceDisplay
  | DictDisplay
  | Comprehension
  | Unary
  | Binary
  | Conditional
  | Dot
  | Index
  | Slice
  | Call
  | FunctionNode;

export interface Assignment extends SyntaxNode {
  readonly kind: "assign";
  readonly target: Expression;
  /** The `+` of `+=`. */
  readonly operator: BinaryOperator | undefined;
  readonly type: Expression | undefined;
  readonly value: Expression;
}

export interface Def extends SyntaxNode {
  readonly kind: "def";
  readonly target: Name;
  readonly value: FunctionNode;
}

export interface If extends SyntaxNode {
  readonly kind: "if";
  readonly branches: readonly { readonly condition: Expression; readonly body: readonly Statement[] }[];
  readonly otherwise: readonly Statement[];
}

export interface For extends SyntaxNode {
  readonly kind: "for";
  readonly clause: ForClause;
  readonly body: readonly Statement[];
}

export interface Return extends SyntaxNode {
  readonly kind: "return";
  readonly value: Expression | undefined;
}

export interface Jump extends SyntaxNode {
  readonly kind: "break" | "continue" | "pass";
}

export interface StringToken extends Span {
  readonly text: string;
}

export interface LoadStatement extends SyntaxNode {
  readonly kind: "load";
  readonly module: StringToken;
  readonly symbols: readonly { readonly local: Name; readonly exported: StringToken }[];
}

export type Statement = Assignment | Def | If | For | Return | Jump | LoadStatement | Expression;

export function isStringLiteral(node: { readonly kind: string }): node is Literal & { readonly value: string } {
  return node.kind === "literal" && typeof (node as Literal).value === "string";
}
