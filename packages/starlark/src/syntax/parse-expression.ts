// Parses expressions.

import { FUNCTION_NESTING, MAX_ARGUMENTS } from "../limits.ts";
import { ELLIPSIS } from "../values/object.ts";
import type { Arguments, Binary, Expression, ForClause, Interpolation, ParameterNode, Unary } from "./ast.ts";
import type { Token } from "./scanner.ts";
import { type Quoting, readPiece } from "./strings.ts";
import type { Tokens } from "./tokens.ts";

/** From the loosest to the tightest. As an infix operator, `not` starts `not in`. */
const OR = 1;
const NOT = 3;
const COMPARISON = 4;
const BITWISE_OR = 5;
const UNARY = 11;
const INFIX_OPERATORS: readonly (readonly [precedence: number, operators: string])[] = [
  [OR, "or"],
  [2, "and"],
  [COMPARISON, "== != < <= > >= in not"],
  [BITWISE_OR, "|"],
  [6, "^"],
  [7, "&"],
  [8, "<< >>"],
  [9, "+ -"],
  [10, "* / // %"],
];
export const PRECEDENCE = new Map(
  INFIX_OPERATORS.flatMap(([precedence, operators]) => operators.split(" ").map((operator) => [operator, precedence])),
);
const STARTERS = new Set(["name", "literal", "fstring", "(", "[", "{", "+", "-", "~", "not", "lambda", "..."]);

export function startsExpression(tokens: Tokens): boolean {
  return STARTERS.has(tokens.token);
}

/** One expression, or a tuple of several without brackets. */
export function parseExpressions(tokens: Tokens, parseItem = parseExpression): Expression {
  const { start } = tokens;
  const first = parseItem(tokens);
  if (!tokens.is(",")) return first;
  const site = tokens.start;
  const items = [first];
  while (tokens.accept(",") && startsExpression(tokens)) items.push(parseItem(tokens));
  return { kind: "tuple", start, end: tokens.previousEnd, site, items };
}

export function parseExpression(tokens: Tokens): Expression {
  const { start } = tokens;
  tokens.descend();
  let node = tokens.token === "lambda" ? parseLambda(tokens) : parseBinary(tokens, OR);
  if (tokens.token === "if") {
    const site = tokens.start;
    tokens.next();
    const condition = parseBinary(tokens, OR);
    tokens.expect("else");
    const whenFalse = parseExpression(tokens);
    node = { kind: "conditional", start, end: tokens.previousEnd, site, condition, whenTrue: node, whenFalse };
  }
  tokens.ascend();
  return node;
}

function parseLambda(tokens: Tokens): Expression {
  const { start } = tokens;
  tokens.next();
  const parameters = parseParameters(tokens, ":");
  const site = tokens.previousEnd - 1;
  tokens.descend(FUNCTION_NESTING - 1);
  const value = parseExpression(tokens);
  tokens.ascend(FUNCTION_NESTING - 1);
  const end = tokens.previousEnd;
  const body = [{ kind: "return" as const, start: value.start, end, site, value }];
  return {
    kind: "function",
    start,
    end,
    site: start,
    name: "lambda",
    parameters,
    returnType: undefined,
    body,
    locals: [],
    captured: [],
  };
}

/** Operators that bind at least as tightly as `level`. */
function parseBinary(tokens: Tokens, level: number): Expression {
  const { start, token } = tokens;
  const isUnary = token === "-" || token === "+" || token === "~" || (token === "not" && level <= NOT);
  let left = isUnary ? parseUnary(tokens) : parseSuffixes(tokens);
  let previous = 0;
  for (;;) {
    const { token } = tokens;
    // These follow most operands, and are quicker to rule out than to look up.
    if (token === "," || token === "=" || token === ")" || token === "newline") break;
    const precedence = PRECEDENCE.get(token) ?? 0;
    if (precedence < level) break;
    if (precedence === COMPARISON && previous === COMPARISON) {
      tokens.source.fail(tokens, "comparisons cannot be chained", "join two comparisons with `and`");
    }
    const site = tokens.start;
    const operator = (tokens.is("not") ? "not in" : tokens.token) as Binary["operator"];
    tokens.next();
    if (operator === "not in") tokens.expect("in");
    const right = parseBinary(tokens, precedence + 1);
    left = { kind: "binary", start, end: tokens.previousEnd, site, operator, left, right };
    previous = precedence;
  }
  return left;
}

function parseUnary(tokens: Tokens): Expression {
  const { start } = tokens;
  const operator = tokens.token as Unary["operator"];
  tokens.next();
  tokens.descend();
  const operand = parseBinary(tokens, operator === "not" ? NOT : UNARY);
  tokens.ascend();
  return { kind: "unary", start, end: tokens.previousEnd, site: start, operator, operand };
}

