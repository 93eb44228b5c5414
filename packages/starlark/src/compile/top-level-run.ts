// Runs the steps of a file's top level, through the same runtime as generated code.

import { shapeOf } from "../calls/shape.ts";
import type { Code } from "../calls/signature.ts";
import { at, enter, leave } from "../calls/thread.ts";
import { getAttribute } from "../runtime/attributes.ts";
import { FunctionInfo, StarlarkFunction } from "../runtime/function.ts";
import type { Type } from "../types/type.ts";
import { Dict } from "../values/dict.ts";
import { truth, type Value } from "../values/object.ts";
import { List, Tuple } from "../values/sequences.ts";
import type { ModuleInstance } from "./module-instance.ts";
import type { CompiledTopLevel, TopLevelStep } from "./top-level.ts";
import { runUnit } from "./unit.ts";

/** Interpreting a formula this many times costs about as much as generating its code. */
const CALLS_BEFORE_COMPILING = 100;

export function runTopLevel(module: ModuleInstance, { steps, code }: CompiledTopLevel): void {
  const runner = new StepRunner(module, code ? (runUnit(code, module) as (() => Value)[]) : []);
  for (const step of steps) runner.run(step);
}

class StepRunner {
  constructor(
    private readonly module: ModuleInstance,
    private readonly functions: readonly (() => Value)[],
    private readonly args: readonly Value[] = [],
  ) {}

  run(step: TopLevelStep): Value {
    if (typeof step !== "object") return step;
    const { module } = this;
    switch (step[0]) {
      case "slot":
        return module.slots[step[1]] as Value;
      case "argument":
        return this.args[step[1]];
      case "call":
        return module.runtime.singleCall(this.run(step[1]), shapeOf(step[2]), step[4])(this.all(step[3]));
      case "list":
        return new List(this.all(step[1]));
      case "tuple":
        return new Tuple(this.all(step[1]));
      case "dict":
        return new Dict(step[1] as readonly string[], this.all(step[2]));
      case "pairs":
        return module.runtime.makeDict(this.all(step[1]), step[2]);
      case "if":
        return this.run(truth(this.run(step[1])) ? step[2] : step[3]);
      case "dot": {
        const object = this.run(step[1]);
        at(step[3]);
        return getAttribute(object, step[2]);
      }
      case "index":
      case "add":
      case "bitOr":
        return module.runtime[step[0]](this.run(step[1]), this.run(step[2]), step[3]);
      case "annotation":
        return module.runtime.annotation(this.run(step[1]), step[2]);
      case "def":
        return this.def(step);
      case "assign":
        module.assign(step[1], this.run(step[2]), step[3]);
        return null;
      case "load":
        module.load(step[1]);
        return null;
      case "code":
        return this.functions[step[1]]();
    }
  }

  private all(steps: readonly TopLevelStep[]): Value[] {
    const values = new Array<Value>(steps.length);
    for (let at = 0; at < steps.length; at++) values[at] = this.run(steps[at]);
    return values;
  }

  private def([, start, site, name, parameters, defaults, types, formula]: Extract<TopLevelStep, { 0: "def" }>): Value {
    const { module } = this;
    const runPart = (part: TopLevelStep | null): Value | undefined => (part === null ? undefined : this.run(part));
    const defaultValues = defaults.map(runPart);
    const typeValues = types.map(runPart) as (Type | undefined)[];
    at(site);
    const info = new FunctionInfo(module, site, name, parameters);
    const parts = [info, defaultValues, typeValues, module.deferred(start)] as const;
    // A profiler has a class of its own, which times the generated code.
    const { StarlarkFunction: Class } = module.runtime;
    return formula !== null && Class === StarlarkFunction
      ? new FormulaFunction(module, formula, parts)
      : new Class(...parts);
  }
}

/** Top-level steps interpret its formula, up to `CALLS_BEFORE_COMPILING` times. Generated code calls its `code`. */
class FormulaFunction extends StarlarkFunction {
  private calls = 0;

  constructor(
    private readonly module: ModuleInstance,
    private readonly formula: TopLevelStep,
    parts: Readonly<ConstructorParameters<typeof StarlarkFunction>>,
  ) {
    super(...parts);
  }

  override codeForOneCall(): Code {
    if (++this.calls > CALLS_BEFORE_COMPILING) return this.code;
    return (site, ...slots) => {
      enter(site, this.module.source);
      const args = slots.map((value, slot) => (value === undefined ? this.defaults[slot] : value) as Value);
      const result = new StepRunner(this.module, [], args).run(this.formula);
      leave(site);
      return result;
    };
  }
}
