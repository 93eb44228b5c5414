// Reads the attributes of a target, configured or not, for filters and for printing.

import type { Attribute } from "../../loading/attrs/attribute.ts";
import type { AttrValue } from "../../loading/attrs/values.ts";
import { visitAttr } from "../../loading/attrs/visit.ts";
import type { Json } from "../../loading/json.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { NodeAttribute, NodeView } from "../environment.ts";
import type { QueryNode } from "../sets.ts";

export interface AttributeReader<N> {
  declarationOf(node: N): TargetNode;
  kind(node: N): string;
  /** The attributes that bk adds, such as `buck.type`. */
  readonly special: ReadonlyMap<string, (node: N) => Json | undefined>;
  /** Nothing if the node has no such attribute, although its rule does. */
  valueAt(node: N, index: number): AttrValue | undefined;
}

export function targetView<N extends QueryNode>(reader: AttributeReader<N>): NodeView<N> {
  const { declarationOf, kind, special, valueAt } = reader;
  const own = (node: N, keep: (attribute: Attribute) => boolean): NodeAttribute[] =>
    declarationOf(node)
      .rule.attributes.filter(keep)
      .flatMap(({ name, index }) => present(name, valueAt(node, index)));
  return {
    kind,
    name: (node) => declarationOf(node).label.toString(),
    attribute(node, name) {
      const added = asAttr(special.get(name)?.(node));
      const attribute = added === undefined ? declarationOf(node).rule.attribute(name) : undefined;
      return attribute ? valueAt(node, attribute.index) : added;
    },
    attributes: (node, wanted) => [
      ...[...special].flatMap(([name, compute]) => (wanted(name) ? present(name, asAttr(compute(node))) : [])),
      ...own(node, ({ name }) => wanted(name)),
    ],
    explicitAttributes: (node) => own(node, ({ index }) => declarationOf(node).isExplicit(index)),
  };
}

/** The targets that a `tests` attribute names. */
export function labelsIn(value: AttrValue): TargetLabel[] {
  const labels: TargetLabel[] = [];
  visitAttr(value, { dep: ({ label }) => labels.push(label.target) });
  return labels;
}

function present(name: string, value: AttrValue | undefined): NodeAttribute[] {
  return value === undefined ? [] : [{ name, value }];
}

function asAttr(json: Json | undefined): AttrValue | undefined {
  return typeof json === "object" && json !== null ? { kind: "json", json } : json;
}
