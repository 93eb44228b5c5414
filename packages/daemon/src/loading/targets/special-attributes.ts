// The `buck.*` attributes of a target: what bk knows about it, beside what its build file says.

import type { Json } from "../json.ts";
import { packageModifiers } from "../packages/package-settings.ts";
import type { TargetNode } from "./target.ts";

/** As `uquery` prints them, in its order. */
export const SPECIAL_ATTRIBUTES: ReadonlyMap<string, (target: TargetNode) => Json> = new Map<
  string,
  (target: TargetNode) => Json
>([
  ["buck.type", ({ rule }) => rule.name],
  ["buck.configuration_deps", (target) => target.configurationDeps().map(String)],
  ["buck.deps", (target) => target.deps().map(String)],
  ["buck.package", ({ label, buildFile }) => `${label.pkg}:${buildFile}`],
  ["buck.oncall", ({ oncall }) => oncall ?? null],
  ["buck.tree_modifiers", ({ settings }) => packageModifiers(settings) ?? null],
]);
