// Runs transitions: Starlark functions from one configuration to another.

import { UserError } from "@bk/diagnostics";
import { call, Dict, Struct, t, type Value } from "@bk/starlark";
import type { Ctx } from "../../events/invocation.ts";
import { remember } from "../../general/collections.ts";
import { type Family, InternTable } from "../../graph/index.ts";
import { attrToStarlark, displayAttr } from "../../loading/attrs/format.ts";
import type { AttrValue } from "../../loading/attrs/values.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { ProvidersLabel } from "../../project/labels.ts";
import type { Configuration } from "../platforms/configuration.ts";
import type { Definitions } from "../platforms/definitions.ts";
import type { ConfigurationServices } from "../services.ts";
import { platformInfo, toConfiguration, toPlatformInfo } from "../starlark/providers.ts";
import { Transition, transitionInfo } from "../starlark/transition.ts";
import { type Selected, selectedValue, type Transitioned, transitionedEqual } from "../targets/node.ts";

interface Application {
  /** Tells its prints from those of another application, in any daemon. */
  toString(): string;
  readonly transition: Transition;
  readonly from: Configuration;
  /** Parallel to the transition's `attrs`. */
  readonly attrs: readonly AttrValue[];
}

export class Transitions {
  private readonly ofTargets: Family<ProvidersLabel, Transition>;
  private readonly results: Family<Application, Transitioned>;
  private readonly applications = new WeakMap<Transition, InternTable<string, Application>>();

  constructor(
    private readonly services: ConfigurationServices,
    private readonly definitions: Definitions,
  ) {
    const { graph } = services;
    this.ofTargets = graph.family({ name: "transition", pure: true, compute: (label, ctx) => this.read(ctx, label) });
    this.results = graph.family({
      name: "transition result",
      pure: true,
      compute: (application, ctx) => this.run(ctx, application),
      equals: transitionedEqual,
    });
  }

  /** `source` is the result of `transition()`, or the label of a target with a `TransitionInfo`. */
  find(ctx: Ctx, source: unknown): Transition | Promise<Transition> {
    if (source instanceof ProvidersLabel) return ctx.get(this.ofTargets.node(source));
    if (source instanceof Transition) return source;
    throw new UserError("`cfg` must be the result of `transition()`, or the label of a transition");
  }

  /** Targets that agree in the attributes that the transition reads share one run of it. */
  apply(
    ctx: Ctx,
    transition: Transition,
    from: Configuration,
    target: TargetNode,
    selected: Selected,
  ): Transitioned | Promise<Transitioned> {
    const attrs = attributesReadBy(transition, target).map((index) => selectedValue(target, selected, index));
    const known = remember(this.applications, transition, () => new InternTable());
    const text = `${from} ${displayAttr(attrs)}`;
    const application = remember(known, text, () => ({ transition, from, attrs, toString: () => text }));
    return ctx.get(this.results.node(application));
  }

  private async read(ctx: Ctx, label: ProvidersLabel): Promise<Transition> {
    const providers = await ctx.get(this.definitions.providers.node(label));
    const info = providers.get(transitionInfo);
    if (info) return Transition.ofTarget(label, info);
    throw new UserError(`\`${label}\` is not a transition: it has no \`TransitionInfo\``, {
      remedy: providers.inventory(),
    });
  }

  private async run(ctx: Ctx, { transition, from, attrs }: Application): Promise<Transitioned> {
    const { refs } = transition;
    if (refs instanceof UserError) throw refs;
    const fixed: [string, Value][] = [];
    if (refs) {
      const providers = await ctx.getAll([...refs.values()].map((label) => this.definitions.providers.node(label)));
      fixed.push(["refs", new Struct([...refs.keys()], providers)]);
    }
    const invoke = (configuration: Configuration): Value => {
      const named = Dict.from<string, Value>([["platform", toPlatformInfo(configuration)], ...fixed]);
      const values = attrs.map((value) => attrToStarlark(value));
      if (transition.attrs) named.set("attrs", new Struct(transition.attrs, values));
      return this.services.loader.evaluate(ctx, undefined, () => call(transition.impl, [], named));
    };
    const subject = `the result of the transition \`${transition.name}\``;
    const read = (result: Value): Configuration => toConfiguration(platformInfo.check(result, subject), from.isExec);
    if (transition.split) {
      const platforms = t.dict(t.string, platformInfo).check(invoke(from), subject).entries();
      return new Map(platforms.map(([name, info]) => [name, this.definitions.announce(ctx, read(info))]));
    }
    const once = read(invoke(from));
    const twice = once === from ? once : read(invoke(once));
    if (once !== twice) throw notIdempotent(transition, once, twice);
    return this.definitions.announce(ctx, once);
  }
}

export function attributesReadBy({ attrs = [], name }: Transition, { rule }: TargetNode): number[] {
  return attrs.map((wanted) => {
    const attribute = rule.attribute(wanted);
    if (attribute) return attribute.index;
    throw new UserError(
      `the transition \`${name}\` reads \`${wanted}\`, which the rule \`${rule.name}\` does not have`,
    );
  });
}

/** An outgoing or incoming transition gives one configuration, and a split one several. */
export function checkSplit({ name, split }: Transition, wanted: boolean): void {
  if (split === wanted) return;
  throw new UserError(
    split
      ? `\`${name}\` is a split transition, which only \`attrs.split_transition_dep\` takes`
      : `\`attrs.split_transition_dep\` needs a split transition, and \`${name}\` is not one`,
  );
}

function notIdempotent({ name }: Transition, once: Configuration, twice: Configuration): UserError {
  const lacking = (a: Configuration, b: Configuration): string[] =>
    [...a.constraints.values()]
      .filter((each) => b.constraints.get(each.setting)?.value !== each.value)
      .map(({ value }) => `${value}`);
  return new UserError(`the transition \`${name}\` changes its own result when it is run on it again`, {
    remedy: "make it return a platform that it has already changed as it is",
    context: [
      `the first run gave ${once}`,
      `the second gave ${twice}`,
      ...lacking(once, twice).map((value) => `only the first has ${value}`),
      ...lacking(twice, once).map((value) => `only the second has ${value}`),
    ],
  });
}
