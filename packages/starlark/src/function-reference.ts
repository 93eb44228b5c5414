// What the text of a `def` says about it: its signature, its docstring, and who gets its other arguments.

import { signatureBlock } from "./reference.ts";
import type { StarlarkFunction } from "./runtime/function.ts";
import { type Expression, type ForClause, type FunctionNode, isStringLiteral, type Statement } from "./syntax/ast.ts";
import { parseFile } from "./syntax/parse.ts";
import { walk } from "./syntax/walk.ts";

export interface FunctionReference {
  /** Markdown. */
  readonly signature: string;
  readonly doc: string;
  readonly line: number;
  /** The calls to which it passes its `**kwargs`. */
  readonly forwards: readonly Forward[];
  /** The names that its body uses, as in `Forward.callee`. */
  readonly mentions: readonly string[];
}

export interface Forward {
  /** Such as `native.genrule`. A key is written as a member: `RULES["a"]` is `RULES.a`. */
  readonly callee: string | undefined;
  /** The arguments that the function sets, and has no parameter for. */
  readonly fixed: readonly string[];
}

export function describeDefinition(
  name: string,
  { definition: { source, site } }: StarlarkFunction,
): FunctionReference {
  const functions: FunctionNode[] = [];
  walk(parseFile(source), (node) => node.kind === "function" && node.site === site && functions.push(node));
  const [node] = functions;
  const textOf = ({ start, end }: Expression): string => source.text.slice(start, end);
  const parameters = node.parameters.map(({ name, kind, type, defaultValue }) => {
    const stars = kind === "rest" ? "*" : kind === "namedRest" ? "**" : "";
    const annotation = type ? `: ${textOf(type)}` : "";
    return { kind, text: stars + name.name + annotation + (defaultValue ? ` = ${textOf(defaultValue)}` : "") };
  });
  const kwargs = node.parameters.find(({ kind }) => kind === "namedRest")?.name.name;
  const own = new Set(node.parameters.map(({ name }) => name.name));
  const forwards: Forward[] = [];
  const mentions: string[] = [];
  walk(node.body, (part) => {
    const dotted = dottedName(part);
    if (dotted) mentions.push(dotted);
    if (part.kind === "call" && part.args.namedRest?.kind === "name" && part.args.namedRest.name === kwargs)
      forwards.push({ callee: dottedName(part.callee), fixed: part.args.names.filter((name) => !own.has(name)) });
  });
  const [first] = node.body;
  return {
    signature: signatureBlock(name, parameters, node.returnType && textOf(node.returnType)),
    doc: isStringLiteral(first) ? dedent(first.value) : "",
    line: source.place(node).line,
    forwards,
    mentions,
  };
}

function dottedName(node: Statement | ForClause): string | undefined {
  if (node.kind === "name") return node.name;
  if (node.kind !== "dot" && node.kind !== "index") return undefined;
  const object = dottedName(node.object);
  const member = node.kind === "dot" ? node.name : isStringLiteral(node.key) ? node.key.value : undefined;
  return object && member && `${object}.${member}`;
}

/** Removes the indentation that a docstring has from the code around it. */
export function dedent(doc: string): string {
  const [first, ...rest] = doc.split("\n");
  const indent = rest.reduce((least, line) => (line.trim() ? Math.min(least, line.search(/\S/)) : least), Infinity);
  return [first, ...rest.map((line) => line.slice(indent).trimEnd())].join("\n").trim();
}
