// Turns the top level of a file into data. It runs only once, so having V8 compile it would cost more than all else
// that is done with the file. Only the parts that loop or branch, and rare ones, become generated code.
//
// A function that only returns such data gets a *formula*: its result as steps. A prelude calls hundreds of these, a
// few times each.

import type { Binding, Call, Def, Expression, FunctionNode, Statement } from "../syntax/ast.ts";
import { generateExpression, hasDistinctStringKeys } from "./expressions.ts";
import { annotationsOf, parameterMarks } from "./functions.ts";
import { generateStatement } from "./statements.ts";
import { shapeKey, type Unit } from "./unit.ts";

type Site = number;

/** A string or a number is itself. `top-level-run.ts` gives the others their meaning. */
export type TopLevelStep =
  | string
  | number
  | readonly ["slot" | "argument", slot: number]
  | readonly ["list" | "tuple", items: readonly TopLevelStep[]]
  | readonly ["dict", keys: readonly TopLevelStep[], values: readonly TopLevelStep[]]
  | readonly ["pairs", keysAndValues: readonly TopLevelStep[], Site]
  | readonly ["if", condition: TopLevelStep, whenTrue: TopLevelStep, whenFalse: TopLevelStep]
  | readonly ["dot", object: TopLevelStep, name: string, Site]
  | readonly ["index" | "add" | "bitOr", left: TopLevelStep, right: TopLevelStep, Site]
  | readonly ["call", callee: TopLevelStep, shape: string, args: readonly TopLevelStep[], Site]
  | readonly ["annotation", type: TopLevelStep, Site]
  | readonly [
      "def",
      start: number,
      Site,
      name: string,
      parameters: string,
      defaults: Parts,
      types: Parts,
      formula: TopLevelStep | null,
    ]
  | readonly ["assign", slot: number, value: TopLevelStep, Site]
  | readonly ["load" | "code", position: number];

type Parts = readonly (TopLevelStep | null)[];

export interface CompiledTopLevel {
  readonly steps: readonly TopLevelStep[];
  /** Returns the function of each `code` step. Empty if there is none. */
  readonly code: string;
}

export function compileTopLevel(unit: Unit, statements: readonly Statement[]): CompiledTopLevel {
  const compiler = new StepCompiler(unit);
  const steps = statements.filter(({ kind }) => kind !== "literal").map((node) => compiler.statement(node));
  return { steps, code: compiler.functions.length > 0 ? unit.finish(`return[${compiler.functions}]`) : "" };
}

class StepCompiler {
  readonly functions: string[] = [];
  private loads = 0;
  /** Set while a function's formula is attempted. */
  private attempt: { readonly parameters: readonly (Binding | undefined)[]; isData: boolean } | undefined;

  constructor(private readonly unit: Unit) {}

  statement(node: Statement): TopLevelStep {
    if (node.kind === "call") return this.expression(node);
    if (node.kind === "load") return ["load", this.loads++];
    if (node.kind === "def") return ["assign", (node.target.binding as Binding).index, this.def(node), node.site];
    if (node.kind === "assign" && node.target.kind === "name" && !node.operator && !node.type) {
      return ["assign", (node.target.binding as Binding).index, this.expression(node.value), node.site];
    }
    return this.code(generateStatement(this.unit, node, () => ""));
  }

  private expression(node: Expression): TopLevelStep {
    const step = this.asData(node);
    if (step !== undefined) return step;
    if (!this.attempt) return this.code(`return ${generateExpression(this.unit, node)}`);
    this.attempt.isData = false;
    return 0;
  }

  private asData(node: Expression): TopLevelStep | undefined {
    switch (node.kind) {
      case "literal":
        return typeof node.value === "string" || typeof node.value === "number" ? node.value : undefined;
      case "name": {
        const binding = node.binding as Binding;
        if (this.attempt && binding.scope === "local") return ["argument", this.attempt.parameters.indexOf(binding)];
        return node.assigned ? ["slot", binding.index] : undefined;
      }
      case "list":
      case "tuple":
        return [node.kind, this.all(node.items)];
      case "dict":
        if (hasDistinctStringKeys(node)) return ["dict", this.all(node.keys), this.all(node.values)];
        return ["pairs", this.all(node.keys.flatMap((key, at) => [key, node.values[at]])), node.site];
      case "conditional":
        return ["if", this.expression(node.condition), this.expression(node.whenTrue), this.expression(node.whenFalse)];
      case "dot":
        return ["dot", this.expression(node.object), node.name, node.site];
      case "index":
        return ["index", this.expression(node.object), this.expression(node.key), node.site];
      case "binary":
        if (node.operator !== "+" && node.operator !== "|") return undefined;
        return [
          node.operator === "+" ? "add" : "bitOr",
          this.expression(node.left),
          this.expression(node.right),
          node.site,
        ];
      case "call":
        return this.call(node);
      default:
        return undefined;
    }
  }

  private all(nodes: readonly Expression[]): TopLevelStep[] {
    return nodes.map((node) => this.expression(node));
  }

  private call({ callee, args, site }: Call): TopLevelStep | undefined {
    if (args.rest || args.namedRest) return undefined;
    return ["call", this.expression(callee), shapeKey(args), this.all(args.positional.concat(args.named)), site];
  }

  /** Its body is left out, and generated when it is first called. */
  private def({ start, value: node }: Def): TopLevelStep {
    const defaults = node.parameters.map(({ defaultValue }) => (defaultValue ? this.expression(defaultValue) : null));
    const types = annotationsOf(this.unit, node).map((type): TopLevelStep | null =>
      type ? ["annotation", this.expression(type), type.site] : null,
    );
    const isTyped = types.some(Boolean);
    const formula = isTyped ? null : this.formula(node);
    return ["def", start, node.site, node.name, parameterMarks(node), defaults, isTyped ? types : [], formula];
  }

  private formula({ parameters, body }: FunctionNode): TopLevelStep | null {
    const last = body[body.length - 1];
    const isAlone = body.length === 1 || (body.length === 2 && body[0].kind === "literal");
    if (!isAlone || last.kind !== "return" || !last.value) return null;
    const attempt = { parameters: parameters.map(({ name }) => name.binding), isData: true };
    this.attempt = attempt;
    const step = this.expression(last.value);
    this.attempt = undefined;
    return attempt.isData ? step : null;
  }

  private code(body: string): TopLevelStep {
    return ["code", this.functions.push(`(function(){let t;${body}})`) - 1];
  }
}
