// A target as its build file declares it, before any configuration.

import type { ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import { AttrIndex } from "../attrs/attribute.ts";
import type { DepRole } from "../attrs/types.ts";
import { type AttrValue, attrEquals, isDepAttr, isTagged } from "../attrs/values.ts";
import { type AttrVisitor, sourcesOf, visitAttr } from "../attrs/visit.ts";
import type { Json } from "../json.ts";
import { type PackageSettings, settingsEqual } from "../packages/package-settings.ts";
import type { AttributeShape, Rule } from "./rule.ts";
import { admits, describeVisibility, NOBODY, PUBLIC, type Visibility } from "./visibility.ts";

/** What the targets of one build file have in common. */
export interface TargetOrigin {
  /** The build file's name, such as `BUCK`. */
  readonly buildFile: string;
  readonly oncall: string | undefined;
  readonly settings: PackageSettings;
}

/** The roles that make a dependency, in the order in which `deps` lists them. */
const DEP_ORDER: Partial<Record<DepRole, number>> = {
  dep: 0,
  source: 0,
  configured: 0,
  transition: 1,
  split: 1,
  exec: 2,
  toolchain: 3,
  plugin: 4,
};

/** It holds no line numbers, so that moving it does not change it: `Loader.placeOf` finds them. */
export class TargetNode {
  constructor(
    readonly label: TargetLabel,
    readonly rule: Rule,
    private readonly origin: TargetOrigin,
    private readonly shape: AttributeShape,
    private readonly values: readonly AttrValue[],
  ) {}

  /** The value of the rule's attribute at `index`: the target's own or the default. */
  valueAt(index: number): AttrValue {
    const slot = this.shape.slots[index];
    return slot < 0 ? (this.rule.attributes[index].default ?? null) : this.values[slot];
  }

  /** Whether the target has a value of its own. `visibility` and `within_view` always count as such. */
  isExplicit(index: number): boolean {
    return this.shape.slots[index] >= 0;
  }

  /** The indices of the attributes that may have a `select` or refer to something. */
  get walked(): readonly number[] {
    return this.shape.walked;
  }

  /** `undefined` when the rule has no such attribute. */
  get(name: string): AttrValue | undefined {
    const attribute = this.rule.attribute(name);
    return attribute && this.valueAt(attribute.index);
  }

  /** Visits the value of every attribute, defaults included. */
  visit(visitor: AttrVisitor): void {
    for (const index of this.walked) visitAttr(this.valueAt(index), visitor);
  }

  /** Every target that it depends on in some configuration, once each. Computed on each call. */
  deps(roles?: readonly DepRole[]): TargetLabel[] {
    const groups: TargetLabel[][] = [];
    this.visit({
      dep({ type, label }) {
        const group = DEP_ORDER[type.role];
        if (group === undefined || (roles && !roles.includes(type.role))) return;
        groups[group] ??= [];
        groups[group].push(label.target);
      },
    });
    return [...new Set(groups.flat())];
  }

  /**
   * The keys of its selects, its constraints, its platforms and its transitions that are targets. As in Buck2, a label
   * appears once for each of these uses.
   */
  configurationDeps(): ProvidersLabel[] {
    const byUse = new Map<string, ProvidersLabel>();
    const add = (use: DepRole | "select", label: ProvidersLabel): unknown => byUse.set(`${use} ${label}`, label);
    this.visit({
      selectKey: (key) => add("select", key),
      dep({ type: { role }, label, via }) {
        if (via) add(role === "configured" ? role : "incoming_transition", via);
        if (DEP_ORDER[role] === undefined && role !== "label") add(role, label);
      },
    });
    return [...byUse.values()];
  }

  /** Its source files in every configuration, relative to its package, once each. */
  inputs(): string[] {
    return sourcesOf(this);
  }

  get buildFile(): string {
    return this.origin.buildFile;
  }

  get oncall(): string | undefined {
    return this.origin.oncall;
  }

  /** What the `PACKAGE` files above it say. */
  get settings(): PackageSettings {
    return this.origin.settings;
  }

  get defaultTargetPlatform(): TargetLabel | undefined {
    const value = this.valueAt(AttrIndex.defaultTargetPlatform);
    return isDepAttr(value) ? value.label.target : undefined;
  }

  get visibility(): Visibility {
    const value = this.valueAt(AttrIndex.visibility);
    return isTagged(value) && value.kind === "visibility" ? value.visibility : NOBODY;
  }

  /** An object. */
  get metadata(): Json {
    return this.jsonAt(AttrIndex.metadata);
  }

  /** The `modifiers` attribute. Those of `PACKAGE` files are in `settings`. */
  get modifiers(): Json {
    return this.jsonAt(AttrIndex.modifiers);
  }

  isVisibleTo(dependent: TargetLabel): boolean {
    if (dependent.pkg === this.label.pkg) return true;
    return admits(this.visibility, dependent) && this.settings.visibilityCaps.every((cap) => admits(cap, dependent));
  }

  equals(other: TargetNode): boolean {
    return (
      this === other ||
      (this.label === other.label &&
        this.rule === other.rule &&
        this.shape === other.shape &&
        this.buildFile === other.buildFile &&
        this.oncall === other.oncall &&
        settingsEqual(this.settings, other.settings) &&
        attrEquals(this.values, other.values))
    );
  }

  private jsonAt(index: number): Json {
    const value = this.valueAt(index);
    return isTagged(value) && value.kind === "json" ? value.json : null;
  }
}

// The check that a target depends only on what its `within_view` allows.

const EXEMPT_ROLES: readonly DepRole[] = ["label", "compatibility", "platform"];

interface DepOutOfView {
  readonly attribute: string;
  readonly dep: TargetLabel;
  readonly view: string;
}

/** What the rule's own default names is always allowed. */
export function findDepOutOfView(target: TargetNode): DepOutOfView | undefined {
  const value = target.valueAt(AttrIndex.withinView);
  if (!isTagged(value) || value.kind !== "visibility" || value.visibility === PUBLIC) return undefined;
  for (const { name, index, default: fallback = null } of target.rule.attributes) {
    if (!target.isExplicit(index)) continue;
    const dep = depsOf(target.valueAt(index)).find(
      (label) =>
        label.pkg !== target.label.pkg && !admits(value.visibility, label) && !depsOf(fallback).includes(label),
    );
    if (dep) return { attribute: name, dep, view: describeVisibility(value.visibility) };
  }
  return undefined;
}

function depsOf(value: AttrValue): TargetLabel[] {
  const labels: TargetLabel[] = [];
  visitAttr(value, {
    dep({ type, label, via }) {
      if (!EXEMPT_ROLES.includes(type.role)) labels.push(label.target);
      if (via) labels.push(via.target);
    },
  });
  return labels;
}
