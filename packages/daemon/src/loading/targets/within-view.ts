// The check that a target depends only on what its `within_view` allows.

import type { TargetLabel } from "../../project/labels.ts";
import { AttrIndex } from "../attrs/attribute.ts";
import type { DepRole } from "../attrs/types.ts";
import { type AttrValue, isTagged } from "../attrs/values.ts";
import { visitAttr } from "../attrs/visit.ts";
import type { TargetNode } from "./target.ts";
import { admits, describeVisibility, PUBLIC } from "./visibility.ts";

const EXEMPT_ROLES: readonly DepRole[] = ["label", "compatibility", "platform"];

export interface DepOutOfView {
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
