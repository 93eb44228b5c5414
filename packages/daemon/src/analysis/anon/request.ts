// `anon_target` and its relatives in `ctx.actions`. They check a request, and find the key that equal ones share.

import { hash } from "node:crypto";
import { DiagnosticError, didYouMean } from "@bk/diagnostics";
import { type Dict, describeValue, fail, p, type Type, t, type Value } from "@bk/starlark";
import { ConfiguredLabel } from "../../configuration/labels.ts";
import { Configuration } from "../../configuration/platforms/configuration.ts";
import { describeSkipped, type ExecutionResolution } from "../../configuration/platforms/execution-platform.ts";
import { ConfiguredProvidersLabelValue } from "../../configuration/starlark/values.ts";
import { type Attribute, COMMON_ATTRIBUTES } from "../../loading/attrs/attribute.ts";
import { describeType } from "../../loading/attrs/types.ts";
import { type AttrValue, isListAttr, isTagged } from "../../loading/attrs/values.ts";
import { TargetLabelValue } from "../../loading/globals/labels.ts";
import { type RuleValue, ruleType } from "../../loading/globals/rule.ts";
import type { Rule } from "../../loading/targets/rule.ts";
import { PackageLabel, type TargetLabel } from "../../project/labels.ts";
import { isForwardPath } from "../../project/paths.ts";
import { type ActionRegistry, actionsType } from "../actions/registry.ts";
import { checkRelativePath } from "../artifacts/artifact-ref.ts";
import type { Owner } from "../owner.ts";
import { AnonCoercer, attributeText } from "./attributes.ts";
import { type AnonAttribute, AnonOwner, type AnonRequest } from "./key.ts";
import { type PromiseArtifact, promiseArtifactType } from "./promise-artifact.ts";
import { AnonTarget, AnonTargets, anonTargetsType, anonTargetType } from "./values.ts";

const attrsType = t.dict(t.string, t.any);
const promisedParam = p.either(promiseArtifactType as Type as Type<PromiseArtifact>);

export function declareAnonMethods(): void {
  actionsType
    .method(
      {
        name: "anon_target",
        doc: "Asks for an anonymous target. Its attributes are resolved values: dependencies and artifacts, not strings.",
        params: { rule: p.either(ruleType), attrs: p.either(attrsType) },
        returns: anonTargetType,
      },
      ({ registry }, { rule, attrs }) => request(registry, rule, attrs),
    )
    .method(
      {
        name: "anon_targets",
        doc: "Asks for several anonymous targets.",
        params: { rules: p.either(t.sequence(t.tupleOf(ruleType, attrsType))) },
        returns: anonTargetsType,
      },
      ({ registry }, { rules }) =>
        new AnonTargets(
          rules.items.map(({ items: [rule, attrs] }) => request(registry, rule as RuleValue, attrs as Dict<string>)),
        ),
    )
    .method(
      {
        name: "assert_short_path",
        doc: "States the `short_path` of a promise artifact, so that it can be read at once. It is checked later.",
        params: { artifact: promisedParam, short_path: p.either(t.string) },
        returns: promiseArtifactType,
      },
      (_, { artifact, short_path }) => {
        checkRelativePath(short_path, "`short_path`");
        const { promised } = artifact;
        const known = promised.artifact?.shortPath ?? promised.shortPath ?? short_path;
        if (known !== short_path) fail(`the \`short_path\` of ${promised} is \`${known}\`, not \`${short_path}\``);
        promised.shortPath = short_path;
        return artifact;
      },
    )
    .method(
      {
        name: "assert_has_content_based_path",
        doc: "States that a promise artifact has a content-based path. One that has must be passed through this.",
        params: { artifact: promisedParam },
        returns: promiseArtifactType,
      },
      (_, { artifact }) => {
        const { promised } = artifact;
        if (promised.artifact?.contentBased === false) fail(`${promised} does not have a content-based path`);
        promised.contentBased = true;
        return artifact;
      },
    );
}

function request(registry: ActionRegistry, { rule }: RuleValue, attrs: Dict<string>): AnonTarget {
  const target = new AnonTarget(keyOf(registry, rule, attrs), [...(rule.artifactPromiseMappings?.keys() ?? [])]);
  registry.awaited.push(target);
  return target;
}

