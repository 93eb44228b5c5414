// `dynamic_actions` and `dynamic_output_new`: dynamic actions whose function has declared parameters.

import {
  type Builtin,
  builtin,
  type Callable,
  call,
  callSuspending,
  Dict,
  fail,
  NativeType,
  type Param,
  p,
  StarlarkObject,
  Tuple,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { actionsType } from "../actions/registry.ts";
import { addDynamic, type DynamicBody, type DynamicScope, dynamicValueType } from "./action.ts";
import { type DynamicAttr, type DynamicNeeds, deferValue, dynamicAttrType } from "./attributes.ts";

/** The argument through which the function declares actions. */
type Receiver = "actions" | "bxl_ctx";

class DynamicActionsCallable extends StarlarkObject {
  private function: Builtin | undefined = undefined;

  constructor(
    private readonly impl: Value,
    private readonly attrs: Dict<string, DynamicAttr>,
    private readonly receives: Receiver,
  ) {
    super();
  }

  get type(): TypeInfo {
    return dynamicActionsCallableType;
  }

  override exportAs(name: string): void {
    const params: Record<string, Param<Value>> = Object.fromEntries(
      this.attrs.entries().map(([key, { accepts }]) => [key, p.named(accepts)]),
    );
    this.function ??= builtin({ name, doc: "", params }, (given) => this.apply(given));
  }

  override callee(): Callable {
    return this.function ?? fail("this `dynamic_actions()` has no name yet: keep it in a top-level variable");
  }

  override repr(): string {
    return `DynamicActionsCallable[${this.function?.name ?? "(unbound)"}]`;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.impl);
  }

  private apply(given: Readonly<Record<string, Value>>): DynamicActions {
    const { impl, attrs, receives } = this;
    const needs: DynamicNeeds = { outputs: [], reads: [], values: [], held: [] };
    const parts = attrs.entries().map(([name, attr]) => deferValue(attr, given[name], needs));
    const names = [receives, ...attrs.keys()];
    const named = (scope: DynamicScope, first: Value): Dict<string> =>
      new Dict(names, [first, ...parts.map((part) => part(scope))]);
    return new DynamicActions(needs, {
      reads: needs.reads,
      values: needs.values,
      inputs: {},
      run: (scope) =>
        receives === "actions"
          ? call(impl, [], named(scope, scope.registry.facade))
          : fail("only a BXL script can use the result of `bxl.dynamic_actions`"),
      runInScript:
        receives === "bxl_ctx" ? (scope, context) => callSuspending(impl, [], named(scope, context)) : undefined,
    });
  }
}

class DynamicActions extends StarlarkObject {
  isUsed = false;

  constructor(
    readonly needs: DynamicNeeds,
    readonly body: DynamicBody,
  ) {
    super();
  }

  get type(): TypeInfo {
    return dynamicActionsType;
  }
}

export const dynamicActionsCallableType = new NativeType({
  name: "DynamicActionsCallable",
  doc: "What `dynamic_actions` returns. Call it with a named argument for each of its `attrs`.",
});

export const dynamicActionsType = new NativeType<DynamicActions>({
  name: "DynamicActions",
  doc: "A call of a `DynamicActionsCallable`, for `ctx.actions.dynamic_output_new`.",
});

export function dynamicActionsFunction(receives: Receiver): Builtin {
  return builtin(
    {
      name: "dynamic_actions",
      doc: "Declares a function that runs during the build. Assign it to a top-level variable.",
      params: {
        impl: p
          .named(t.callable)
          .doc(`Called with \`${receives}\` and each of \`attrs\`, by name. It returns a list of providers.`),
        attrs: p.named(t.dict(t.string, dynamicAttrType)),
      },
      returns: dynamicActionsCallableType,
    },
    ({ impl, attrs }) => {
      if (attrs.has(receives)) fail(`\`attrs\` cannot have \`${receives}\`: the function always gets that`);
      return new DynamicActionsCallable(impl, attrs.copy(), receives);
    },
  );
}

actionsType.method(
  {
    name: "dynamic_output_new",
    doc: "Declares a dynamic action. Its function runs when one of its outputs, or its value, is needed.",
    params: { dynamic_actions: p.positional(dynamicActionsType) },
    returns: dynamicValueType,
  },
  ({ registry }, { dynamic_actions: action }) => {
    if (action.isUsed) fail("a `DynamicActions` can be passed to `dynamic_output_new` only once");
    action.isUsed = true;
    return addDynamic(registry, action.needs.outputs, action.body, new Tuple(action.needs.held));
  },
);
