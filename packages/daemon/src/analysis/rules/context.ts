// `ctx`, the argument of a rule's implementation.

import { builtin, fail, List, NativeType, p, StarlarkObject, type TypeInfo, t, type Value } from "@bk/starlark";
import { labelType, labelValue } from "../../configuration/starlark/values.ts";
import { pluginKindType } from "../../loading/targets/plugins.ts";
import { type AnalysisActions, actionsType, type RuleInputs } from "../actions/registry.ts";
import type { Owner } from "../owner.ts";
import { Dependency, dependencyType } from "./dependency.ts";

export class AnalysisContext extends StarlarkObject {
  constructor(
    readonly owner: Owner,
    readonly inputs: RuleInputs,
    readonly actions: AnalysisActions,
  ) {
    super();
  }

  get type(): TypeInfo {
    return contextType;
  }

  override repr(): string {
    return `<ctx label="${this.owner.label}" attrs=... actions=...>`;
  }

  override onFreeze(visit: (child: Value) => void): void {
    visit(this.inputs.attrs ?? null);
    for (const plugins of this.inputs.plugins?.values() ?? []) visit(plugins);
  }
}

class AnalysisPlugins extends StarlarkObject {
  constructor(private readonly lists: RuleInputs["plugins"]) {
    super();
  }

  get type(): TypeInfo {
    return pluginsType;
  }

  override index(kind: Value): Value {
    const known = pluginKindType.check(kind, "the index of `ctx.plugins`").requireName();
    return (
      this.lists?.get(known) ??
      fail(`this rule takes no plugins of the kind \`${known.name}\``, {
        remedy: "add it to the rule's `uses_plugins`",
      })
    );
  }
}

export const pluginsType = new NativeType({
  name: "AnalysisPlugins",
  doc: "`ctx.plugins[kind]` is the list of plugins of that kind that have reached the target, as exec deps.",
});

export const contextType: NativeType<AnalysisContext> = new NativeType<AnalysisContext>({
  name: "AnalysisContext",
  doc: "What a rule's implementation is called with.",
})
  .property(
    { name: "attrs", doc: "The target's attributes, with dependencies and sources resolved.", type: t.struct },
    (self) => self.inputs.attrs ?? fail("`ctx.attrs` is not available inside `dynamic_actions`"),
  )
  .property({ name: "actions", doc: "Declares outputs and actions.", type: actionsType }, (self) => self.actions)
  .property({ name: "label", doc: "The target's name and configuration.", type: labelType }, (self) =>
    labelValue(self.owner.label.providers()),
  )
  .property(
    { name: "plugins", doc: "The plugins that the rule uses.", type: pluginsType },
    (self) => new AnalysisPlugins(self.inputs.plugins),
  );

export const dependenciesWith = builtin(
  {
    name: "dependencies_with",
    doc: "The target's dependencies that have this provider, also those that a source or a macro names.",
    params: { ctx: p.positional(contextType), provider: p.positional(t.any) },
    returns: t.list(dependencyType),
  },
  ({ ctx, provider }) => {
    const found: Dependency[] = [];
    for (const [label, providers] of ctx.inputs.deps ?? []) {
      if (providers.contains(provider)) found.push(new Dependency(label.providers(), providers));
    }
    return new List(found);
  },
);
