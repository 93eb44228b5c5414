// The attributes of an anonymous target. They outlive the analysis that gave them, so they hold only names: each is
// kept as text that identifies it and a recipe that makes the value anew from the current graph.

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
import type { DepAttr } from "../../loading/attrs/values.ts";
import { visitAttr } from "../../loading/attrs/visit.ts";
import { ProvidersLabelValue, providersLabelValue, TargetLabelValue } from "../../loading/globals/labels.ts";
import { type ArgOrigin, StringWithMacros } from "../args/macros.ts";
import { type Artifact, wholeArtifact } from "../artifact.ts";
import { ArtifactRef } from "../artifacts/artifact-ref.ts";
import type { Owner } from "../owner.ts";
import { checkProviders } from "../rules/attributes.ts";
import { Dependency } from "../rules/dependency.ts";
import { resolveArg } from "../rules/macros.ts";
import type { Prerequisites } from "../rules/prerequisites.ts";
import { providersOf } from "../rules/prerequisites.ts";
import { PromiseArtifact, Promised } from "./promise-artifact.ts";

export interface Ingredients extends Prerequisites {
  promised(owner: Owner, name: string): ArtifactRef;
}

export interface AnonAttribute {
  readonly text: string;
  make(known: Ingredients): Value;
}

/** Checks values against their types, and notes what their recipes need. */
export class AnonCoercer {
  readonly deps = new Set<ConfiguredLabel>();
  readonly promisers = new Set<Owner>();

  /** `platform` is the id of the execution platform that the anonymous target inherits. */
  constructor(private readonly platform: string | undefined) {}

  coerce(type: AttrType, value: Value): AnonAttribute {
    checkUnfoldedSize([value], containedIn, MAX_ATTRIBUTE_VALUES);
    return this.attempt(type, value) ?? fail(`expected \`${describeType(type)}\`, but got ${describeValue(value)}`);
  }

  /** `undefined` when the value is of another type. */
  private attempt(type: AttrType, value: Value): AnonAttribute | undefined {
    work(1);
    switch (type.kind) {
      case "bool":
        return typeof value === "boolean" ? constant(value) : undefined;
      case "int":
        return isInt(value) ? constant(value) : undefined;
      case "string":
        return typeof value === "string" ? constant(value) : undefined;
      case "enum": {
        const variant = typeof value === "string" ? value.toLowerCase() : undefined;
        return variant !== undefined && type.variants.includes(variant) ? constant(variant) : undefined;
      }
      case "option":
        return value === null ? constant(null) : this.attempt(type.inner, value);
      case "one_of":
        return type.members.reduce<AnonAttribute | undefined>(
          (found, member) => found ?? this.attempt(member, value),
          undefined,
        );
      case "list":
        return value instanceof Sequence ? this.sequence(value.items, () => type.inner, List) : undefined;
      case "tuple":
        if (!(value instanceof Sequence) || value.items.length > type.members.length) return undefined;
        return this.sequence(
          type.members.map((_, at) => value.items[at] ?? null),
          (at) => type.members[at],
          Tuple,
        );
      case "dict":
        return value instanceof Dict ? this.dict(value, type.key, type.value, type.sorted) : undefined;
      case "any":
        if (value instanceof Dict) return this.dict(value, type, type, false);
        if (value instanceof Sequence)
          return this.sequence(value.items, () => type, value instanceof List ? List : Tuple);
        return isObject(value) ? undefined : constant(value);
      case "source":
        return this.source(value);
      case "dep":
        return type.role === "label" ? label(value) : this.dependency(type, value);
      case "arg":
        if (typeof value === "string") return constant(value);
        return value instanceof StringWithMacros ? this.arg(value.origin) : undefined;
      default:
        return failUnsupported(type);
    }
  }

  private sequence(
    items: readonly Value[],
    typeAt: (at: number) => AttrType,
    kind: typeof List | typeof Tuple,
  ): AnonAttribute | undefined {
    const recipes = items.map((item, at) => this.attempt(typeAt(at), item));
    return recipes.every((recipe) => recipe !== undefined)
      ? combined(kind.name, recipes, kind === List ? toList : toTuple)
      : undefined;
  }

