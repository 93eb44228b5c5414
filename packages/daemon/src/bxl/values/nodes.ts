// Targets as scripts see them, and sets of targets.

import {
  Dict,
  hashString,
  List,
  NativeType,
  p,
  StarlarkObject,
  Struct,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { ArtifactRef, artifactType } from "../../analysis/artifacts/artifact-ref.ts";
import { resolvedAttributes } from "../../analysis/rules/analyse.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import {
  configuredTargetLabelType,
  configuredTargetLabelValue,
  labelValue,
} from "../../configuration/starlark/values.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import { andThen } from "../../graph/context.ts";
import { attrToJson, type LeafAttr, plainLeaf } from "../../loading/attrs/format.ts";
import { targetLabelType, targetLabelValue } from "../../loading/globals/labels.ts";
import { jsonToStarlark } from "../../loading/json.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import type { PackageLabel, TargetLabel } from "../../project/labels.ts";
import { formatCellPath, joinPath } from "../../project/paths.ts";
import type { NodeView } from "../../query/environment.ts";
import { configuredView } from "../../query/environments/configured-graph.ts";
import { unconfiguredView } from "../../query/environments/unconfigured.ts";
import { parseFileLiteral } from "../../query/scope.ts";
import type { TargetSet } from "../../query/sets.ts";
import { type ScriptScope, scopeOf } from "../run.ts";
import { type AttrReader, attrType, readAttr, wrapAttr } from "./attributes.ts";
import { FileNode, fileNodeType } from "./files.ts";
import { OrderedSet, type OrderedSetKind } from "./ordered-set.ts";

export type AnyNode = TargetNode | ConfiguredNode;

export abstract class NodeValue<N extends AnyNode> extends StarlarkObject {
  constructor(readonly node: N) {
    super();
  }

  abstract get view(): NodeView<N>;
  abstract get declaration(): TargetNode;
  abstract get label(): Value;
  abstract reader(scope: ScriptScope): AttrReader;

  override equals(other: StarlarkObject): boolean {
    return other instanceof NodeValue && other.node.label === this.node.label;
  }

  override hash(): number {
    return hashString(`${this.node.label}`);
  }

  override toJson(): Value {
    return this.label;
  }
}

export class UnconfiguredNodeValue extends NodeValue<TargetNode> {
  get type(): TypeInfo {
    return unconfiguredNodeType;
  }

  get view(): NodeView<TargetNode> {
    return unconfiguredView;
  }

  get declaration(): TargetNode {
    return this.node;
  }

  get label(): Value {
    return targetLabelValue(this.node.label);
  }

  reader(scope: ScriptScope): AttrReader {
    return unconfiguredReader(scope);
  }

  override repr(): string {
    return `unconfigured_target_node(name = ${this.node.label}, ...)`;
  }
}

export class ConfiguredNodeValue extends NodeValue<ConfiguredNode> {
  get type(): TypeInfo {
    return configuredNodeType;
  }

  get view(): NodeView<ConfiguredNode> {
    return configuredView;
  }

  get declaration(): TargetNode {
    return this.node.target;
  }

  get label(): Value {
    return configuredTargetLabelValue(this.node.label);
  }

  reader(scope: ScriptScope): AttrReader {
    const { node } = this;
    const unconfigured = unconfiguredReader(scope);
    const showDep = configuredView.showDep?.(node);
    const leaf = (attr: LeafAttr): Value => {
      if (attr.kind === "arg") return jsonToStarlark(attrToJson(attr, showDep));
      if (attr.kind !== "dep" || UNCONFIGURED_ROLES.has(attr.type.role)) return unconfigured.leaf(attr);
      if (attr.type.role !== "split") return labelValue(node.resolveDep(attr));
      return Dict.from(Array.from(node.resolveSplit(attr), ([name, label]) => [name, labelValue(label)]));
    };
    return { leaf, showDep, unconfigured };
  }

  override repr(): string {
    return `configured_target_node(name = ${this.node.label}, ...)`;
  }
}

const UNCONFIGURED_ROLES = new Set(["plugin", "compatibility", "platform", "incoming_transition"]);

