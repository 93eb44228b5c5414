// Turns a target's configured attributes into what its rule sees in `ctx.attrs`.

import { DiagnosticError, UserError } from "@bk/diagnostics";
import { Dict, freeze, List, Struct, Tuple, type Value } from "@bk/starlark";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { labelValue } from "../../configuration/starlark/values.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import { attrToStarlark } from "../../loading/attrs/format.ts";
import type { DepType } from "../../loading/attrs/types.ts";
import { type AttrValue, type DepAttr, isDepAttr, isListAttr, type TaggedAttr } from "../../loading/attrs/values.ts";
import { targetLabelValue } from "../../loading/globals/labels.ts";
import { toProviderType } from "../../loading/providers/index.ts";
import type { Rule } from "../../loading/targets/rule.ts";
import { ArtifactRef } from "../artifacts/artifact-ref.ts";
import { Dependency, type Prerequisites, providersOf } from "./dependency.ts";
import { resolveArg } from "./macros.ts";

/** An error in one attribute, which the analyzer shows at the line that set it. */
export class AttributeError extends UserError {
  constructor(
    readonly attribute: string,
    { diagnostic }: DiagnosticError,
  ) {
    super(diagnostic.message, diagnostic);
  }
}

const attributeNames = new WeakMap<Rule, readonly string[]>();

const sharedValues = new WeakMap<TaggedAttr, Value>();

/** `visibility`, `metadata` and the like: most targets have the same, and few rules read them. */
function sharedValue(attr: TaggedAttr): Value {
  let value = sharedValues.get(attr);
  if (value === undefined) {
    value = freeze(attrToStarlark(attr));
    sharedValues.set(attr, value);
  }
  return value;
}

/** The struct of a rule's attributes. `resolve` gives each by its index. */
export function attributeStruct(rule: Rule, resolve: (index: number) => Value): Struct {
  let names = attributeNames.get(rule);
  if (!names) {
    names = rule.attributes.map(({ name }) => name);
    attributeNames.set(rule, names);
  }
  const values: Value[] = new Array(names.length);
  let index = 0;
  try {
    for (; index < values.length; index++) values[index] = resolve(index);
  } catch (error) {
    throw error instanceof DiagnosticError ? new AttributeError(names[index], error) : error;
  }
  return new Struct(names, values);
}

export function checkProviders(dependency: Dependency, { providers }: DepType): Dependency {
  if (providers.length === 0) return dependency;
  for (const required of providers) {
    if (dependency.contains(required)) continue;
    throw new UserError(
      `the dependency \`${dependency.label}\` must have the provider \`${toProviderType(required).name}\``,
      {
        remedy: dependency.providers.inventory(),
      },
    );
  }
  return dependency;
}

function isSourceTarget(value: AttrValue): value is DepAttr {
  return isDepAttr(value) && value.type.role === "source";
}

export class AttributeResolver {
  constructor(
    private readonly node: ConfiguredNode,
    private readonly known: Prerequisites,
  ) {}

  resolve(value: AttrValue): Value {
    if (typeof value !== "object" || value === null) return value;
    if (isListAttr(value)) return this.resolveList(value);
    switch (value.kind) {
      case "dep":
        return this.resolveDep(value);
      case "source":
        return new ArtifactRef(this.known.source(value));
      case "arg":
        return resolveArg(value, this.node, this.known);
      case "tuple":
        return new Tuple(value.items.map((item) => this.resolve(item)));
      case "dict":
        return Dict.from(value.keys.map((key, at) => [this.resolve(key), this.resolve(value.values[at])]));
      case "query":
        return new List((this.known.queries?.get(value) ?? []).map((label) => this.dependency(label.providers())));
      default:
        return sharedValue(value);
    }
  }

  dependency(label: ConfiguredProvidersLabel, isExec = false): Dependency {
    return new Dependency(label, providersOf(this.known, label), isExec ? this.node.execution.platform?.id : undefined);
  }

  /** In a list of sources, a target stands for all of its outputs. */
  private resolveList(items: readonly AttrValue[]): List {
    if (items.length === 0) return new List([]);
    if (!items.some(isSourceTarget)) return new List(items.map(this.resolve, this));
    const values: Value[] = [];
    for (const item of items) {
      if (isSourceTarget(item)) for (const output of this.outputs(item)) values.push(output);
      else values.push(this.resolve(item));
    }
    return new List(values);
  }

  private outputs(dep: DepAttr): readonly Value[] {
    return providersOf(this.known, this.node.resolveDep(dep)).defaultInfo.field("default_outputs").items;
  }

  private resolveDep(dep: DepAttr): Value {
    const { type } = dep;
    switch (type.role) {
      case "source": {
        const outputs = this.outputs(dep);
        if (outputs.length === 1) return outputs[0];
        throw new UserError(`\`${dep.label}\` stands for one source, but it has ${outputs.length} default outputs`);
      }
      case "split":
        return Dict.from(
          Array.from(this.node.resolveSplit(dep), ([name, label]) => [
            name,
            checkProviders(this.dependency(label), type),
          ]),
        );
      case "label":
        return labelValue(this.node.resolveDep(dep));
      case "plugin":
        return targetLabelValue(dep.label.target);
      case "compatibility":
      case "platform":
      case "incoming_transition":
        return `${dep.label}`;
      default:
        return checkProviders(this.dependency(this.node.resolveDep(dep), type.role === "exec"), type);
    }
  }
}
