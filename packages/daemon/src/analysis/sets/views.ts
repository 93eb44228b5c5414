// How rules read a transitive set: projections, traversals and reductions.

import {
  fail,
  List,
  NativeType,
  p,
  type ReprParts,
  repr,
  StarlarkObject,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { Argument, lowerArg } from "../args/argument.ts";
import type { Arg, PlainJson, SetView } from "../args/plain.ts";
import type { JsonCarrier, Scan } from "../args/scan.ts";
import { setDefinitionType } from "./definition.ts";
import { ORDERINGS, type Ordering } from "./orderings.ts";
import { type TransitiveSet, transitiveSetType } from "./transitive-set.ts";

interface View {
  readonly set: TransitiveSet;
  readonly ordering: Ordering;
  readonly projection: number;
}

function viewParts({ set, projection }: View): ReprParts {
  const { name } = set.definition.projections[projection];
  return { open: `TransitiveSetProjection(${name}, `, close: ")", items: [set], labels: ["TransitiveSet="] };
}

class ArgsProjection extends Argument implements View {
  constructor(
    readonly set: TransitiveSet,
    readonly ordering: Ordering,
    readonly projection: number,
  ) {
    super();
  }

  get type(): TypeInfo {
    return argsProjectionType;
  }

  scan(scan: Scan): void {
    scan.indirect(this.set.input(this.projection));
  }

  lower(depth: number): SetView<Arg> {
    const set = this.set.lower(this.projection, (value) => lowerArg(value, depth + 1));
    return { kind: "set", set, ordering: this.ordering };
  }

  override reprParts(): ReprParts {
    return viewParts(this);
  }

  override toJson(): Value {
    return repr(this);
  }
}

export class JsonProjection extends StarlarkObject implements View, JsonCarrier {
  constructor(
    readonly set: TransitiveSet,
    readonly ordering: Ordering,
    readonly projection: number,
  ) {
    super();
  }

  get type(): TypeInfo {
    return jsonProjectionType;
  }

  lower(lowerItem: (value: Value) => PlainJson): SetView<PlainJson> {
    return { kind: "set", set: this.set.lower(this.projection, lowerItem), ordering: this.ordering };
  }

  scanJson(scan: Scan): void {
    scan.indirect(this.set.input(this.projection));
  }

  override reprParts(): ReprParts {
    return viewParts(this);
  }

  override toJson(): Value {
    return repr(this);
  }
}

class Traversal extends StarlarkObject {
  constructor(
    private readonly set: TransitiveSet,
    private readonly ordering: Ordering,
    private readonly projection?: number,
  ) {
    super();
  }

  get type(): TypeInfo {
    return this.projection === undefined ? setIteratorType : projectionIteratorType;
  }

  override elements(): Value[] {
    return this.set.values(this.ordering, this.projection);
  }
}

const setIteratorType = new NativeType({
  name: "TransitiveSetIterator",
  doc: "The values of a set, for a `for` loop.",
});
const projectionIteratorType = new NativeType({
  name: "TransitiveSetArgsProjectionIterator",
  doc: "The projected values of a set, for a `for` loop.",
});
const argsProjectionType = new NativeType<ArgsProjection>({
  name: "TransitiveSetArgsProjection",
  doc: "An argument that stands for the projected value of each node of a set.",
});
const jsonProjectionType = new NativeType<JsonProjection>({
  name: "TransitiveSetJsonProjection",
  doc: "Content for `write_json`: a list with the projected value of each node of a set.",
});

export const setTypes = [
  transitiveSetType,
  argsProjectionType,
  jsonProjectionType,
  setIteratorType,
  projectionIteratorType,
];

const ordering = p.named(t.oneOf(...(Object.keys(ORDERINGS) as Ordering[]))).default("preorder");

function declareProjection(kind: "args" | "json", type: NativeType<View & StarlarkObject>): void {
  const Projection = kind === "args" ? ArgsProjection : JsonProjection;
  transitiveSetType.method(
    {
      name: `project_as_${kind}`,
      doc: `One of the definition's \`${kind}_projections\`, over the whole set. Making it takes constant time.`,
      params: { projection: p.either(t.string), ordering },
      returns: type,
    },
    (set, { projection, ordering }) => {
      const position = set.definition.position("projection", projection);
      const actual = set.definition.projections[position].kind;
      if (actual !== kind)
        fail(`\`${projection}\` is one of the \`${actual}_projections\``, { remedy: `use \`project_as_${actual}\`` });
      return new Projection(set, ordering, position);
    },
  );
  type
    .method(
      { name: "traverse", doc: "Visits the projected values.", returns: projectionIteratorType },
      (view) => new Traversal(view.set, view.ordering, view.projection),
    )
    .property(
      { name: "projection_name", doc: "The name in the set's definition.", type: t.string },
      ({ set, projection }) => set.definition.projections[projection].name,
    )
    .property({ name: "transitive_set", doc: "The set that it projects.", type: transitiveSetType }, ({ set }) => set);
}

declareProjection("args", argsProjectionType);
declareProjection("json", jsonProjectionType);

transitiveSetType
  .method(
    {
      name: "reduce",
      doc: "The result of one of the definition's `reductions` for this node.",
      params: { reduction: p.either(t.string) },
      returns: t.any,
    },
    (set, { reduction }) => set.reduced[set.definition.position("reduction", reduction)],
  )
  .method(
    {
      name: "traverse",
      doc: "Visits the value of each node once. It takes time in proportion to the whole set: prefer a projection.",
      params: { ordering },
      returns: setIteratorType,
    },
    (set, { ordering }) => new Traversal(set, ordering),
  )
  .property({ name: "definition", doc: "Its kind.", type: setDefinitionType }, (set) => set.definition)
  .property({ name: "value", doc: "This node's value, or `None`.", type: t.any }, (set) => set.value ?? null)
  .property(
    { name: "children", doc: "The sets directly below it.", type: t.list(transitiveSetType) },
    (set) => new List([...set.children]),
  );