  private dict(dict: Dict, keyType: AttrType, valueType: AttrType, sorted: boolean): AnonAttribute | undefined {
    const entries = sorted ? dict.entries().sort(([a], [b]) => compare(a, b)) : dict.entries();
    const recipes = entries.flatMap(([key, value]) => [this.attempt(keyType, key), this.attempt(valueType, value)]);
    return recipes.every((recipe) => recipe !== undefined) ? combined("Dict", recipes, toDict) : undefined;
  }

  private source(value: Value): AnonAttribute | undefined {
    if (value instanceof ArtifactRef) return artifactRecipe(value.bound(), value.prefixLength);
    if (!(value instanceof PromiseArtifact)) return undefined;
    this.promisers.add(value.promised.owner);
    return promiseRecipe(value.promised.owner, value.promised.name);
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
    return dependencyRecipe(value.label, isExec ? this.platform : undefined);
  }

  private arg(origin: ArgOrigin | undefined): AnonAttribute {
    if (!origin) fail("an `attrs.arg` that is passed to an anonymous target needs `anon_target_compatible = True`");
    const labels = new Map<DepAttr, ConfiguredProvidersLabel>();
    visitAttr(origin.attr, {
      dep: (dep) => labels.set(dep, origin.node.resolveDep(dep)),
      query: () => fail("a query macro cannot be passed to an anonymous target"),
    });
    for (const { target } of labels.values()) this.deps.add(target);
    return argRecipe(origin.attr, labels);
  }
}

function failUnsupported(type: AttrType): never {
  return fail(`an anonymous target cannot have an attribute of the type \`${describeType(type)}\``);
}

// Recipes are made by functions of their own, so that no closure keeps a value of the calling analysis alive.

function constant(value: Value): AnonAttribute {
  return { text: repr(value), make: () => value };
}

function combined(name: string, parts: readonly AnonAttribute[], join: (values: Value[]) => Value): AnonAttribute {
  checkTextLength(parts.reduce((length, { text }) => length + text.length, 0));
  return {
    text: `${name}(${parts.map(({ text }) => text)})`,
    make: (known) => join(parts.map((part) => part.make(known))),
  };
}

function toList(values: Value[]): Value {
  return new List(values);
}

function toTuple(values: Value[]): Value {
  return new Tuple(values);
}

function toDict(values: Value[]): Value {
  return Dict.from(values.flatMap((key, at) => (at % 2 === 0 ? [[key, values[at + 1]] as const] : [])));
}

function label(value: Value): AnonAttribute | undefined {
  if (value instanceof TargetLabelValue) return constant(providersLabelValue(value.label.providers()));
  return value instanceof ProvidersLabelValue ? constant(value) : undefined;
}

function artifactRecipe(artifact: Artifact, prefixLength: number): AnonAttribute {
  const whole = wholeArtifact(artifact);
  const origin = whole.kind === "source" ? [whole.path] : [`${whole.action}`, whole.contentBased, whole.isDirectory];
  return {
    text: JSON.stringify([`${artifact}`, prefixLength, ...origin]),
    make: () => ArtifactRef.of(artifact, prefixLength),
  };
}

function promiseRecipe(owner: Owner, name: string): AnonAttribute {
  return {
    text: `promise(${owner.anonHash} ${repr(name)})`,
    make(known) {
      const artifact = known.promised(owner, name);
      return new PromiseArtifact(
        Object.assign(new Promised(owner, name), { artifact, contentBased: artifact.contentBased }),
      );
    },
  };
}

function dependencyRecipe(target: ConfiguredProvidersLabel, platform: string | undefined): AnonAttribute {
  return { text: `dep(${target})`, make: (known) => new Dependency(target, providersOf(known, target), platform) };
}

function argRecipe(attr: ArgOrigin["attr"], labels: ReadonlyMap<DepAttr, ConfiguredProvidersLabel>): AnonAttribute {
  const resolveDep = (dep: DepAttr): ConfiguredProvidersLabel => labels.get(dep) as ConfiguredProvidersLabel;
  const shapes = attr.parts.map((part) => (typeof part === "string" ? part.length : part.kind));
  return {
    text: JSON.stringify([argToString(attr, (dep) => `${resolveDep(dep)}`), shapes]),
    make: (known) => resolveArg(attr, { resolveDep }, known),
  };
}
