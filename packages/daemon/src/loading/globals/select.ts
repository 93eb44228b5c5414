// `select()` and the functions that look inside one.

import {
  type BinaryOperator,
  builtin,
  call,
  callingBack,
  checkUnfoldedSize,
  Dict,
  describeValue,
  fail,
  List,
  type Member,
  NativeType,
  p,
  repr,
  StarlarkObject,
  type TypeInfo,
  t,
  type Value,
  work,
} from "@bk/starlark";
import type { SelectFailure } from "../attrs/values.ts";

const MAX_TERMS = 2 ** 20;
const MAX_MAPPED_PARTS = 2 ** 22;

const selectType: NativeType<Select | SelectSum> = new NativeType({
  name: "Select",
  doc: "A value that depends on the configuration: a `select()`, or a sum with one in it.",
});

abstract class Selectable extends StarlarkObject {
  get type(): TypeInfo {
    return selectType;
  }

  override binary(operator: BinaryOperator, other: Value, reflected: boolean): Value | undefined {
    if (operator !== "+") return undefined;
    return new SelectSum(reflected ? [other, this] : [this, other]);
  }
}

export class Select extends Selectable {
  constructor(readonly branches: Dict<string>) {
    super();
  }

  override repr(): string {
    return `select(${repr(this.branches)})`;
  }

  override toJson(): Value {
    return new Dict<string>(["__type", "entries"], ["selector", this.branches]);
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.branches);
  }
}

export class SelectSum extends Selectable {
  /** None is itself a sum, so that a long one needs no deep recursion. */
  readonly terms: readonly Value[];

  constructor(terms: readonly Value[]) {
    super();
    const all: Value[] = [];
    for (const term of terms) {
      const added = term instanceof SelectSum ? term.terms : [term];
      if (all.length + added.length > MAX_TERMS) fail(`a sum of \`select\`s may have at most ${MAX_TERMS} terms`);
      for (const each of added) all.push(each);
    }
    work(all.length);
    // Drops the spare room of an array that has grown.
    this.terms = all.slice();
  }

  override repr(): string {
    return this.terms.reduce<string>((text, term, at) => text + (at > 0 ? " + " : "") + repr(term), "");
  }

  /** Pairs, nested to the left, as Buck2 writes them. */
  override toJson(): Value {
    return this.terms.reduce((sum, term) => new Dict<string>(["__type", "items"], ["concat", new List([sum, term])]));
  }

  override onFreeze(visit: (child: Value) => void): void {
    for (const term of this.terms) visit(term);
  }
}

export function isSelect(value: Value): value is Select | SelectSum {
  return value instanceof Selectable;
}

const failureTypes = {
  select_fail: new NativeType({ name: "SelectFail", doc: "A branch of a `select` that is an error." }),
  select_incompatible: new NativeType({
    name: "SelectIncompatible",
    doc: "A branch of a `select` that makes the target incompatible.",
  }),
};

export class FailingBranch extends StarlarkObject {
  constructor(readonly failure: SelectFailure) {
    super();
  }

  get type(): TypeInfo {
    return failureTypes[this.failure.kind];
  }

  override repr(): string {
    return `${this.failure.kind}(${repr(this.failure.message)})`;
  }

  override toJson(): Value {
    return new Dict<string>(["__type", "message"], [this.failure.kind, this.failure.message]);
  }
}

/** `select_map` unfolds nested selects, in which a shared one counts each time. */
function mappable(value: Value, recurse: boolean): Value {
  const partsOf = (part: Value): readonly Value[] | undefined => {
    if (part instanceof SelectSum) return part.terms;
    return part instanceof Select ? part.branches.values() : undefined;
  };
  if (recurse) checkUnfoldedSize([value], partsOf, MAX_MAPPED_PARTS);
  return value;
}

/** What `mapSelect` and `testSelect` call their function with. */
function leavesOf(value: Value, recurse: boolean): Value[] {
  if (value instanceof SelectSum) return value.terms.flatMap((term) => leavesOf(term, recurse));
  if (!(value instanceof Select)) return [value];
  const branches = value.branches.values().filter((branch) => !(branch instanceof FailingBranch));
  return recurse ? branches.flatMap((branch) => leavesOf(branch, true)) : branches;
}

function mapSelect(value: Value, func: Value, recurse: boolean): Value {
  if (value instanceof SelectSum) return new SelectSum(value.terms.map((term) => mapSelect(term, func, recurse)));
  if (!(value instanceof Select)) return call(func, [value]);
  const keys = value.branches.shareKeys();
  work(keys.length);
  const mapped = [...value.branches.values()].map((branch) => {
    if (branch instanceof FailingBranch) return branch;
    return recurse ? mapSelect(branch, func, true) : call(func, [branch]);
  });
  return new Select(new Dict(keys, mapped));
}

function testSelect(value: Value, func: Value): boolean {
  if (value instanceof SelectSum) return value.terms.some((term) => testSelect(term, func));
  const branches = value instanceof Select ? [...value.branches.values()] : [value];
  return branches.some((branch) => {
    if (branch instanceof FailingBranch) return false;
    const result = call(func, [branch]);
    if (typeof result === "boolean") return result;
    return fail(`the function given to \`select_test\` must return a \`bool\`, but returned ${describeValue(result)}`);
  });
}

function failingBranch(kind: SelectFailure["kind"], doc: string): Member {
  return builtin(
    { name: kind, doc, params: { msg: p.positional(t.string) }, returns: failureTypes[kind] },
    ({ msg }) => new FailingBranch({ kind, message: msg }),
  );
}

export const selectGlobals: readonly Member[] = [
  selectType,
  builtin(
    {
      name: "select",
      doc: "Chooses a value by the target's configuration. The keys are labels of settings, or `DEFAULT`.",
      params: { d: p.positional(t.dict(t.string, t.any)) },
      returns: selectType,
    },
    ({ d }) => new Select(d),
  ),
  failingBranch("select_fail", "A branch of a `select` that is an error, with this message, when it is chosen."),
  failingBranch("select_incompatible", "A branch of a `select` that makes the target incompatible when it is chosen."),
  callingBack(
    {
      name: "select_map",
      doc: "Applies `func` to each branch and term of a `select`, or to a plain value. `recurse` enters nested selects.",
      params: { d: p.positional(t.any), func: p.positional(t.callable), recurse: p.named(t.bool).default(false) },
    },
    { param: "func", over: ({ d, recurse }) => new List(leavesOf(mappable(d, recurse), recurse)) },
    ({ d, func, recurse }) => mapSelect(mappable(d, recurse), func, recurse),
  ),
  callingBack(
    {
      name: "select_test",
      doc: "Whether `func` is true of any branch or term of a `select`, or of a plain value.",
      params: { d: p.positional(t.any), func: p.positional(t.callable) },
      returns: t.bool,
    },
    { param: "func", over: ({ d }) => new List(leavesOf(d, false)), stopsAt: (result) => result !== false },
    ({ d, func }) => testSelect(d, func),
  ),
];