function keyOf({ owner: asker, execution }: ActionRegistry, rule: Rule, given: Dict<string>): AnonOwner {
  const script = rule.isScripted ? asker.script : undefined;
  if (rule.isScripted && !script) fail("only a BXL script can use the result of `bxl.anon_rule`");
  if (rule.name === "") fail("an anonymous target needs a rule with a name, which a top-level variable gives it");
  const { platform } = execution;
  const skipped = platform ? [] : whyNoPlatform(asker, execution);
  const coercer = new AnonCoercer(platform?.id);
  const { attributes, texts } = coerceAll(rule, given, coercer);
  const name = given.has("name") ? readName(given.get("name") ?? null) : PackageLabel.of("anon", "").target(rule.name);
  const label = ConfiguredLabel.of(name, platform?.configuration ?? Configuration.unspecifiedExec);
  const identity = [rule.type, rule.module.buildCell, `${label}`, platform?.id, platform?.executor, ...skipped];
  if (script) identity.push(script.hash);
  const digest = hash("sha256", JSON.stringify([identity, texts])).slice(0, 16);
  const request: AnonRequest = {
    module: rule.module,
    ruleName: rule.name,
    platform,
    skipped,
    attributes,
    deps: [...coercer.deps],
    promisers: [...coercer.promisers],
  };
  return AnonOwner.intern(label, digest, request, script);
}

/** Why each execution platform was skipped. An anonymous target has the reasons of whoever asked for it. */
export function whyNoPlatform({ outermost }: Owner, { skipped }: ExecutionResolution): readonly string[] {
  return outermost instanceof AnonOwner ? outermost.request.skipped : skipped.map(describeSkipped);
}

function coerceAll(
  rule: Rule,
  given: Dict<string>,
  coercer: AnonCoercer,
): { attributes: Map<string, AnonAttribute>; texts: string[][] } {
  const own = rule.attributes.slice(COMMON_ATTRIBUTES.length);
  for (const name of given.keys()) {
    if (name === "name" || (rule.attribute(name)?.index ?? 0) >= COMMON_ATTRIBUTES.length) continue;
    if (rule.attribute(name)) fail(`an anonymous target cannot set \`${name}\``);
    fail(`the rule \`${rule.name}\` has no attribute \`${name}\``, {
      remedy: didYouMean(
        name,
        own.map((each) => each.name),
      ),
    });
  }
  const attributes = new Map<string, AnonAttribute>();
  const texts: string[][] = [];
  for (const attribute of own) {
    const { name, type } = attribute;
    const value = given.get(name);
    try {
      if (value === undefined) checkDefault(attribute);
      else {
        const coerced = coercer.coerce(type, value);
        attributes.set(name, coerced);
        texts.push([name, attributeText(coerced)]);
      }
    } catch (error) {
      throw error instanceof DiagnosticError ? error.within(`in the attribute \`${name}\` of \`${rule.name}\``) : error;
    }
  }
  return { attributes, texts };
}

function checkDefault({ name, type, default: fallback }: Attribute): void {
  if (fallback === undefined) fail(`the anonymous target needs the attribute \`${name}\``);
  if (!isPlainData(fallback)) {
    fail(`an anonymous target cannot use the default of an \`${describeType(type)}\``, {
      remedy: `pass \`${name}\` explicitly`,
    });
  }
}

function isPlainData(value: AttrValue): boolean {
  if (isListAttr(value)) return value.every(isPlainData);
  if (!isTagged(value)) return true;
  if (value.kind === "tuple") return isPlainData(value.items);
  return value.kind === "dict" && isPlainData(value.keys) && isPlainData(value.values);
}

/** The cell and the package need not exist. */
function readName(value: Value): TargetLabel {
  if (value instanceof ConfiguredProvidersLabelValue) return value.label.target.target;
  if (value instanceof TargetLabelValue) return value.label;
  if (typeof value !== "string")
    return fail(`the \`name\` of an anonymous target must be a label, but is ${describeValue(value)}`);
  const [, cell, path, name] = /^([\w.-]*)\/\/([^:]*):([^:[\]]+)$/.exec(value) ?? [];
  if (name === undefined || ![cell, path, name].every(isForwardPath)) {
    fail(`the \`name\` of an anonymous target must be a label such as \`cell//package:name\`, but is \`${value}\``);
  }
  return PackageLabel.of(cell || "anon", path).target(name);
}
