// Gives one identity to all requests for the same anonymous target.

import { createHash } from "node:crypto";
import { DiagnosticError, didYouMean } from "@bk/diagnostics";
import { type Dict, describeValue, fail, type Value } from "@bk/starlark";
import { ConfiguredLabel } from "../../configuration/labels.ts";
import { Configuration } from "../../configuration/platforms/configuration.ts";
import type { ExecutionResolution } from "../../configuration/platforms/execution-platform.ts";
import { ConfiguredProvidersLabelValue } from "../../configuration/starlark/values.ts";
import { remember } from "../../general/collections.ts";
import { InternTable } from "../../graph/index.ts";
import { type Attribute, COMMON_ATTRIBUTES } from "../../loading/attrs/attribute.ts";
import { describeType } from "../../loading/attrs/types.ts";
import { type AttrValue, isListAttr, isTagged } from "../../loading/attrs/values.ts";
import { TargetLabelValue } from "../../loading/globals/labels.ts";
import type { ModuleId } from "../../loading/modules/module-id.ts";
import type { Rule } from "../../loading/targets/rule.ts";
import { PackageLabel, type TargetLabel } from "../../project/labels.ts";
import { isForwardPath } from "../../project/paths.ts";
import { Owner } from "../owner.ts";
import { type AnonAttribute, AnonCoercer } from "./attributes.ts";

export interface AnonSpec {
  readonly owner: Owner;
  /** The rule is found again by its name, so that an edit to its file reaches the target. */
  readonly module: ModuleId;
  readonly ruleName: string;
  readonly execution: ExecutionResolution;
  /** Those that were given. */
  readonly attributes: ReadonlyMap<string, AnonAttribute>;
  readonly deps: readonly ConfiguredLabel[];
  /** The anonymous targets whose promise artifacts are among the attributes. */
  readonly promisers: readonly Owner[];
}

export class AnonTable {
  private readonly owners = new InternTable<string, Owner>();
  private readonly specs = new WeakMap<Owner, AnonSpec>();
  private readonly listeners = new WeakMap<Owner, (() => void)[]>();
  /** Whether a stored plan has ever named a target that no rule of this daemon had asked for. */
  hasUnrequested = false;

  /** Resolves when a rule next asks for the target. */
  nextRequest(owner: Owner): Promise<void> {
    return new Promise((resolve) => remember(this.listeners, owner, () => []).push(resolve));
  }

  /** For a stored plan. */
  named(hash: string, label: ConfiguredLabel): Owner {
    const owner = remember(this.owners, hash, () => new Owner(label, hash));
    this.hasUnrequested ||= !this.isKnown(owner);
    return owner;
  }

  /** False for an anonymous target that no rule has asked for, which cannot be analysed. */
  isKnown(owner: Owner): boolean {
    return owner.anonHash === undefined || this.specs.has(owner);
  }

  spec(owner: Owner): AnonSpec {
    const spec = this.specs.get(this.owners.get(owner.anonHash ?? "") ?? owner);
    if (!spec) throw new Error(`${owner} is not an anonymous target`);
    return spec;
  }

  intern(rule: Rule, given: Dict<string>, execution: ExecutionResolution, asker: Owner): Owner {
    const script = rule.isScripted ? asker.script : undefined;
    if (rule.isScripted && !script) fail("only a BXL script can use the result of `bxl.anon_rule`");
    if (rule.name === "") fail("an anonymous target needs a rule with a name, which a top-level variable gives it");
    const { platform } = execution;
    const coercer = new AnonCoercer(platform?.id);
    const attributes = coerceAll(rule, given, coercer);
    const name = given.has("name")
      ? readName(given.get("name") ?? null)
      : PackageLabel.of("anon", "").target(rule.name);
    const label = ConfiguredLabel.of(name, platform?.configuration ?? Configuration.unspecifiedExec);
    const identity = [
      rule.type,
      rule.module.buildCell,
      `${label}`,
      platform?.id,
      platform?.executor,
      ...(script ? [script.hash] : []),
    ];
    const texts = Array.from(attributes, ([key, { text }]) => [key, text]);
    const hash = createHash("sha256")
      .update(JSON.stringify([identity, texts]))
      .digest("hex")
      .slice(0, 16);
    const owner = remember(this.owners, hash, () => new Owner(label, hash, undefined, script));
    // The latest request replaces the others, which were equal but may name sources of a cell that has since moved.
    this.specs.set(owner, {
      owner,
      module: rule.module,
      ruleName: rule.name,
      execution,
      attributes,
      deps: [...coercer.deps],
      promisers: [...coercer.promisers],
    });
    for (const listener of this.listeners.get(owner)?.splice(0) ?? []) listener();
    return owner;
  }
}

function coerceAll(rule: Rule, given: Dict<string>, coercer: AnonCoercer): Map<string, AnonAttribute> {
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
  const recipes = new Map<string, AnonAttribute>();
  for (const attribute of own) {
    const { name, type } = attribute;
    const value = given.get(name);
    try {
      if (value === undefined) checkDefault(attribute);
      else recipes.set(name, coercer.coerce(type, value));
    } catch (error) {
      throw error instanceof DiagnosticError ? error.within(`in the attribute \`${name}\` of \`${rule.name}\``) : error;
    }
  }
  return recipes;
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
