// The attributes of an anonymous target: from the Starlark values of whoever asks to plain data, and from that to the
// text that is hashed and to the values that the rule gets.

import {
  checkTextLength,
  checkUnfoldedSize,
  compare,
  containedIn,
  Dict,
  describeValue,
  fail,
  isInt,
  isObject,
  List,
  repr,
  Sequence,
  Tuple,
  type Value,
  work,
} from "@bk/starlark";
import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { MAX_ATTRIBUTE_VALUES } from "../../loading/attrs/coerce.ts";
import { argToString } from "../../loading/attrs/format.ts";
import { type AttrType, type DepType, describeType } from "../../loading/attrs/types.ts";
import type { ArgAttr, DepAttr } from "../../loading/attrs/values.ts";
import { ProvidersLabelValue, providersLabelValue, TargetLabelValue } from "../../loading/globals/labels.ts";
import { type ArgOrigin, StringWithMacros } from "../args/macros.ts";
import { type Artifact, wholeArtifact } from "../artifact.ts";
import { ArtifactRef } from "../artifacts/artifact-ref.ts";
import { checkProviders } from "../rules/attributes.ts";
import { Dependency, type Prerequisites, providersOf } from "../rules/dependency.ts";
import { resolveArg } from "../rules/macros.ts";
import { MachineFile } from "../rules/sources.ts";
import type { AnonAttribute, AnonOwner, ConfiguredDep } from "./key.ts";
import { PromiseArtifact, Promised } from "./promise-artifact.ts";

/** Checks values against their types, and notes what has to be analysed in order to make them again. */
export class AnonCoercer {
  readonly deps = new Set<ConfiguredLabel>();
  readonly promisers = new Set<AnonOwner>();

  /** `platform` is the id of the execution platform that the anonymous target inherits. */
  constructor(private readonly platform: string | undefined) {}

  coerce(type: AttrType, value: Value): AnonAttribute {
    checkUnfoldedSize([value], containedIn, MAX_ATTRIBUTE_VALUES);
    const attribute = this.attempt(type, value);
    if (attribute === undefined) fail(`expected \`${describeType(type)}\`, but got ${describeValue(value)}`);
    return attribute;
  }

  /** `undefined` when the value is of another type. */
  private attempt(type: AttrType, value: Value): AnonAttribute | undefined {
    work(1);
    switch (type.kind) {
      case "bool":
        return typeof value === "boolean" ? value : undefined;
      case "int":
        return isInt(value) ? value : undefined;
      case "string":
        return typeof value === "string" ? value : undefined;
      case "enum": {
        const variant = typeof value === "string" ? value.toLowerCase() : undefined;
        return variant !== undefined && type.variants.includes(variant) ? variant : undefined;
      }
      case "option":
        return value === null ? null : this.attempt(type.inner, value);
      case "one_of":
        return type.members.reduce<AnonAttribute | undefined>(
          (found, member) => (found === undefined ? this.attempt(member, value) : found),
          undefined,
        );
      case "list":
        return value instanceof Sequence ? this.sequence(value.items, () => type.inner, "List") : undefined;
      case "tuple":
        if (!(value instanceof Sequence) || value.items.length > type.members.length) return undefined;
        return this.sequence(
          type.members.map((_, at) => value.items[at] ?? null),
          (at) => type.members[at],
          "Tuple",
        );
      case "dict":
        return value instanceof Dict ? this.dict(value, type.key, type.value, type.sorted) : undefined;
      case "any":
        if (value instanceof Dict) return this.dict(value, type, type, false);
        if (value instanceof Sequence)
          return this.sequence(value.items, () => type, value instanceof List ? "List" : "Tuple");
        return isObject(value) ? undefined : value;
      case "source":
        return this.source(value);
      case "dep":
        return type.role === "label" ? label(value) : this.dependency(type, value);
      case "arg":
        if (typeof value === "string") return value;
        return value instanceof StringWithMacros ? this.arg(value.origin) : undefined;
      default:
        return failUnsupported(type);
    }
  }

  private sequence(
    values: readonly Value[],
    typeAt: (at: number) => AttrType,
    kind: "List" | "Tuple",
  ): AnonAttribute | undefined {
    const items = values.map((value, at) => this.attempt(typeAt(at), value));
    return items.every((item) => item !== undefined) ? { kind, items } : undefined;
  }

  private dict(dict: Dict, keyType: AttrType, valueType: AttrType, sorted: boolean): AnonAttribute | undefined {
    const entries = sorted ? dict.entries().sort(([a], [b]) => compare(a, b)) : dict.entries();
    const items = entries.flatMap(([key, value]) => [this.attempt(keyType, key), this.attempt(valueType, value)]);
    return items.every((item) => item !== undefined) ? { kind: "Dict", items } : undefined;
  }

  private source(value: Value): AnonAttribute | undefined {
    if (value instanceof ArtifactRef)
      return { kind: "artifact", artifact: value.bound(), prefixLength: value.prefixLength };
    if (!(value instanceof PromiseArtifact)) return undefined;
    const { owner, name } = value.promised;
    this.promisers.add(owner);
    return { kind: "promise", owner, name };
  }

