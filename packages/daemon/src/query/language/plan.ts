// Checks a parsed query and decides what each word means, so that mistakes are found before anything is loaded.

import { DiagnosticError, didYouMean, renderDiagnostic, type UserError } from "@bk/diagnostics";
import { Regex } from "@bk/starlark";
import {
  type FunctionName,
  isFunctionName,
  isOptional,
  type QueryDialect,
  type QueryParameterKind,
  type QuerySetKind,
  type QuerySignature,
  SIGNATURES,
  usageOf,
} from "./signatures.ts";
import {
  type Chain,
  type Operator,
  parseQuery,
  placeInQuery,
  type QueryCall,
  type QueryExpression,
  type QuerySpan,
  queryError,
  type Word,
} from "./syntax.ts";

/** An expression whose value is a set. */
export type QueryPlan = {
  readonly result: QuerySetKind;
  readonly span: QuerySpan;
  /** Whether its value differs with the target of the enclosing step. */
  readonly varies: boolean;
} & (
  | { readonly kind: "words"; readonly words: readonly Word[] }
  | { readonly kind: "chain"; readonly operands: readonly QueryPlan[]; readonly operators: readonly Operator[] }
  | { readonly kind: "call"; readonly name: FunctionName; readonly args: PlannedArguments }
);

/** Arguments by the kinds of their parameters, in order. */
interface PlannedArguments {
  readonly sets: QueryPlan[];
  readonly texts: string[];
  readonly regexes: Regex[];
  depth: number;
  step?: QueryPlan;
}

export interface Query {
  readonly text: string;
  readonly plan: QueryPlan;
  /** The words that stand for targets, in the order written. */
  readonly literals: readonly Word[];
}

export function planQuery(text: string, dialect: QueryDialect): Query {
  const planner = new Planner(text, dialect);
  const expression = parseQuery(text);
  const plan = planner.set(expression, kindOf(expression) ?? "targets", false);
  return { text, plan, literals: planner.literals };
}

/** An expression for the last argument of `deps`, on its own. */
export function planStep(text: string, dialect: QueryDialect): QueryPlan {
  return new Planner(text, dialect).set(parseQuery(text), "targets", true);
}

/** Gives an error that has no place of its own one in the query. */
export function markInQuery(error: unknown, text: string, span: QuerySpan): unknown {
  if (!(error instanceof DiagnosticError) || error.diagnostic.place) return error;
  return error.with({ place: placeInQuery(text, span) });
}

/** Nothing for words alone, which are whatever their surroundings need. */
function kindOf(expression: QueryExpression): QuerySetKind | undefined {
  switch (expression.kind) {
    case "word":
      return undefined;
    case "set":
      return "targets";
    case "fileset":
      return "files";
    case "chain":
      return expression.operands.reduce<QuerySetKind | undefined>((kind, each) => kind ?? kindOf(each), undefined);
    case "call": {
      const { name, args } = expression;
      const result = isFunctionName(name.text) ? SIGNATURES[name.text].result : undefined;
      if (result !== "set") return result;
      return args.length === 0 ? undefined : kindOf(args[args.length - 1]);
    }
  }
}

function isNone(expression: QueryExpression): boolean {
  return expression.kind === "word" && !expression.quoted && expression.text === "None";
}

class Planner {
  readonly literals: Word[] = [];

  constructor(
    private readonly text: string,
    private readonly dialect: QueryDialect,
  ) {}

  set(expression: QueryExpression, wanted: QuerySetKind, inStep: boolean): QueryPlan {
    if (isNone(expression)) throw this.error(expression, `expected \`${wanted}\`, but found \`None\``);
    const plan = this.anySet(expression, wanted, inStep);
    if (plan.result !== wanted) throw this.mismatch(expression, wanted);
    return plan;
  }

  private anySet(expression: QueryExpression, wanted: QuerySetKind, inStep: boolean): QueryPlan {
    switch (expression.kind) {
      case "word":
        return this.words([expression], wanted, expression);
      case "set":
      case "fileset":
        return this.words(expression.words, expression.kind === "set" ? "targets" : "files", expression);
      case "chain":
        return this.chain(expression, wanted, inStep);
      case "call":
        return this.call(expression, wanted, inStep);
    }
  }

  private words(words: readonly Word[], result: QuerySetKind, span: QuerySpan): QueryPlan {
    if (result === "targets") for (const word of words) this.literals.push(word);
    else if (this.dialect === "attribute" || this.dialect === "aquery") {
      throw this.error(span, `${describeDialect(this.dialect)} cannot name files`);
    }
    return { kind: "words", words, result, span, varies: false };
  }

  private chain(chain: Chain, result: QuerySetKind, inStep: boolean): QueryPlan {
    const operands = chain.operands.map((operand) => this.set(operand, result, inStep));
    const varies = operands.some((operand) => operand.varies);
    return { kind: "chain", operands, operators: chain.operators, result, span: chain, varies };
  }

