// Finds the parts of a syntax tree that an editor points at, some of which the tree keeps no position for.

import {
  type Call,
  type Expression,
  type ForClause,
  type FunctionNode,
  isStringLiteral,
  type LoadStatement,
  type Statement,
  type StringToken,
} from "@bk/starlark/syntax/ast.ts";
import type { Span } from "@bk/starlark/syntax/source.ts";
import { walk } from "@bk/starlark/syntax/walk.ts";
import { type Document, touches } from "./document.ts";

const PIECE = /("""|''')(?:\\.|[^\\])*?\1|(["'])(?:\\.|(?!\2)[^\\\n])*\2|#[^\n]*|\S/gs;

export type StatementOrClause = Statement | ForClause;

/** The span is that of its name. */
export interface Keyword extends Span {
  readonly name: string;
  readonly value: Expression;
  readonly call: Call;
}

/** Outermost first. */
export function nodesAt(file: Document, offset: number): StatementOrClause[] {
  const nodes: StatementOrClause[] = [];
  walk([file.statementAt(offset)], (node) => touches(node, offset) && nodes.push(node));
  return nodes;
}

/** Innermost first. */
export function callsAt(file: Document, offset: number): Call[] {
  return nodesAt(file, offset)
    .filter((node) => node.kind === "call")
    .reverse();
}

export function callsIn(statements: readonly Statement[]): Call[] {
  const calls: Call[] = [];
  walk(statements, (node) => node.kind === "call" && calls.push(node));
  return calls;
}

export function loadsOf(file: Document): LoadStatement[] {
  return file.statements.filter((statement) => statement.kind === "load");
}

export function keywordsOf(file: Document, call: Call): Keyword[] {
  const { positional, names, named } = call.args;
  return named.map((value, at) => {
    const name = names[at];
    // Only punctuation and comments stand between two arguments. In a half-typed call a positional one may too.
    const before = positional.findLast(({ end }) => end <= value.start)?.end ?? call.site;
    const from = Math.max(before, named[at - 1]?.end ?? 0);
    const between = file.text.slice(from, value.start).replace(/#.*/g, (comment) => " ".repeat(comment.length));
    const start = from + Math.max(0, between.lastIndexOf(name));
    return { name, value, call, start, end: start + name.length };
  });
}

export function keywordAt(file: Document, offset: number): Keyword | undefined {
  const [call] = callsAt(file, offset);
  return call && keywordsOf(file, call).find((keyword) => touches(keyword, offset));
}

/** The named arguments whose values hold the offset, innermost first. */
export function argumentsAround(file: Document, offset: number): Keyword[] {
  return callsAt(file, offset).flatMap((call) => keywordsOf(file, call).filter(({ value }) => touches(value, offset)));
}

export function argumentOf({ args }: Call, name: string): Expression | undefined {
  return args.named[args.names.indexOf(name)];
}

/** What stands between the quotes of a string, which may lack the closing one. Escapes stay as they are written. */
export function contentOf(file: Document, string: Span): StringToken {
  const written = file.slice(string);
  const [opening = "", quote = ""] = /^[rbf]*("""|'''|["'])/.exec(written) ?? [];
  const isClosed = written.length >= opening.length + quote.length && written.endsWith(quote);
  const span = { start: string.start + opening.length, end: string.end - (isClosed ? quote.length : 0) };
  return { ...span, text: file.slice(span) };
}

/** The content of the string literal under the cursor, apart from those of `load`. */
export function stringAt(file: Document, offset: number): StringToken | undefined {
  const contents = nodesAt(file, offset).flatMap((node) => (isStringLiteral(node) ? contentOf(file, node) : []));
  return contents.find((content) => touches(content, offset));
}

/** The content of the literal that a call gives as `name`, or else as its first argument. */
export function nameGivenIn(file: Document, call: Call): StringToken | undefined {
  const name: Expression | undefined = argumentOf(call, "name") ?? call.args.positional[0];
  return name && isStringLiteral(name) ? contentOf(file, name) : undefined;
}

/** The strings, comments and other characters between two offsets, for what the tree does not keep. */
export function piecesBetween({ text }: Document, start: number, end: number): StringToken[] {
  return Array.from(text.slice(start, end).matchAll(PIECE), ({ 0: piece, index }) => ({
    text: piece,
    start: start + index,
    end: start + index + piece.length,
  }));
}

/** The tree gives a block's statement only the span of its first words. */
export function extentOf(statement: Statement): Span {
  let { end } = statement;
  walk([statement], (node) => {
    end = Math.max(end, node.end);
  });
  return { start: statement.start, end };
}

/** Outermost first. A cursor below a `def` is inside it while it is indented further. */
export function functionsAround(file: Document, offset: number): FunctionNode[] {
  const { text } = file;
  const indentAt = (at: number): number => text.slice(text.lastIndexOf("\n", at - 1) + 1, at).search(/\S|$/);
  const functions: FunctionNode[] = [];
  walk([file.statementAt(offset)], (node) => {
    if (node.kind !== "function" || offset < node.start) return;
    const { end } = extentOf(node);
    const isBelow = node.name !== "lambda" && indentAt(offset) > indentAt(node.start);
    if (offset <= end || isBelow) functions.push(node);
  });
  return functions;
}