  private dependency(type: DepType, value: Value): AnonAttribute | undefined {
    if (type.role !== "dep" && type.role !== "exec") failUnsupported(type);
    if (!(value instanceof Dependency)) return undefined;
    const isExec = type.role === "exec";
    if (isExec && value.platform !== this.platform) {
      fail(
        `\`${value.label}\` must be an exec dep for the anonymous target's execution platform, \`${this.platform}\``,
        {
          remedy: value.platform && `it is for \`${value.platform}\``,
        },
      );
    }
    this.deps.add(checkProviders(value, type).label.target);
    return { kind: "dep", label: value.label, platform: isExec ? this.platform : undefined };
  }

  private arg(origin: ArgOrigin | undefined): AnonAttribute {
    if (!origin) fail("an `attrs.arg` that is passed to an anonymous target needs `anon_target_compatible = True`");
    const parts = origin.attr.parts.map((part) => {
      if (typeof part === "string") return part;
      if (part.kind === "query") fail("a query macro cannot be passed to an anonymous target");
      if (!("dep" in part)) return part;
      const dep: ConfiguredDep = { ...part.dep, configured: origin.node.resolveDep(part.dep) };
      this.deps.add(dep.configured.target);
      return { ...part, dep };
    });
    return { ...origin.attr, parts };
  }
}

function failUnsupported(type: AttrType): never {
  return fail(`an anonymous target cannot have an attribute of the type \`${describeType(type)}\``);
}

function label(value: Value): AnonAttribute | undefined {
  if (value instanceof TargetLabelValue) return { kind: "label", label: value.label.providers() };
  return value instanceof ProvidersLabelValue ? { kind: "label", label: value.label } : undefined;
}

function resolveDep(dep: DepAttr): ConfiguredProvidersLabel {
  return (dep as ConfiguredDep).configured;
}

/** Two attributes have the same text only if no rule could tell them apart. */
export function attributeText(attribute: AnonAttribute): string {
  if (attribute === null || typeof attribute !== "object") return repr(attribute);
  switch (attribute.kind) {
    case "label":
      return `${attribute.label}`;
    case "artifact":
      return JSON.stringify([`${attribute.artifact}`, attribute.prefixLength, ...originOf(attribute.artifact)]);
    case "promise":
      return `promise(${attribute.owner.anonHash} ${repr(attribute.name)})`;
    case "dep":
      return `${attribute.platform === undefined ? "dep" : "exec_dep"}(${attribute.label})`;
    case "arg":
      return JSON.stringify([argToString(attribute, (dep) => `${resolveDep(dep)}`), attribute.parts.map(shapeOf)]);
    default: {
      let length = 0;
      const texts = attribute.items.map((item) => {
        const text = attributeText(item);
        length += text.length;
        checkTextLength(length);
        return text;
      });
      return `${attribute.kind}(${texts})`;
    }
  }
}

/** What an artifact's name leaves out. */
function originOf(artifact: Artifact): unknown[] {
  const whole = wholeArtifact(artifact);
  if (whole.kind === "source") return [whole.path];
  const { action, owner, contentBased, isDirectory } = whole;
  return [`${action}${owner.dynamicPath}${owner.script?.hash ?? ""}`, contentBased, isDirectory];
}

/** What an argument's text leaves out. */
function shapeOf(part: ArgAttr["parts"][number]): number | string {
  if (typeof part === "string") return part.length;
  return part.kind === "source" ? `${part.source.package}` : part.kind;
}

export interface AnonPrerequisites extends Prerequisites {
  promised(owner: AnonOwner, name: string): ArtifactRef;
}

export function attributeValue(attribute: AnonAttribute, known: AnonPrerequisites): Value {
  if (attribute === null || typeof attribute !== "object") return attribute;
  switch (attribute.kind) {
    case "label":
      return providersLabelValue(attribute.label);
    case "artifact":
      return ArtifactRef.of(current(attribute.artifact, known), attribute.prefixLength);
    case "promise": {
      const { owner, name } = attribute;
      const artifact = known.promised(owner, name);
      return new PromiseArtifact(
        Object.assign(new Promised(owner, name), { artifact, contentBased: artifact.contentBased }),
      );
    }
    case "dep":
      return new Dependency(attribute.label, providersOf(known, attribute.label), attribute.platform);
    case "arg":
      return resolveArg(attribute, { resolveDep }, known);
    default: {
      const values = attribute.items.map((item) => attributeValue(item, known));
      if (attribute.kind !== "Dict") return attribute.kind === "List" ? new List(values) : new Tuple(values);
      return Dict.from(values.flatMap((key, at) => (at % 2 === 0 ? [[key, values[at + 1]] as const] : [])));
    }
  }
}

/** A source is looked up again by its name, since its cell may have moved, as a git cell does to another commit. */
function current(artifact: Artifact, known: Prerequisites): Artifact {
  const whole = wholeArtifact(artifact);
  if (whole.kind === "build" || whole instanceof MachineFile) return artifact;
  const source = known.source({ kind: "source", package: whole.pkg, path: whole.shortPath });
  return artifact.kind === "projected" ? source.project(artifact.subpath) : source;
}
