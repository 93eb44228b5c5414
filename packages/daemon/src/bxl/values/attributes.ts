// The attributes of target nodes, with `select`s that a script can look into.

import { Dict, List, NativeType, p, StarlarkObject, str, Tuple, type TypeInfo, t, type Value } from "@bk/starlark";
import {
  attrToJson,
  attrToStarlark,
  displayAttr,
  type LeafAttr,
  type ShowDep,
  selectEntries,
} from "../../loading/attrs/format.ts";
import { type AttrValue, type ConcatAttr, isListAttr, isTagged, type SelectAttr } from "../../loading/attrs/values.ts";
import { providersLabelType, providersLabelValue } from "../../loading/globals/labels.ts";
import { jsonToStarlark } from "../../loading/json.ts";

/** How the labels and sources in one node's attributes become values. */
export interface AttrReader {
  leaf(leaf: LeafAttr): Value;
  /** These two are for a configured node. */
  readonly showDep?: ShowDep;
  readonly unconfigured?: AttrReader;
}

export function readAttr(value: AttrValue, reader: AttrReader): Value {
  const read = (item: AttrValue): Value => readAttr(item, reader);
  if (isListAttr(value)) return new List(value.map(read));
  if (!isTagged(value)) return value;
  switch (value.kind) {
    case "tuple":
      return new Tuple(value.items.map(read));
    case "dict":
      return Dict.from(value.keys.map((key, at) => [read(key), read(value.values[at])]));
    case "select":
      return new Attr(selectDictType, value, reader);
    case "concat":
      return new SelectConcat(selectConcatType, value, reader);
    default:
      return attrToStarlark(value, reader.leaf);
  }
}

/** What `attrs_eager` and its relatives hold for an attribute. */
export function wrapAttr(value: AttrValue, reader: AttrReader): Value {
  return new Attr(attrType, value, reader);
}

class Attr<A extends AttrValue = AttrValue> extends StarlarkObject {
  constructor(
    private readonly info: TypeInfo,
    readonly attr: A,
    readonly reader: AttrReader,
  ) {
    super();
  }

  get type(): TypeInfo {
    return this.info;
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof Attr && other.info === this.info && other.repr() === this.repr();
  }

  override repr(): string {
    return displayAttr(this.attr, this.reader.showDep);
  }

  override toJson(): Value {
    return jsonToStarlark(attrToJson(this.attr, this.reader.showDep));
  }
}

class SelectConcat extends Attr<ConcatAttr> {
  override length(): number {
    return this.attr.items.length;
  }
}

function kindOf(value: AttrValue): string {
  if (value === null) return "None";
  if (isListAttr(value)) return "list";
  if (isTagged(value)) return value.kind === "dep" && value.type.role === "label" ? "label" : value.kind;
  return typeof value === "string" ? "string" : typeof value === "boolean" ? "bool" : "int";
}

export const attrType: NativeType<Attr> = new NativeType({
  name: "bxl.ConfiguredAttr",
  doc: "An attribute of a target node.",
});

attrType
  .property({ name: "type", doc: "Such as `string`, `list`, `dep` or `source`.", type: t.string }, ({ attr }) =>
    kindOf(attr),
  )
  .method({ name: "value", doc: "What `get_attr` gives for it." }, ({ attr, reader }) => readAttr(attr, reader))
  .method({ name: "strip_cfg", doc: "The same, with unconfigured labels.", returns: attrType }, ({ attr, reader }) =>
    wrapAttr(attr, reader.unconfigured ?? reader),
  );

function selectKeys({ keys, fallback }: SelectAttr): Value[] {
  return [...keys.map(providersLabelValue), ...(fallback === undefined ? [] : ["DEFAULT"])];
}

export const selectDictType: NativeType<Attr<SelectAttr>> = new NativeType<Attr<SelectAttr>>({
  name: "bxl.SelectDict",
  doc: "A `select` in an attribute of an unconfigured node.",
})
  .method({ name: "select_keys", doc: 'Labels, and then `"DEFAULT"`.' }, ({ attr }) => new List(selectKeys(attr)))
  .method({ name: "select_items", doc: "Pairs of a key and its value." }, ({ attr, reader }) => {
    const entries = selectEntries(attr);
    return new List(selectKeys(attr).map((key, at) => new Tuple([key, readAttr(entries[at][1], reader)])));
  })
  .method(
    {
      name: "get_select_entry",
      doc: "The value for a key, or `None`.",
      params: { key: p.positional(t.union(t.string, providersLabelType)) },
    },
    ({ attr, reader }, { key }) => readAttr(new Map(selectEntries(attr)).get(str(key)) ?? null, reader),
  );

export const selectConcatType: NativeType<SelectConcat> = new NativeType<SelectConcat>({
  name: "bxl.SelectConcat",
  doc: "A sum with a `select` among its terms. `len` counts them.",
}).method(
  { name: "select_iter", doc: "A list of the terms." },
  ({ attr, reader }) => new List(attr.items.map((item) => readAttr(item, reader))),
);
