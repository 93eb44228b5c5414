// A kind of target: its attributes and the function that analyses it.

import { UserError } from "@bk/diagnostics";
import type { Value } from "@bk/starlark";
import { sameItems } from "../../general/collections.ts";
import { compareText } from "../../project/paths.ts";
import {
  AttrIndex,
  type Attribute,
  type AttrSpec,
  COMMON_ATTRIBUTES,
  INCOMING_TRANSITION,
} from "../attrs/attribute.ts";
import { isInert } from "../attrs/visit.ts";
import type { ModuleId } from "../modules/module-id.ts";
import type { PluginKind } from "./plugins.ts";

export type RuleKind = "normal" | "configuration" | "toolchain";

export interface RuleDefinition {
  /** Its globals hold the rule under its name. */
  readonly module: ModuleId;
  readonly impl: Value;
  readonly attrs: ReadonlyMap<string, AttrSpec>;
  readonly doc: string;
  readonly kind: RuleKind;
  /** The incoming transition, as `transition()` made it. */
  readonly cfg?: Value;
  /** Whether targets name their own transition, in `incoming_transition`. */
  readonly supportsIncomingTransition?: boolean;
  readonly usesPlugins: readonly PluginKind[];
  /** Only an `anon_rule` has them. */
  readonly artifactPromiseMappings?: ReadonlyMap<string, Value>;
  /** Made by `bxl.anon_rule`: its implementation takes a `bxl.Context` and the attributes. */
  readonly isScripted?: boolean;
}

/** What the targets that set the same attributes of a rule share. */
export interface AttributeShape {
  /** The attributes that they set, ascending. */
  readonly explicit: readonly number[];
  /** For each attribute, where a target keeps its value, or -1 when it has the default. */
  readonly slots: Int16Array;
  /** The attributes that may have a `select` or refer to something, ascending. */
  readonly walked: readonly number[];
}

export class Rule {
  /** The variable that it was first assigned to. Empty until then. */
  name = "";
  readonly module: ModuleId;
  readonly impl: Value;
  readonly doc: string;
  readonly kind: RuleKind;
  readonly cfg: Value | undefined;
  readonly supportsIncomingTransition: boolean;
  readonly usesPlugins: readonly PluginKind[];
  readonly artifactPromiseMappings: ReadonlyMap<string, Value> | undefined;
  /** Those of every rule (see `AttrIndex`), then its own by name. */
  readonly attributes: readonly Attribute[];
  /** Those without a default. */
  readonly requiredAttributes: readonly Attribute[];
  readonly isScripted: boolean;
  private readonly byName = new Map<string, Attribute>();
  private readonly shapes = new Map<string, AttributeShape>();
  private latestShape: AttributeShape | undefined = undefined;
  private typeText: string | undefined = undefined;

  constructor(definition: RuleDefinition) {
    this.module = definition.module;
    this.impl = definition.impl;
    this.doc = definition.doc;
    this.kind = definition.kind;
    this.cfg = definition.cfg;
    this.supportsIncomingTransition = definition.supportsIncomingTransition ?? false;
    this.usesPlugins = definition.usesPlugins;
    this.artifactPromiseMappings = definition.artifactPromiseMappings;
    this.isScripted = definition.isScripted ?? false;
    this.attributes = listAttributes(definition);
    this.requiredAttributes = this.attributes.filter((attribute) => attribute.default === undefined);
    for (const attribute of this.attributes) this.byName.set(attribute.name, attribute);
  }

  /** `root//rules/cc.bzl:cc_library`. Ask only once it has its name. */
  get type(): string {
    this.typeText ??= `${this.module}:${this.name}`;
    return this.typeText;
  }

  attribute(name: string): Attribute | undefined {
    return this.byName.get(name);
  }

  /** `explicit` ascends. */
  shape(explicit: readonly number[]): AttributeShape {
    if (this.latestShape && sameItems(this.latestShape.explicit, explicit)) return this.latestShape;
    const key = String.fromCharCode(...explicit);
    this.latestShape = this.shapes.get(key) ?? this.newShape(explicit);
    this.shapes.set(key, this.latestShape);
    return this.latestShape;
  }

  private newShape(explicit: readonly number[]): AttributeShape {
    const slots = new Int16Array(this.attributes.length).fill(-1);
    for (const [slot, index] of explicit.entries()) slots[index] = slot;
    const walked = this.attributes
      .filter(({ index, inertDefault }) => (slots[index] < 0 ? !inertDefault : !ALWAYS_INERT.includes(index)))
      .map(({ index }) => index);
    return { explicit: explicit.slice(), slots, walked };
  }
}

const ALWAYS_INERT: readonly number[] = [AttrIndex.name, AttrIndex.visibility, AttrIndex.withinView];
const MAX_ATTRIBUTES = 30_000;
const RESERVED_NAMES = new Set([...COMMON_ATTRIBUTES, INCOMING_TRANSITION].map(({ name }) => name));

function listAttributes({ attrs, supportsIncomingTransition }: RuleDefinition): Attribute[] {
  if (attrs.size > MAX_ATTRIBUTES) throw new UserError(`a rule can have at most ${MAX_ATTRIBUTES} attributes`);
  const attributes = [...COMMON_ATTRIBUTES];
  if (supportsIncomingTransition) attributes.push(INCOMING_TRANSITION);
  for (const [name, spec] of [...attrs].sort(([a], [b]) => compareText(a, b))) {
    if (RESERVED_NAMES.has(name)) {
      throw new UserError(`a rule cannot declare the attribute \`${name}\`: bk defines it`, {
        remedy: "remove it from `attrs`",
      });
    }
    attributes.push({
      name,
      index: attributes.length,
      type: spec.type,
      default: spec.default,
      defaultOnly: spec.defaultOnly,
      doc: spec.doc,
      configurable: true,
      inertDefault: isInert(spec.default ?? null),
    });
  }
  return attributes;
}