function parseSuffixes(tokens: Tokens): Expression {
  const { start } = tokens;
  let node = parseOperand(tokens);
  for (;;) {
    const { start: site, token } = tokens;
    if (token !== "(" && token !== "." && token !== "[") return node;
    tokens.next();
    if (token === "(") {
      const args = parseArguments(tokens);
      node = { kind: "call", start, end: tokens.previousEnd, site, callee: node, args };
    } else if (token === ".") {
      const { name, end } = tokens.name();
      node = { kind: "dot", start, end, site, object: node, name };
    } else node = parseSubscript(tokens, node, start, site);
  }
}

function parseSubscript(tokens: Tokens, object: Expression, start: number, site: number): Expression {
  const key = tokens.is(":") ? undefined : parseExpressions(tokens);
  if (key && !tokens.is(":")) {
    tokens.expect("]");
    return { kind: "index", start, end: tokens.previousEnd, site, object, key };
  }
  const bound = (): Expression | undefined =>
    tokens.accept(":") && startsExpression(tokens) ? parseExpression(tokens) : undefined;
  const bounds = [key, bound(), bound()];
  tokens.expect("]");
  return { kind: "slice", start, end: tokens.previousEnd, site, object, bounds };
}

function parseOperand(tokens: Tokens): Expression {
  const { start, end, token, value } = tokens;
  switch (token) {
    case "name":
      return tokens.name();
    case "literal":
    case "...":
      tokens.next();
      return { kind: "literal", start, end, site: start, value: token === "..." ? ELLIPSIS : value };
    case "[":
      return parseList(tokens);
    case "{":
      return parseDict(tokens);
    case "(":
      return parseParenthesised(tokens);
    case "fstring":
      return parseFormatString(tokens);
    default:
      return tokens.missingExpression();
  }
}

function parseParenthesised(tokens: Tokens): Expression {
  const { start } = tokens;
  tokens.next();
  if (tokens.accept(")")) return { kind: "tuple", start, end: tokens.previousEnd, site: start, items: [] };
  const inner = parseExpressions(tokens);
  tokens.expect(")");
  return inner.kind === "tuple" ? { ...inner, start, end: tokens.previousEnd } : inner;
}

function parseList(tokens: Tokens): Expression {
  const { start } = tokens;
  tokens.next();
  const items: Expression[] = [];
  for (let more = !tokens.is("]"); more; more = tokens.continues("]")) {
    items.push(parseExpression(tokens));
    if (items.length === 1 && tokens.is("for")) return parseComprehension(tokens, start, undefined, items[0]);
  }
  tokens.next();
  return { kind: "list", start, end: tokens.previousEnd, site: start, items };
}

function parseDict(tokens: Tokens): Expression {
  const { start } = tokens;
  tokens.next();
  const keys: Expression[] = [];
  const values: Expression[] = [];
  for (let more = !tokens.is("}"); more; more = tokens.continues("}")) {
    keys.push(parseExpression(tokens));
    tokens.expect(":");
    values.push(parseExpression(tokens));
    if (keys.length === 1 && tokens.is("for")) return parseComprehension(tokens, start, keys[0], values[0]);
  }
  tokens.next();
  return { kind: "dict", start, end: tokens.previousEnd, site: start, keys, values };
}

function parseComprehension(tokens: Tokens, start: number, key: Expression | undefined, value: Expression): Expression {
  const clauses: (ForClause | Expression)[] = [];
  const parseTest = (): Expression => parseBinary(tokens, OR);
  while (tokens.is("for") || tokens.is("if")) {
    tokens.descend();
    clauses.push(tokens.accept("if") ? parseTest() : parseForClause(tokens, parseTest));
  }
  tokens.ascend(clauses.length);
  tokens.expect(key ? "}" : "]");
  return { kind: "comprehension", start, end: tokens.previousEnd, site: start, key, value, clauses, locals: [] };
}

export function parseForClause(tokens: Tokens, parseIterable: (tokens: Tokens) => Expression): ForClause {
  tokens.next();
  // Tighter than a comparison, so that `in` ends the target.
  const target = parseExpressions(tokens, () => parseBinary(tokens, BITWISE_OR));
  const site = tokens.start;
  tokens.expect("in");
  const iterable = parseIterable(tokens);
  return { kind: "forClause", start: target.start, end: tokens.previousEnd, site, target, iterable };
}

