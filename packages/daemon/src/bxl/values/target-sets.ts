// Sets of target nodes.

import { NativeType, type TypeInfo, type Value } from "@bk/starlark";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { TargetSet } from "../../query/sets.ts";
import { type AnyNode, ConfiguredNodeValue, NodeValue, UnconfiguredNodeValue } from "./nodes.ts";
import { OrderedSet, type SetKind } from "./ordered-set.ts";

export type UnconfiguredSet = OrderedSet<TargetLabel, TargetNode>;
export type ConfiguredSet = OrderedSet<ConfiguredLabel, ConfiguredNode>;

const SET_DOC = "An ordered set of nodes, with `+`, `-`, `&`, `in`, `len` and indexing.";

export const unconfiguredSetType = new NativeType<UnconfiguredSet>({
  name: "bxl.UnconfiguredTargetSet",
  typeName: "target_set",
  doc: SET_DOC,
});
export const configuredSetType = new NativeType<ConfiguredSet>({
  name: "bxl.ConfiguredTargetSet",
  typeName: "target_set",
  doc: SET_DOC,
});

function setKind<N extends AnyNode>(type: TypeInfo, wrap: (node: N) => Value): SetKind<N["label"], N> {
  return {
    type,
    wrap,
    show: (element) => (element as NodeValue<N>).label,
    keyOf: (element) => (element instanceof NodeValue ? element.node.label : undefined),
  };
}

const UNCONFIGURED = setKind<TargetNode>(unconfiguredSetType, (node) => new UnconfiguredNodeValue(node));
const CONFIGURED = setKind<ConfiguredNode>(configuredSetType, (node) => new ConfiguredNodeValue(node));

export const unconfiguredSet = (nodes: TargetSet<TargetNode>): UnconfiguredSet => new OrderedSet(UNCONFIGURED, nodes);
export const configuredSet = (nodes: TargetSet<ConfiguredNode>): ConfiguredSet => new OrderedSet(CONFIGURED, nodes);
