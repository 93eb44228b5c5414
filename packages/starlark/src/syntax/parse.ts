// Parses statements and files.

import { FUNCTION_NESTING } from "../limits.ts";
import type { BinaryOperator } from "../values/object.ts";
import type { Def, If, LoadStatement, Name, Statement } from "./ast.ts";
import {
  parseExpression,
  parseExpressions,
  parseForClause,
  parseParameters,
  startsExpression,
} from "./parse-expression.ts";
import type { Source } from "./source.ts";
import { Tokens } from "./tokens.ts";

const AUGMENTED = new Set(["+=", "-=", "*=", "/=", "//=", "%=", "&=", "|=", "^=", "<<=", ">>="]);

export function parseFile(source: Source): Statement[] {
  const tokens = new Tokens(source, 0);
  const statements: Statement[] = [];
  while (!tokens.is("end")) parseLine(tokens, statements);
  return statements;
}

/** Parses only the unindented `def` that starts at `offset`. */
export function parseDefAt(source: Source, offset: number): Def {
  return parseDef(new Tokens(source, offset));
}

export function parseLine(tokens: Tokens, statements: Statement[]): void {
  const { start, end } = tokens;
  if (tokens.is("def")) statements.push(parseDef(tokens));
  else if (tokens.is("if")) statements.push(parseIf(tokens));
  else if (tokens.is("for")) {
    const clause = parseForClause(tokens, parseExpression);
    statements.push({ kind: "for", start, end, site: start, clause, body: parseBlock(tokens) });
  } else if (tokens.is("indent")) {
    tokens.refuse(tokens, "this line is indented, but no block starts before it");
    tokens.descend();
    parseIndented(tokens, statements);
    tokens.ascend();
  } else parseSimpleStatements(tokens, statements);
}

function parseIndented(tokens: Tokens, statements: Statement[]): void {
  if (tokens.expect("indent")) while (!tokens.accept("dedent")) parseLine(tokens, statements);
}

function parseBlock(tokens: Tokens, levels = 1): Statement[] {
  const statements: Statement[] = [];
  tokens.expect(":");
  tokens.descend(levels);
  if (tokens.accept("newline")) parseIndented(tokens, statements);
  else parseSimpleStatements(tokens, statements);
  tokens.ascend(levels);
  return statements;
}

function parseDef(tokens: Tokens): Def {
  const { start } = tokens;
  tokens.next();
  const target = tokens.name();
  const { name, end } = target;
  const site = tokens.start;
  tokens.expect("(");
  const parameters = parseParameters(tokens, ")");
  const returnType = tokens.accept("->") ? parseExpression(tokens) : undefined;
  const body = parseBlock(tokens, FUNCTION_NESTING);
  return {
    kind: "def",
    start,
    end,
    site: start,
    target,
    value: { kind: "function", start, end, site, name, parameters, returnType, body, locals: [], captured: [] },
  };
}

function parseIf(tokens: Tokens): If {
  const { start, end } = tokens;
  const branches: If["branches"][number][] = [];
  do {
    tokens.next();
    branches.push({ condition: parseExpression(tokens), body: parseBlock(tokens) });
  } while (tokens.is("elif"));
  return { kind: "if", start, end, site: start, branches, otherwise: tokens.accept("else") ? parseBlock(tokens) : [] };
}

function parseSimpleStatements(tokens: Tokens, statements: Statement[]): void {
  do statements.push(parseSimpleStatement(tokens));
  while (tokens.accept(";") && !tokens.is("newline"));
  tokens.expect("newline");
}

function parseSimpleStatement(tokens: Tokens): Statement {
  const { start, end, token } = tokens;
  switch (token) {
    case "load":
      return parseLoad(tokens);
    case "break":
    case "continue":
    case "pass":
      tokens.next();
      return { kind: token, start, end, site: start };
    case "return": {
      tokens.next();
      const value = startsExpression(tokens) ? parseExpressions(tokens) : undefined;
      return { kind: "return", start, end: tokens.previousEnd, site: start, value };
    }
    default:
      return parseAssignmentOrExpression(tokens);
  }
}

function parseAssignmentOrExpression(tokens: Tokens): Statement {
  const { start } = tokens;
  const target = parseExpressions(tokens);
  const type = tokens.accept(":") ? parseExpression(tokens) : undefined;
  const isAugmented = !type && AUGMENTED.has(tokens.token);
  if (!type && !isAugmented && !tokens.is("=")) return target;
  const site = tokens.start;
  const operator = isAugmented ? (tokens.token.slice(0, -1) as BinaryOperator) : undefined;
  tokens.expect(isAugmented ? tokens.token : "=");
  const value = parseExpressions(tokens);
  return { kind: "assign", start, end: tokens.previousEnd, site, target, operator, type, value };
}

function parseLoad(tokens: Tokens): LoadStatement {
  const { start } = tokens;
  tokens.next();
  tokens.expect("(");
  const module = tokens.string();
  const symbols: LoadStatement["symbols"][number][] = [];
  while (tokens.continues(")")) {
    const alias = tokens.is("name") ? tokens.name() : undefined;
    if (alias) tokens.expect("=");
    const exported = tokens.string();
    const { start, end, text: name } = exported;
    const local: Name = alias ?? { kind: "name", start, end, site: start, name, binding: undefined, assigned: false };
    symbols.push({ local, exported });
  }
  tokens.next();
  const statement: LoadStatement = { kind: "load", start, end: tokens.previousEnd, site: start, module, symbols };
  if (symbols.length === 0) tokens.refuse(statement, "`load` needs at least one name to load");
  return statement;
}
