// `rule()` and `anon_rule()`.

import {
  builtin,
  type Dict,
  fail,
  identityHash,
  List,
  type Member,
  NativeType,
  p,
  StarlarkObject,
  type Thread,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { ModuleContext } from "../modules/context.ts";
import { BuildFileContext } from "../packages/build-file-context.ts";
import { pluginKindType } from "../targets/plugins.ts";
import { Rule, type RuleDefinition, type RuleKind } from "../targets/rule.ts";
import { type Attr, attrType } from "./attrs.ts";

export const ruleType: NativeType<RuleValue> = new NativeType({
  name: "Rule",
  doc: "A kind of target. Calling it from a build file declares one.",
});

export class RuleValue extends StarlarkObject {
  constructor(readonly rule: Rule) {
    super();
  }

  get type(): TypeInfo {
    return ruleType;
  }

  override call(positional: Value[], named: Dict<string>, thread: Thread): Value {
    const context = BuildFileContext.of(thread, this.rule.name || "rule");
    if (positional.length > 0) {
      fail(`the rule \`${this.rule.name}\` takes attributes only by name`, { remedy: 'write `name = "…"`' });
    }
    context.declare(this.rule, named, thread);
    return null;
  }

  override exportAs(name: string): void {
    if (!this.frozen) this.rule.name = name;
  }

  override onFreeze(visit: (child: Value) => void): void {
    const { name, module, impl, cfg, artifactPromiseMappings } = this.rule;
    if (name === "") fail(`a rule defined in \`${module}\` has no name: keep it in a top-level variable`);
    for (const child of [impl, cfg ?? null, ...(artifactPromiseMappings?.values() ?? [])]) visit(child);
  }

  override hash(): number {
    return identityHash(this);
  }

  override repr(): string {
    return this.rule.name === "" ? "<unbound rule>" : `${this.rule.name}()`;
  }
}

const common = {
  impl: p.named(t.callable).doc("Takes an `AnalysisContext` and returns a list of providers."),
  attrs: p.named(t.dict(t.string, attrType)),
  doc: p.named(t.string).default(""),
};

export function defineRule(
  caller: string,
  { impl, attrs, doc }: { impl: Value; attrs: Dict<string, Attr>; doc: string },
  rest: Omit<RuleDefinition, "module" | "impl" | "attrs" | "doc">,
  thread: Thread,
): RuleValue {
  const { id } = thread.contextAs(ModuleContext, `\`${caller}\` can be called only while a .bzl file is being loaded`);
  const specs = new Map(attrs.entries().map(([name, { spec }]) => [name, spec]));
  return new RuleValue(new Rule({ module: id, impl, attrs: specs, doc, ...rest }));
}

function kindOf(isConfiguration: boolean, isToolchain: boolean): RuleKind {
  if (isConfiguration && isToolchain) fail("a rule cannot have both `is_configuration_rule` and `is_toolchain_rule`");
  if (isConfiguration) return "configuration";
  return isToolchain ? "toolchain" : "normal";
}

export const ruleGlobals: readonly Member[] = [
  ruleType,
  builtin(
    {
      name: "rule",
      doc: "Defines a kind of target. Assign the result to a global variable, which names it.",
      params: {
        ...common,
        cfg: p.named(t.any).default(null).doc("A transition to apply to every target of the rule."),
        supports_incoming_transition: p.named(t.bool).optional().doc("Adds the attribute `incoming_transition`."),
        default_transition: p
          .named(t.any)
          .default(null)
          .doc("For the targets that set no `incoming_transition`. Buck2 does not have it."),
        is_configuration_rule: p.named(t.bool).default(false),
        is_toolchain_rule: p.named(t.bool).default(false),
        uses_plugins: p.named(t.sequence(pluginKindType)).default(List.empty),
      },
      returns: ruleType,
    },
    (args, thread) => {
      const { supports_incoming_transition: supportsIncomingTransition } = args;
      const cfg = args.cfg ?? args.default_transition ?? undefined;
      const kind = kindOf(args.is_configuration_rule, args.is_toolchain_rule);
      if (args.default_transition !== null && !supportsIncomingTransition) {
        fail("`default_transition` needs `supports_incoming_transition = True`; without that, use `cfg`");
      }
      if (args.cfg !== null && supportsIncomingTransition !== undefined) {
        fail("a rule cannot have both `cfg` and `supports_incoming_transition`");
      }
      if (kind !== "normal" && (cfg !== undefined || supportsIncomingTransition)) {
        fail(`a ${kind} rule cannot have an incoming transition (\`cfg\` or \`supports_incoming_transition\`)`);
      }
      const usesPlugins = args.uses_plugins.items.map((plugin) => plugin.requireName());
      return defineRule("rule", args, { kind, cfg, supportsIncomingTransition, usesPlugins }, thread);
    },
  ),
  builtin(
    {
      name: "anon_rule",
      doc: "Defines a rule for anonymous targets, which other rules make while they are analysed.",
      params: {
        ...common,
        artifact_promise_mappings: p
          .named(t.dict(t.string, t.callable))
          .doc("For each promised artifact, a function that picks it from the target's providers."),
      },
      returns: ruleType,
    },
    (args, thread) => {
      const artifactPromiseMappings = new Map(args.artifact_promise_mappings.entries());
      return defineRule("anon_rule", args, { kind: "normal", usesPlugins: [], artifactPromiseMappings }, thread);
    },
  ),
];