/** The scanner reads only the interpolations. It is moved past the text between them, and told of each `{`. */
export function parseFormatString(tokens: Tokens): Expression {
  const { start, source } = tokens;
  const quoting = tokens.quoting as Quoting;
  const parts: (string | Interpolation)[] = [];
  for (;;) {
    const { text, end, closed } = readPiece(source, tokens.end, quoting);
    parts.push(text);
    tokens.end = end;
    if (!closed) tokens.brackets.push(end - 1);
    tokens.next();
    if (closed) return { kind: "fstring", start, end, site: start, parts };
    const value = parseExpression(tokens);
    const letter = tokens.accept("!") ? tokens.name() : undefined;
    if (letter && letter.name !== "r" && letter.name !== "s") source.fail(letter, "a conversion must be `!s` or `!r`");
    if (!tokens.is("}"))
      tokens.failExpecting("`}`", tokens.is(":") ? "Starlark has no format specifications" : undefined);
    parts.push({ value, conversion: letter?.name === "r" ? "repr" : "str" });
  }
}

// Parses the parameters of a function, and the arguments of a call.

/** Reads up to and including `close`. Those of a lambda, which `:` closes, have no annotations. */
export function parseParameters(tokens: Tokens, close: ")" | ":"): ParameterNode[] {
  const parameters: ParameterNode[] = [];
  let sawStar = false;
  for (let more = !tokens.is(close); more; more = tokens.continues(close)) {
    const span = { start: tokens.start, end: tokens.end };
    const refuse = (message: string): void => tokens.refuse(span, message);
    const last = parameters.at(-1);
    if (last?.kind === "namedRest") refuse(`no parameter can follow \`**${last.name.name}\``);
    if (parameters.length >= MAX_ARGUMENTS) refuse(`a function may have at most ${MAX_ARGUMENTS} parameters`);
    if (tokens.accept("/")) {
      if (sawStar || !last || parameters[0].kind === "positional")
        refuse("`/` comes once, after a parameter and before `*`");
      for (const parameter of parameters) parameter.kind = "positional";
      continue;
    }
    const kind = tokens.accept("**") ? "namedRest" : tokens.accept("*") ? "rest" : sawStar ? "named" : "either";
    if (kind === "rest") {
      if (sawStar) refuse("a function can have only one `*` parameter");
      sawStar = true;
      if (!tokens.is("name")) {
        if (!tokens.continues(close) || !tokens.is("name")) refuse("a named parameter must follow a bare `*`");
        parameters.push(parseParameter(tokens, "named", close));
        continue;
      }
    }
    const parameter = parseParameter(tokens, kind, close);
    if (kind === "either" && last?.defaultValue && !parameter.defaultValue) {
      refuse(`the parameter \`${parameter.name.name}\` needs a default, since the one before it has one`);
    }
    parameters.push(parameter);
  }
  tokens.next();
  return parameters;
}

function parseParameter(tokens: Tokens, kind: ParameterNode["kind"], close: Token): ParameterNode {
  const name = tokens.name();
  const type = close === ")" && tokens.accept(":") ? parseExpression(tokens) : undefined;
  const hasDefault = (kind === "either" || kind === "named") && tokens.accept("=");
  return { name, kind, type, defaultValue: hasDefault ? parseExpression(tokens) : undefined };
}

/** Reads up to and including the `)`. */
function parseArguments(tokens: Tokens): Arguments {
  const args: Arguments = { positional: [], names: [], named: [], rest: undefined, namedRest: undefined };
  const { source } = tokens;
  for (let more = !tokens.is(")"); more; more = tokens.continues(")")) {
    if (args.namedRest) tokens.refuse(tokens, "no argument can follow `**` arguments");
    if (tokens.accept("**")) args.namedRest = parseExpression(tokens);
    else {
      if (args.rest) tokens.refuse(tokens, "only `**` arguments can follow `*` arguments");
      if (tokens.accept("*")) {
        args.rest = parseExpression(tokens);
        continue;
      }
      const { start } = tokens;
      const value = parseExpression(tokens);
      if (value.kind === "name" && value.start === start && tokens.accept("=")) {
        if (args.names.includes(value.name)) tokens.refuse(value, `the argument \`${value.name}\` is given twice`);
        args.names.push(value.name);
        args.named.push(parseExpression(tokens));
      } else {
        if (args.names.length > 0) tokens.refuse(value, "a positional argument cannot follow a named one");
        args.positional.push(value);
      }
      if (args.positional.length + args.named.length > MAX_ARGUMENTS) {
        source.fail(value, `a call may list at most ${MAX_ARGUMENTS} arguments`, "pass a list, or `*` a list");
      }
    }
  }
  tokens.next();
  return args;
}