export function sourceValue({ ctx, project, analyzer }: ScriptScope, pkg: PackageLabel, path: string): ArtifactRef {
  return new ArtifactRef(analyzer.services.sources.artifact(project.cells(ctx), pkg, path));
}

function unconfiguredReader(scope: ScriptScope): AttrReader {
  return { leaf: (attr) => (attr.kind === "source" ? sourceValue(scope, attr.package, attr.path) : plainLeaf(attr)) };
}

function fileOf({ label: { pkg } }: TargetNode, path: string): FileNode {
  return new FileNode({ cell: pkg.cell, path: joinPath(pkg.path, path) });
}

/** With those that bk adds, such as `buck.type`. */
function allAttributes<N extends AnyNode>(self: NodeValue<N>, scope: ScriptScope): Struct {
  const reader = self.reader(scope);
  const attributes = self.view.attributes(self.node, () => true);
  return new Struct(
    attributes.map(({ name }) => name),
    attributes.map(({ value }) => wrapAttr(value, reader)),
  );
}

function declareNodeMembers<N extends AnyNode, T extends NodeValue<N>>(type: NativeType<T>): NativeType<T> {
  const params = { key: p.positional(t.string) };
  return type
    .property({ name: "rule_type", doc: "The rule's file and name, or `forward`.", type: t.string }, (self) =>
      "forward" in self.node && self.node.forward ? "forward" : self.declaration.rule.type,
    )
    .property(
      { name: "rule_kind", doc: "`normal`, `configuration` or `toolchain`.", type: t.string },
      (self) => self.declaration.rule.kind,
    )
    .property({ name: "buildfile_path", doc: "The file that declares it.", type: fileNodeType }, ({ declaration }) =>
      fileOf(declaration, declaration.buildFile),
    )
    .property(
      { name: "oncall", doc: "What its build file gave to `oncall`.", type: t.noneOr(t.string) },
      (self) => self.declaration.oncall ?? null,
    )
    .method(
      {
        name: "get_attr",
        doc: "An attribute's value, or `None`. Dependencies are labels, and sources artifacts.",
        params,
      },
      (self, { key }, thread) => readAttr(self.view.attribute(self.node, key) ?? null, self.reader(scopeOf(thread))),
    )
    .method(
      { name: "has_attr", doc: "Whether its rule has the attribute.", params, returns: t.bool },
      (self, { key }) => self.view.attribute(self.node, key) !== undefined,
    )
    .method({ name: "get_attrs", doc: "A dict of what `get_attr` gives for each attribute." }, (self, _, thread) => {
      const reader = self.reader(scopeOf(thread));
      const attributes = self.view.attributes(self.node, () => true);
      return Dict.from(attributes.map(({ name, value }) => [name, readAttr(value, reader)]));
    });
}

export const unconfiguredNodeType: NativeType<UnconfiguredNodeValue> = declareNodeMembers<
  TargetNode,
  UnconfiguredNodeValue
>(new NativeType({ name: "bxl.UnconfiguredTargetNode", doc: "A target as its build file declares it." }))
  .property({ name: "label", doc: "Its name.", type: targetLabelType }, (self) => self.label)
  .property({ name: "attrs", doc: "A `bxl.ConfiguredAttr` for each attribute.", type: t.struct }, (self, thread) =>
    allAttributes(self, scopeOf(thread)),
  )
  .method(
    { name: "deps", doc: "Its dependencies in every configuration.", returns: t.list(targetLabelType) },
    ({ node }) => new List(node.deps().map(targetLabelValue)),
  )
  .method(
    { name: "inputs", doc: "Its source files in every configuration.", returns: t.list(fileNodeType) },
    ({ node }) => new List(node.inputs().map((path) => fileOf(node, path))),
  );

class AttributeTable extends StarlarkObject {
  constructor(
    private readonly info: TypeInfo,
    readonly find: (name: string) => Value | undefined,
  ) {
    super();
  }

  get type(): TypeInfo {
    return this.info;
  }
}

function tableType(name: string, doc: string): NativeType<AttributeTable> {
  return new NativeType<AttributeTable>({ name, doc }).method(
    { name: "get", doc: "The attribute, or `None`.", params: { attr: p.either(t.string) } },
    (self, { attr }) => self.find(attr) ?? null,
  );
}

