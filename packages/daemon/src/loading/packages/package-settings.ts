// What the `PACKAGE` files of a directory and of those above it add up to.

import type { Value } from "@bk/starlark";
import { sameItems } from "../../general/collections.ts";
import type { Json } from "../json.ts";
import { NOBODY, PUBLIC, type Visibility, visibilityEquals } from "../targets/visibility.ts";

/** The package value under which modifiers are kept. */
export const MODIFIERS_KEY = "buck.cfg_modifiers";

export interface PackageValue {
  /** Frozen. */
  readonly value: Value;
  readonly json: Json;
}

/** The arguments of `set_cfg_constructor`. */
export interface CfgConstructor {
  readonly stage0: Value;
  readonly stage1: Value;
  readonly key: string;
  /** `null` when not given. */
  readonly aliases: Value;
  readonly extraData: Value;
}

export interface PackageSettings {
  readonly values: ReadonlyMap<string, PackageValue>;
  /** The default for targets. */
  readonly visibility: Visibility;
  readonly withinView: Visibility;
  /** From `enforce_visibility_intersection()`: a dependent must be admitted by every one. */
  readonly visibilityCaps: readonly Visibility[];
  /** Only the project's root directory has one. */
  readonly cfgConstructor?: CfgConstructor;
}

export const NO_SETTINGS: PackageSettings = {
  values: new Map(),
  visibility: NOBODY,
  withinView: PUBLIC,
  visibilityCaps: [],
};

/** The modifiers that `PACKAGE` files give to every target of the package. */
export function packageModifiers(settings: PackageSettings): Json | undefined {
  return settings.values.get(MODIFIERS_KEY)?.json;
}

/** Values are compared by identity: two that have the same JSON can still differ in Starlark. */
export function settingsEqual(a: PackageSettings, b: PackageSettings): boolean {
  if (a === b) return true;
  return (
    a.cfgConstructor === b.cfgConstructor &&
    visibilityEquals(a.visibility, b.visibility) &&
    visibilityEquals(a.withinView, b.withinView) &&
    sameItems(a.visibilityCaps, b.visibilityCaps, visibilityEquals) &&
    sameItems([...a.values], [...b.values], ([aKey, x], [bKey, y]) => aKey === bKey && x.value === y.value)
  );
}
