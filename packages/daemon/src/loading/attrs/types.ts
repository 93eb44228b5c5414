// What an attribute accepts: the result of a call such as `attrs.list(attrs.dep())`.

import type { Value } from "@bk/starlark";
import type { ProvidersLabel } from "../../project/labels.ts";
import type { PluginKind } from "../targets/plugins.ts";

/** How a label in an attribute is used. */
export type DepRole =
  | "dep"
  | "exec"
  | "toolchain"
  /** `attrs.transition_dep`. */
  | "transition"
  /** `attrs.split_transition_dep`. */
  | "split"
  /** `attrs.configured_dep`: built for the platform that stands beside it. */
  | "configured"
  | "plugin"
  /** A target given to `attrs.source`. */
  | "source"
  /** `attrs.label`: configured like a dependency, but not one. */
  | "label"
  /** A constraint in one of the compatibility lists. */
  | "compatibility"
  /** `default_target_platform`. */
  | "platform"
  /** The transition that `incoming_transition` names. */
  | "incoming_transition";

export interface DepType {
  readonly kind: "dep";
  readonly role: DepRole;
  /** The provider types that the dependency must have. */
  readonly providers: readonly Value[];
  /** The result of `transition()`. Absent when the transition is a target, which `DepAttr.via` then names. */
  readonly cfg?: Value;
  /** The label that `cfg` was given as, if it was a string. */
  readonly cfgLabel?: ProvidersLabel;
  readonly pluginKind?: PluginKind;
  readonly pullsPlugins?: readonly PluginKind[];
  readonly pullsAndPushesPlugins?: readonly PluginKind[] | "all";
}

/** `set`, `named_set`, `versioned`, `regex` and `configuration_label` are spelled with these. */
export type AttrType =
  | { readonly kind: "any" | "bool" | "int" | "string" | "query" }
  | { readonly kind: "visibility" | "within_view" | "metadata" | "modifiers" }
  | { readonly kind: "enum"; readonly variants: readonly string[] }
  | { readonly kind: "arg"; readonly anonTargetCompatible: boolean }
  | { readonly kind: "source"; readonly allowDirectory: boolean }
  | { readonly kind: "list" | "option"; readonly inner: AttrType }
  | { readonly kind: "tuple" | "one_of"; readonly members: readonly AttrType[] }
  | { readonly kind: "dict"; readonly key: AttrType; readonly value: AttrType; readonly sorted: boolean }
  | DepType;

function plain(role: DepRole): DepType {
  return { kind: "dep", role, providers: [] };
}

/** The types of the labels in sources, macros, queries and the attributes that every rule has. */
export const PLAIN_DEPS = {
  dep: plain("dep"),
  exec: plain("exec"),
  toolchain: plain("toolchain"),
  source: plain("source"),
  label: plain("label"),
  compatibility: plain("compatibility"),
  platform: plain("platform"),
  incomingTransition: plain("incoming_transition"),
} as const;

const CONSTRUCTORS: Record<DepRole, string> = {
  dep: "dep",
  exec: "exec_dep",
  toolchain: "toolchain_dep",
  transition: "transition_dep",
  split: "split_transition_dep",
  configured: "configured_dep",
  plugin: "plugin_dep",
  source: "source",
  label: "label",
  compatibility: "configuration_dep",
  platform: "configuration_dep",
  incoming_transition: "configuration_dep",
};

/** The type as it is written in Starlark. `extra` is one more argument, such as `default=1`. */
export function describeType(type: AttrType, extra?: string): string {
  const name = type.kind === "dep" ? CONSTRUCTORS[type.role] : type.kind;
  return `attrs.${name}(${[...typeArguments(type), ...(extra === undefined ? [] : [extra])].join(", ")})`;
}

function typeArguments(type: AttrType): string[] {
  switch (type.kind) {
    case "enum":
      return [`[${type.variants.map((variant) => JSON.stringify(variant)).join(", ")}]`];
    case "list":
    case "option":
      return [describeType(type.inner)];
    case "tuple":
    case "one_of":
      return type.members.map((member) => describeType(member));
    case "dict":
      return [describeType(type.key), describeType(type.value), `sorted=${type.sorted ? "True" : "False"}`];
    default:
      return [];
  }
}

export function innerTypes(type: AttrType): readonly AttrType[] | undefined {
  if (type.kind === "dict") return [type.key, type.value];
  if ("inner" in type) return [type.inner];
  return "members" in type ? type.members : undefined;
}

/** Whether `select(...) + x` has a meaning for the type. */
export function supportsConcat(type: AttrType): boolean {
  if (type.kind === "option") return supportsConcat(type.inner);
  if (type.kind === "one_of") return type.members.some(supportsConcat);
  return ["any", "string", "arg", "list", "dict"].includes(type.kind);
}