export const lazyAttrsType = tableType("bxl.LazyAttrs", "Gives each `bxl.ConfiguredAttr` when it is asked for.");
export const lazyResolvedAttrsType = tableType("bxl.LazyResolvedAttrs", "Attributes as the target's rule sees them.");

async function resolve({ ctx, analyzer, configurator }: ScriptScope, node: ConfiguredNode): Promise<Struct> {
  return resolvedAttributes(
    analyzer.services,
    ctx,
    node.forward ? await configurator.require(ctx, node.forward) : node,
  );
}

export const configuredNodeType: NativeType<ConfiguredNodeValue> = declareNodeMembers<
  ConfiguredNode,
  ConfiguredNodeValue
>(new NativeType({ name: "bxl.ConfiguredTargetNode", doc: "A target in one configuration." }));

const ctx = p.either(t.any).doc("The script's `bxl.Context`.");

configuredNodeType
  .property(
    { name: "label", doc: "Its name and configuration.", type: configuredTargetLabelType },
    (self) => self.label,
  )
  .method({ name: "attrs_eager", doc: `A struct with a \`${attrType.name}\` for each attribute.` }, (self, _, thread) =>
    allAttributes(self, scopeOf(thread)),
  )
  .method({ name: "attrs_lazy", doc: "The same, one at a time.", returns: lazyAttrsType }, (self, _, thread) => {
    const reader = self.reader(scopeOf(thread));
    return new AttributeTable(lazyAttrsType, (name) => {
      const value = self.view.attribute(self.node, name);
      return value === undefined ? undefined : wrapAttr(value, reader);
    });
  })
  .waitingMethod(
    {
      name: "resolved_attrs_eager",
      doc: "The `ctx.attrs` of its rule. This analyses its dependencies.",
      params: { ctx },
    },
    ({ node }, _, thread) => resolve(scopeOf(thread), node),
  )
  .waitingMethod(
    { name: "resolved_attrs_lazy", doc: "The same, as a table.", params: { ctx }, returns: lazyResolvedAttrsType },
    async ({ node }, _, thread) => {
      const attrs = await resolve(scopeOf(thread), node);
      return new AttributeTable(lazyResolvedAttrsType, (name) => attrs.attribute(name));
    },
  )
  .waitingMethod(
    { name: "unwrap_forward", doc: "The node after its incoming transition, or itself.", returns: configuredNodeType },
    (self, _, thread) => {
      const { ctx, configurator } = scopeOf(thread);
      const { forward } = self.node;
      return forward ? andThen(configurator.require(ctx, forward), (node) => new ConfiguredNodeValue(node)) : self;
    },
  )
  .waitingMethod(
    { name: "deps", doc: "Its direct dependencies.", returns: t.list(configuredNodeType) },
    ({ node }, _, thread) => {
      const { ctx, configurator } = scopeOf(thread);
      return andThen(
        ctx.getAll(node.allDeps().map((dep) => configurator.node(dep))),
        (deps) => new List(deps.filter((dep) => dep.compatible).map((dep) => new ConfiguredNodeValue(dep))),
      );
    },
  )
  .method(
    { name: "sources", doc: "Its source files.", returns: t.list(artifactType) },
    ({ node }, _, thread) =>
      new List(node.inputs().map((path) => sourceValue(scopeOf(thread), node.label.target.pkg, path))),
  )
  .method(
    {
      name: "get_source",
      doc: "The one of its sources that is at `path`, or `None`.",
      params: { path: p.either(t.string), ctx },
      returns: t.noneOr(artifactType),
    },
    ({ node }, { path }, thread) => {
      const scope = scopeOf(thread);
      const wanted = formatCellPath(parseFileLiteral(scope.ctx, scope.project, path, ""));
      const found = node.inputs().find((input) => formatCellPath(fileOf(node.target, input).path) === wanted);
      return found === undefined ? null : sourceValue(scope, node.label.target.pkg, found);
    },
  );

// Sets of them.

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

function setKind<N extends AnyNode>(type: TypeInfo, wrap: (node: N) => Value): OrderedSetKind<N["label"], N> {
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
