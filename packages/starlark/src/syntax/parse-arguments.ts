// Parses the parameters of a function, and the arguments of a call.

import { MAX_ARGUMENTS } from "../limits.ts";
import type { Arguments, ParameterNode } from "./ast.ts";
import { parseExpression } from "./parse-expression.ts";
import type { Token } from "./scanner.ts";
import type { Tokens } from "./tokens.ts";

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
export function parseArguments(tokens: Tokens): Arguments {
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
