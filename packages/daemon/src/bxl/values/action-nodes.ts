// The nodes of `ctx.aquery()`.

import { List, NativeType, repr, StarlarkObject, Struct, type TypeInfo, t, type Value } from "@bk/starlark";
import type { Action } from "../../analysis/action.ts";
import { ArtifactRef, artifactType } from "../../analysis/artifacts/artifact-ref.ts";
import { configuredTargetLabelType, configuredTargetLabelValue } from "../../configuration/starlark/values.ts";
import { NamedValue } from "../../loading/globals/labels.ts";
import type { NodeView } from "../../query/environment.ts";
import type { ActionNode } from "../../query/environments/action-view.ts";
import type { TargetSet } from "../../query/sets.ts";
import { OrderedSet } from "./ordered-set.ts";
import { AnalysisResult, analysisResultType } from "./results.ts";

export class ActionValue extends NamedValue {
  constructor(readonly action: Action) {
    super();
  }

  get type(): TypeInfo {
    return actionType;
  }

  repr(): string {
    return `${this.action.key}`;
  }
}

export const actionType: NativeType<ActionValue> = new NativeType<ActionValue>({
  name: "bxl.Action",
  doc: "An action that a rule has declared.",
})
  .method({ name: "owner", doc: "The target that declared it.", returns: configuredTargetLabelType }, ({ action }) =>
    configuredTargetLabelValue(action.key.owner.label),
  )
  .method(
    { name: "outputs", doc: "What it writes.", returns: t.list(artifactType) },
    ({ action }) => new List(action.outputs.map((output) => ArtifactRef.of(output))),
  );

class ActionAttr extends StarlarkObject {
  constructor(readonly text: string) {
    super();
  }

  get type(): TypeInfo {
    return actionAttrType;
  }

  override repr(): string {
    return repr(this.text);
  }

  override str(): string {
    return this.text;
  }

  override toJson(): Value {
    return this.text;
  }
}

export const actionAttrType: NativeType<ActionAttr> = new NativeType<ActionAttr>({
  name: "bxl.ActionAttr",
  doc: "An attribute of an action.",
}).method({ name: "value", doc: "Its text.", returns: t.string }, (self) => self.text);

export class ActionNodeValue extends NamedValue {
  constructor(
    readonly node: ActionNode,
    readonly view: NodeView<ActionNode>,
  ) {
    super();
  }

  get type(): TypeInfo {
    return actionNodeType;
  }

  repr(): string {
    return `${this.node.label}`;
  }
}

export const actionNodeType: NativeType<ActionNodeValue> = new NativeType<ActionNodeValue>({
  name: "bxl.ActionQueryNode",
  doc: "An action, or the analysis of a target that the query named.",
})
  .property({ name: "rule_type", doc: "Such as `run`, `copy` or `analysis`.", type: t.string }, ({ node, view }) =>
    view.kind(node),
  )
  .property({ name: "attrs", doc: "What `bk aquery -A` shows.", type: t.struct }, ({ node, view }) => {
    const attributes = view.attributes(node, () => true);
    return Struct.of(Object.fromEntries(attributes.map(({ name, value }) => [name, new ActionAttr(String(value))])));
  })
  .method({ name: "action", doc: "The action, if it is one.", returns: t.noneOr(actionType) }, ({ node }) =>
    node.action ? new ActionValue(node.action) : null,
  )
  .method(
    { name: "analysis", doc: "The analysis, if it is one.", returns: t.noneOr(analysisResultType) },
    ({ node }) => (node.action ? null : new AnalysisResult(node.label, node.providers)),
  );

export const actionSetType = new NativeType({
  name: "bxl.ActionSet",
  typeName: "target_set",
  doc: "An ordered set of `bxl.ActionQueryNode`, with `+`, `-`, `&`, `in`, `len` and indexing.",
});

export function actionSet(nodes: TargetSet<ActionNode>, view: NodeView<ActionNode>): Value {
  const wrap = (node: ActionNode): Value => new ActionNodeValue(node, view);
  const keyOf = (element: Value): ActionNode["label"] | undefined =>
    element instanceof ActionNodeValue ? element.node.label : undefined;
  return new OrderedSet({ type: actionSetType, wrap, keyOf }, nodes);
}
