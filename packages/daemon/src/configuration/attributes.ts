// The attributes of a configured node as `ctargets` and `cquery` show them.

import { attrToJson } from "../loading/attrs/format.ts";
import type { Json } from "../loading/json.ts";
import type { ConfiguredNode } from "./node.ts";

/** The type of the node that stands for a target before its incoming transition. */
const FORWARD_TYPE = "forward";

export function ruleTypeOf({ forward, target }: ConfiguredNode): string {
  return forward ? FORWARD_TYPE : target.rule.type;
}

/** The attributes that the target sets, and with `includeDefaults` the others too, for which `wanted` holds. */
export function configuredAttributes(
  node: ConfiguredNode,
  wanted: (name: string) => boolean,
  includeDefaults: boolean,
): [string, Json][] {
  const { forward, target } = node;
  if (forward) return wanted("actual") ? [["actual", forward.toString()]] : [];
  return target.rule.attributes
    .filter(({ name, index }) => (includeDefaults || target.isExplicit(index)) && wanted(name))
    .map(({ name, index }) => [name, attrToJson(node.valueAt(index), (dep) => node.showDep(dep))]);
}
