// A target in one configuration. It names its dependencies by label, so that a change to one does not change it.

import { sameEntries, sameItems } from "../../general/collections.ts";
import type { AttrValue, DepAttr } from "../../loading/attrs/values.ts";
import { attrEquals } from "../../loading/attrs/values.ts";
import { type AttrVisitor, sourcesOf, visitAttr } from "../../loading/attrs/visit.ts";
import type { Json } from "../../loading/json.ts";
import type { PluginKind } from "../../loading/targets/plugins.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import { ConfiguredLabel, type ConfiguredProvidersLabel } from "../labels.ts";
import { Configuration } from "../platforms/configuration.ts";
import { type ExecutionResolution, resolutionsEqual } from "../platforms/execution-platform.ts";
import type { Incompatible } from "./incompatible.ts";

export type MaybeCompatible = ConfiguredNode | Incompatible;

/** By index, the values of the attributes that had a `select`. */
export type Selected = ReadonlyMap<number, AttrValue>;

/** A split transition gives several configurations, by name. */
export type Transitioned = Configuration | ReadonlyMap<string, Configuration>;

/** For each kind, the plugins that have reached a target, and whether its dependents may pull each. */
export type PluginLists = ReadonlyMap<PluginKind, ReadonlyMap<TargetLabel, boolean>>;

export interface ConfiguredParts {
  readonly label: ConfiguredLabel;
  readonly target: TargetNode;
  readonly selected: Selected;
  /** By `routeOf`, the configurations of the dependencies that leave the target's own. */
  readonly routes: ReadonlyMap<unknown, Transitioned>;
  readonly deps: readonly ConfiguredLabel[];
  readonly plugins: PluginLists;
}

/** What decides the configuration of a `transition`, `split` or `configured` dependency. */
export function routeOf({ via, type }: DepAttr): unknown {
  if (type.role === "configured") return via?.target;
  return via ?? type.cfg;
}

export class ConfiguredNode implements ConfiguredParts {
  readonly compatible = true;
  readonly label: ConfiguredLabel;
  readonly target: TargetNode;
  readonly selected: Selected;
  readonly routes: ReadonlyMap<unknown, Transitioned>;
  /** The dependencies that are neither exec deps nor toolchains, once each. */
  readonly deps: readonly ConfiguredLabel[];
  readonly plugins: PluginLists;
  readonly execution: ExecutionResolution;
  /**
   * Set when an incoming transition moves the target to another configuration. This node then only stands for that
   * one: it is its single dependency, and the attributes here are not configured.
   */
  readonly forward: ConfiguredLabel | undefined;

  constructor(parts: ConfiguredParts, execution: ExecutionResolution, forward?: ConfiguredLabel) {
    this.label = parts.label;
    this.target = parts.target;
    this.selected = parts.selected;
    this.routes = parts.routes;
    this.deps = parts.deps;
    this.plugins = parts.plugins;
    this.execution = execution;
    this.forward = forward;
  }

  /** With the plugins that the rule uses. */
  get execDeps(): readonly ConfiguredLabel[] {
    return this.execution.execDeps;
  }

  get toolchainDeps(): readonly ConfiguredLabel[] {
    return this.execution.toolchainDeps;
  }

  /** The value of the rule's attribute at `index`, with no `select` left in it. */
  valueAt(index: number): AttrValue {
    return selectedValue(this.target, this.selected, index);
  }

  /** `undefined` when the rule has no such attribute. */
  get(name: string): AttrValue | undefined {
    const attribute = this.target.rule.attribute(name);
    return attribute && this.valueAt(attribute.index);
  }

  /** Visits the value of every attribute, defaults included. */
  visit(visitor: AttrVisitor): void {
    if (!this.forward) visitConfigured(this.target, this.selected, visitor);
  }

  allDeps(): readonly ConfiguredLabel[] {
    const { deps, toolchainDeps, execDeps } = this;
    if (toolchainDeps.length + execDeps.length === 0) return deps;
    return [...new Set([...deps, ...toolchainDeps, ...execDeps])];
  }

  /** Its source files, relative to its package, once each. */
  inputs(): string[] {
    return sourcesOf(this);
  }

  get execConfiguration(): Configuration {
    return this.execution.platform?.configuration ?? Configuration.unspecifiedExec;
  }

  /** For a label in one of this node's attributes. Those of the role `split` need `resolveSplit`. */
  resolveDep(dep: DepAttr): ConfiguredProvidersLabel {
    const { label, type } = dep;
    if (type.role === "exec") return this.labelOfExecDep(label);
    const route = this.routes.size > 0 ? this.routes.get(routeOf(dep)) : undefined;
    const configuration = route instanceof Configuration ? route : this.label.configuration;
    const exec = type.role === "toolchain" ? this.execConfiguration : undefined;
    return ConfiguredLabel.of(label.target, configuration, exec).providers(label.subTargets);
  }

  resolveSplit(dep: DepAttr): Map<string, ConfiguredProvidersLabel> {
    const route = this.routes.get(routeOf(dep));
    if (!route || route instanceof Configuration) throw new Error(`${dep.label} is not a split dependency`);
    const { target, subTargets } = dep.label;
    return new Map([...route].map(([name, each]) => [name, ConfiguredLabel.of(target, each).providers(subTargets)]));
  }

  labelOfExecDep({ target, subTargets }: ProvidersLabel): ConfiguredProvidersLabel {
    const configuration = this.execution.modifiedExecDeps.get(target) ?? this.execConfiguration;
    return ConfiguredLabel.of(target, configuration).providers(subTargets);
  }

  /** What `ctx.plugins[kind]` holds, for a kind that the rule uses. */
  pluginsOf(kind: PluginKind): ConfiguredProvidersLabel[] {
    return Array.from(this.plugins.get(kind)?.keys() ?? [], (target) => this.labelOfExecDep(target.providers()));
  }

  /** A `ShowDep` for this node's attributes. */
  showDep(dep: DepAttr): Json {
    switch (dep.type.role) {
      case "split":
        return new Map([...this.resolveSplit(dep)].map(([name, label]) => [name, label.toString()]));
      case "plugin":
      case "compatibility":
      case "platform":
      case "incoming_transition":
        return dep.label.toString();
      default:
        return this.resolveDep(dep).shown;
    }
  }

  equals(other: ConfiguredNode): boolean {
    return (
      this.forward === other.forward &&
      this.target.equals(other.target) &&
      sameItems(this.deps, other.deps) &&
      sameEntries(this.selected, other.selected, attrEquals) &&
      sameEntries(this.routes, other.routes, transitionedEqual) &&
      sameEntries(this.plugins, other.plugins, (a, b) => sameEntries(a, b)) &&
      resolutionsEqual(this.execution, other.execution)
    );
  }
}

export function transitionedEqual(a: Transitioned, b: Transitioned): boolean {
  return a instanceof Configuration || b instanceof Configuration ? a === b : sameEntries(a, b);
}

export function selectedValue(target: TargetNode, selected: Selected, index: number): AttrValue {
  const value = selected.size === 0 ? undefined : selected.get(index);
  return value === undefined ? target.valueAt(index) : value;
}

export function visitConfigured(target: TargetNode, selected: Selected, visitor: AttrVisitor): void {
  const { walked } = target;
  for (let at = 0; at < walked.length; at++) visitAttr(selectedValue(target, selected, walked[at]), visitor);
}
