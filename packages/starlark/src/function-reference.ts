// What the text of a `def` says about it: its signature, its docstring, and who gets its other arguments.

import type { ParameterKind } from "./calls/signature.ts";
import { signatureText } from "./reference.ts";
import type { StarlarkFunction } from "./runtime/function.ts";
import { type Expression, type ForClause, type FunctionNode, isStringLiteral, type Statement } from "./syntax/ast.ts";
import { parseFile } from "./syntax/parse.ts";
import { Source } from "./syntax/source.ts";
import { walk } from "./syntax/walk.ts";

const ARGUMENTS_SECTION = /^(Arg(?:ument)?s:\n)((?:[ \t].*\n)+)/m;
/** `name (type): text`, and the lines after it that are indented more. */
const ARGUMENT_ENTRY = /^([ \t]+)\**([^\s:(]+)(?: \(.*?\))?:(.*\n(?:\1[ \t].*\n)*)/gm;

export interface FunctionReference {
  readonly signature: string;
  readonly parameters: readonly ParameterText[];
  readonly returnType: string | undefined;
  readonly doc: string;
  readonly line: number;
  /** The calls to which it passes its `**kwargs`. */
  readonly forwards: readonly Forward[];
  /** The keys that it puts in `kwargs` itself, as in `kwargs.setdefault("out", name)`. */
  readonly filled: readonly string[];
  /** The names that its body uses, as in `Forward.callee`. */
  readonly mentions: readonly string[];
}

export interface ParameterText {
  readonly name: string;
  readonly kind: ParameterKind;
  readonly type: string | undefined;
  readonly default: string | undefined;
}

export interface Forward {
  /** Such as `native.genrule`. A key is written as a member: `RULES["a"]` is `RULES.a`. */
  readonly callee: string | undefined;
  /** The arguments that the function sets, and has no parameter for. */
  readonly fixed: readonly string[];
  /** How many arguments it passes by position. */
  readonly positional: number;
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
  const returnType = node.returnType && textOf(node.returnType);
  return {
    signature: signatureText(name, parameters, returnType),
    parameters: node.parameters.map(({ name: { name }, kind, type, defaultValue }) => ({
      name,
      kind,
      type: type && textOf(type),
      default: defaultValue && textOf(defaultValue),
    })),
    returnType,
    doc: docstringOf(node.body),
    line: source.place(node).line,
    ...followKwargs(node),
  };
}

export function docstringOfFile(file: string, text: string): string {
  return docstringOf(parseFile(new Source(file, text)));
}

function docstringOf([first]: readonly Statement[]): string {
  return first && isStringLiteral(first) ? dedent(first.value) : "";
}

function followKwargs({ parameters, body }: FunctionNode): Pick<FunctionReference, "forwards" | "filled" | "mentions"> {
  const own = new Set(parameters.map(({ name }) => name.name));
  // `kwargs`, and the variables that are made from it, as in `given = defaults | kwargs`.
  const carriers = new Set(parameters.flatMap(({ kind, name }) => (kind === "namedRest" ? name.name : [])));
  const isCarrier = (node: Expression): boolean => node.kind === "name" && carriers.has(node.name);
  const carries = (expression: Expression): boolean => {
    let found = false;
    walk([expression], (part) => {
      found ||= part.kind === "name" && carriers.has(part.name);
    });
    return found;
  };
  const forwards: Forward[] = [];
  const filled: string[] = [];
  const mentions: string[] = [];
  walk(body, (part) => {
    const dotted = dottedName(part);
    if (dotted) mentions.push(dotted);
    if (part.kind === "assign") {
      const { target, value } = part;
      if (target.kind === "name" && carries(value)) carriers.add(target.name);
      if (target.kind === "index" && isCarrier(target.object) && isStringLiteral(target.key))
        filled.push(target.key.value);
    }
    if (part.kind === "binary" && part.operator === "|" && carries(part)) {
      const keys = [part.left, part.right].flatMap((side) => (side.kind === "dict" ? side.keys : []));
      filled.push(...keys.flatMap((key) => (isStringLiteral(key) ? key.value : [])));
    }
    if (part.kind !== "call") return;
    const { positional, names, namedRest } = part.args;
    if (part.callee.kind === "dot" && isCarrier(part.callee.object)) {
      const [key] = positional;
      if (part.callee.name === "setdefault" && key && isStringLiteral(key)) filled.push(key.value);
      if (part.callee.name === "update") filled.push(...names);
    } else if (namedRest && carries(namedRest)) {
      const fixed = names.filter((name) => !own.has(name));
      forwards.push({ callee: dottedName(part.callee), fixed, positional: positional.length });
    }
  });
  return { forwards, filled, mentions };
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

/** Takes what the `Args:` section of a docstring says about each of `names` out of it. Other entries stay. */
export function takeArgumentNotes(
  doc: string,
  names: ReadonlySet<string>,
): { doc: string; notes: Map<string, string> } {
  const notes = new Map<string, string>();
  const rest = `${doc}\n`.replace(ARGUMENTS_SECTION, (_, heading: string, entries: string) => {
    const others = entries.replace(ARGUMENT_ENTRY, (entry, _indent, name: string, note: string) => {
      if (!names.has(name)) return entry;
      notes.set(name, dedent(note));
      return "";
    });
    return others === "" ? "" : heading + others;
  });
  return { doc: rest.trim().replace(/\n{3,}/g, "\n\n"), notes };
}