  private call(call: QueryCall, wanted: QuerySetKind, inStep: boolean): QueryPlan {
    const name = this.functionName(call.name, inStep);
    const signature: QuerySignature = SIGNATURES[name];
    const parameters = Object.entries(signature.parameters);
    const remedy = `it is written \`${usageOf(name)}\``;
    if (call.args.length > parameters.length) {
      throw this.error(call.args[parameters.length], `\`${name}\` has too many arguments`, remedy);
    }
    const args: PlannedArguments = { sets: [], texts: [], regexes: [], depth: Infinity };
    for (const [index, [parameter, kind]] of parameters.entries()) {
      const argument = call.args.at(index);
      if (argument && !isNone(argument)) this.addArgument(args, argument, kind === "set" ? wanted : kind, inStep);
      else if (!isOptional(kind)) {
        const problem = argument ? "cannot be `None`" : "is missing";
        throw this.error(argument ?? call, `the argument \`${parameter}\` of \`${name}\` ${problem}`, remedy);
      }
    }
    const varies = signature.onlyInStep || args.sets.some((set) => set.varies);
    const result = signature.result === "set" ? wanted : signature.result;
    return { kind: "call", name, args, result, span: call, varies };
  }

  private addArgument(
    args: PlannedArguments,
    argument: QueryExpression,
    kind: Exclude<QueryParameterKind, "set">,
    inStep: boolean,
  ): void {
    if (kind === "targets" || kind === "files") args.sets.push(this.set(argument, kind, inStep));
    else if (kind === "step") args.step = this.set(argument, "targets", true);
    else if (argument.kind !== "word") throw this.error(argument, `expected a single word, the ${kind}`);
    else if (kind === "text") args.texts.push(argument.text);
    else if (kind === "regex") args.regexes.push(this.regex(argument));
    else args.depth = this.depth(argument);
  }

  private functionName(word: Word, inStep: boolean): FunctionName {
    const name = word.text;
    if (!isFunctionName(name)) {
      const remedy = didYouMean(name, [...Object.keys(SIGNATURES), "set", "fileset"]);
      throw this.error(word, `there is no query function \`${name}\``, remedy);
    }
    const { dialects, onlyInStep }: QuerySignature = SIGNATURES[name];
    if (dialects && !dialects.includes(this.dialect)) {
      const remedy = `it works in ${dialects.map(describeDialect).join(" and in ")}`;
      throw this.error(word, `${describeDialect(this.dialect)} has no function \`${name}\``, remedy);
    }
    if (onlyInStep && !inStep) {
      const remedy = `write \`deps(//a:b, 1, ${name}())\``;
      throw this.error(word, `\`${name}\` works only in the last argument of a traversal`, remedy);
    }
    return name;
  }

  private regex(word: Word): Regex {
    try {
      return new Regex(word.text, true);
    } catch (error) {
      throw markInQuery(error, this.text, word);
    }
  }

  private depth(word: Word): number {
    if (word.text === "-1") return Infinity;
    if (/^\d+$/.test(word.text)) return Number(word.text);
    throw this.error(
      word,
      `expected a depth, but found \`${word.text}\``,
      "write a whole number, or None for no limit",
    );
  }

  private mismatch(span: QuerySpan, wanted: QuerySetKind): UserError {
    return wanted === "targets"
      ? this.error(span, "expected targets, but this gives files", "`owner(…)` gives the targets that use files")
      : this.error(span, "expected files, but this gives targets", "use `inputs(…)`, `buildfile(…)` or `fileset(…)`");
  }

  private error(span: QuerySpan, message: string, remedy?: string): UserError {
    return queryError(this.text, span, message, { remedy });
  }
}

function describeDialect(dialect: QueryDialect): string {
  return dialect === "attribute" ? "a query in an attribute" : dialect;
}

// What loading needs to know of a query in an attribute: the targets that it names, which become dependencies.

/** Each once, as written. Throws for a query that is malformed. */
export function queryLiterals(text: string): string[] {
  return [...new Set(planAttributeQuery(text).literals.map((word) => word.text))];
}

export function planAttributeQuery(text: string): Query {
  try {
    return planQuery(text, "attribute");
  } catch (error) {
    throw error instanceof DiagnosticError ? withQueryAsDetail(error) : error;
  }
}

/** Leaves the place free for that of the attribute in its build file. */
function withQueryAsDetail(error: DiagnosticError): DiagnosticError {
  const [, , , ...excerpt] = renderDiagnostic({ message: "", place: error.diagnostic.place }).split("\n");
  return error.with({ place: undefined, detail: ["In the query:", ...excerpt].join("\n") });
}
