// The two ways to declare a transition: the function `transition`, and the provider `TransitionInfo`.

import { UserError } from "@bk/diagnostics";
import {
  builtin,
  Dict,
  elementsOf,
  fail,
  NativeType,
  p,
  StarlarkFunction,
  StarlarkObject,
  type Thread,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { ModuleContext } from "../../loading/modules/context.ts";
import { builtinProvider, type InstanceOf } from "../../loading/providers/index.ts";
import type { ProvidersLabel } from "../../project/labels.ts";
import { configurationInfo, platformInfo } from "./providers.ts";

export class Transition extends StarlarkObject {
  constructor(
    /** The variable that it was first assigned to, or the label of its target. */
    public name: string,
    readonly impl: Value,
    /** Absent when `impl` has no such parameter; so is `attrs`. */
    readonly refs: ReadonlyMap<string, ProvidersLabel> | UserError | undefined,
    readonly attrs: readonly string[] | undefined,
    readonly split: boolean,
  ) {
    super();
  }

  static ofTarget(label: ProvidersLabel, info: InstanceOf<typeof transitionInfo>): Transition {
    return new Transition(label.toString(), info.field("impl"), undefined, namesIn(info.field("attrs")), false);
  }

  get type(): TypeInfo {
    return transitionType;
  }

  override exportAs(name: string): void {
    if (this.name === UNNAMED) this.name = name;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.impl);
  }

  override repr(): string {
    return `transition(${this.name})`;
  }
}

const UNNAMED = "<unnamed>";

const transitionType: NativeType<Transition> = new NativeType({
  name: "Transition",
  doc: "The result of `transition()`.",
});

const attrsParam = p
  .named(t.union(t.none, t.sequence(t.string), t.dict(t.string, t.any)))
  .default(null)
  .doc("The attributes of the target that `impl` receives, as the struct `attrs`.");

export const transitionInfo = builtinProvider({
  name: "TransitionInfo",
  doc: "Makes a configuration rule's target a transition, for `incoming_transition` and `attrs.transition_dep`.",
  fields: { impl: p.named(t.callable).doc("From `platform`, a `PlatformInfo`, to another."), attrs: attrsParam },
});

export const transitionFunction = builtin(
  {
    name: "transition",
    doc: "Declares a change of configuration, for `rule(cfg = …)`, `attrs.transition_dep` or a split transition.",
    params: {
      impl: p.named(t.callable).doc("From `platform` and `refs` to a `PlatformInfo`."),
      refs: p.named(t.dict(t.string, t.string)).doc("Targets whose providers `impl` receives, as the struct `refs`."),
      attrs: attrsParam,
      split: p.named(t.bool).default(false).doc("Whether `impl` returns a dict of `PlatformInfo`s instead."),
    },
    returns: transitionType,
  },
  ({ impl, refs, attrs, split }, thread) => {
    const context = thread.contextAs(ModuleContext, "`transition` can only be called while a .bzl file loads");
    const names = namesIn(attrs);
    checkSignature(impl, names ? ["platform", "refs", "attrs"] : ["platform", "refs"], split);
    return new Transition(UNNAMED, impl, parseRefs(refs, context, thread), names, split);
  },
);

/** A bad label fails only the targets that use the transition: a prelude's may name cells that a project lacks. */
function parseRefs(
  refs: Dict<string, string>,
  context: ModuleContext,
  thread: Thread,
): Map<string, ProvidersLabel> | UserError {
  try {
    return new Map(refs.entries().map(([name, text]) => [name, context.parseLabel(text)]));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return error.with({ place: thread.callSite()?.argumentPlace("refs") });
  }
}

function namesIn(attrs: Value): string[] | undefined {
  if (attrs === null) return undefined;
  const names = elementsOf(attrs).map(String);
  const repeated = names.find((name, at) => names.indexOf(name) !== at);
  return repeated === undefined ? names : fail(`\`attrs\` names \`${repeated}\` twice`);
}

/** Otherwise the mistake would show only when some target is configured with the transition. */
function checkSignature(impl: StarlarkObject, given: readonly string[], split: boolean): void {
  const callee = impl.callee?.();
  if (!callee) return;
  const { parameters } = callee.signature;
  const wrong = (problem: string): never =>
    fail(`the \`impl\` of a transition ${problem}`, {
      remedy: `declare it as \`def ${callee.name}(${given.join(", ")})\``,
    });
  const isNamed = (name: string): boolean =>
    parameters.some((each) => each.kind === "namedRest" || (each.name === name && each.kind !== "positional"));
  for (const name of given) if (!isNamed(name)) wrong(`must have the parameter \`${name}\``);
  for (const { name, required } of parameters) if (required && !given.includes(name)) wrong(`is not given \`${name}\``);

  const configuration = configurationInfo.create({ constraints: Dict.empty, values: Dict.empty });
  const platform = platformInfo.create({ label: "example", configuration });
  const types = callee instanceof StarlarkFunction ? callee.types : [];
  const declared = types[parameters.findIndex(({ name }) => name === "platform")];
  if (declared && !declared.matches(platform))
    wrong(`receives a \`PlatformInfo\` as \`platform\`, not \`${declared.name}\``);
  const returns = types[parameters.length];
  if (returns && !returns.matches(split ? new Dict(["name"], [platform]) : platform)) {
    wrong(`must return \`${split ? "dict[str, PlatformInfo]" : "PlatformInfo"}\`, not \`${returns.name}\``);
  }
}
