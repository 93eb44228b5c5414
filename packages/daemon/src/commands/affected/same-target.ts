// Whether a target of the work tree is declared as it was in the base. `TargetNode.equals` works only within one graph.

import { sameItems } from "../../graph/sameness.ts";
import { attrEquals } from "../../loading/attrs/equals.ts";
import { type AttrValue, isDepAttr, isTagged } from "../../loading/attrs/values.ts";
import { jsonEquals } from "../../loading/json.ts";
import { packageModifiers } from "../../loading/package-settings.ts";
import type { TargetNode } from "../../loading/target.ts";
import { visibilityEquals } from "../../loading/visibility.ts";

/** The module of the rule must be unchanged. */
export function sameTarget(a: TargetNode, b: TargetNode): boolean {
  return (
    a.rule.type === b.rule.type &&
    a.rule.module === b.rule.module &&
    a.buildFile === b.buildFile &&
    jsonEquals(packageModifiers(a.settings) ?? null, packageModifiers(b.settings) ?? null) &&
    sameItems(a.settings.visibilityCaps, b.settings.visibilityCaps, visibilityEquals) &&
    a.rule.attributes.every(
      ({ index }) => !(a.isExplicit(index) || b.isExplicit(index)) || sameValue(a.valueAt(index), b.valueAt(index)),
    )
  );
}

/** Like `attrEquals`, but a dependency's type is an object of one graph. Labels are interned, and belong to both. */
function sameValue(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (Array.isArray(a) || Array.isArray(b)) return Array.isArray(a) && Array.isArray(b) && sameItems(a, b, sameValue);
  const [x, y] = [a as AttrValue, b as AttrValue];
  if (!isTagged(x) || !isTagged(y) || x.kind === undefined) return false;
  if (isDepAttr(x) && isDepAttr(y)) return x.label === y.label && x.via === y.via && x.type.role === y.type.role;
  if (x.kind === "visibility" || x.kind === "json") return attrEquals(x, y);
  return sameItems(Object.values(x), Object.values(y), sameValue);
}
