// The general functions of the language, and the constructors of its simple types.

import { builtin } from "../calls/builtin.ts";
import { globalsOf, type Member, NAMESPACE_INFO, Namespace, namespace } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { fail } from "../errors.ts";
import { cutMessage } from "../limits.ts";
import { attributeNames, findAttribute, getAttribute, hasAttribute } from "../runtime/attributes.ts";
import { lengthOf } from "../runtime/collections.ts";
import { NativeType } from "../types/native-type.ts";
import { boolType, structType, t } from "../types/standard.ts";
import { BYTES_INFO, Bytes, byteCharacter } from "../values/bytes.ts";
import { hashString } from "../values/equality.ts";
import { decodeJson, encodeJson } from "../values/json.ts";
import { elementsOf, isObject, truth, typeName } from "../values/object.ts";
import { repr, str } from "../values/repr.ts";
import { List } from "../values/sequences.ts";
import { Struct } from "../values/struct.ts";
import { codePointLength, quote } from "../values/text.ts";
import { ElementsView } from "./strings.ts";

const x = p.positional(t.any);

export const lenFunction = builtin(
  {
    name: "len",
    doc: "The number of elements of a collection, or of code points in a string.",
    params: { x },
    returns: t.int,
  },
  ({ x }) => lengthOf(x),
);

export const getattrFunction = builtin(
  {
    name: "getattr",
    doc: "The attribute `name` of `x`. Without a `default`, it is an error if there is none.",
    params: { x, name: p.positional(t.string), default: x.optional() },
    returns: t.any,
  },
  ({ x, name, default: fallback }) => {
    if (fallback === undefined) return getAttribute(x, name);
    const found = findAttribute(x, name);
    return found === undefined ? fallback : found;
  },
);

export const typeType: NativeType = new NativeType({
  name: "type",
  doc: "The type of values that are types.",
  matches: (value) => value === null || (isObject(value) && value.asType?.() !== undefined),
}).callable({ doc: "The name of the type of `x`, as a string.", params: { x } }, ({ x }) => typeName(x));

boolType.callable({ doc: "The truth of `x`.", params: { x: x.default(false) } }, ({ x }) => truth(x));

structType.callable(
  { params: { fields: p.namedRest(t.any) } },
  ({ fields }) => new Struct(fields.shareKeys(), fields.values()),
);

const namespaceType = new NativeType({
  name: "namespace",
  doc: "An immutable group of named members.",
  info: NAMESPACE_INFO,
}).callable(
  { params: { members: p.namedRest(t.any) } },
  ({ members }) => new Namespace("", "", globalsOf(members.entries())),
);

const bytesType: NativeType<Bytes> = new NativeType({
  name: "bytes",
  doc: 'An immutable sequence of bytes, written `b"…"`.',
  info: BYTES_INFO,
});

bytesType
  .callable(
    {
      doc: "The UTF-8 of a string, or the bytes with the given numbers.",
      params: { x: p.positional(t.union(t.string, bytesType, t.iterable)) },
    },
    ({ x }) => {
      if (x instanceof Bytes) return x;
      return new Bytes(
        typeof x === "string" ? Buffer.from(x).toString("latin1") : elementsOf(x).map(byteCharacter).join(""),
      );
    },
  )
  .method(
    { name: "elems", doc: "Each byte, as `bytes` of length one.", returns: t.iterable },
    (self) => new ElementsView(Array.from(self.latin1, (byte) => new Bytes(byte))),
  );

const json = namespace({ name: "json", doc: "Conversion to and from JSON." }, [
  builtin({ name: "encode", doc: "`x` as JSON, on one line.", params: { x }, returns: t.string }, ({ x }) =>
    encodeJson(x),
  ),
  builtin(
    {
      name: "decode",
      doc: "The value of JSON text. Objects become dicts.",
      params: { text: p.positional(t.string) },
      returns: t.any,
    },
    ({ text }) => decodeJson(text),
  ),
]);

export const universe: readonly Member[] = [
  ["None", null],
  ["True", true],
  ["False", false],
  boolType,
  bytesType,
  json,
  lenFunction,
  namespaceType,
  structType,
  typeType,
  builtin({ name: "repr", doc: "`x` as it would be written in Starlark.", params: { x }, returns: t.string }, ({ x }) =>
    repr(x),
  ),
  builtin(
    {
      name: "fail",
      doc: "Stops with an error whose message is the arguments.",
      params: { args: p.rest(t.any) },
      returns: t.never,
    },
    ({ args }) => fail(cutMessage(["fail:", ...args.items.map(str)].join(" "))),
  ),
  builtin(
    { name: "dir", doc: "The sorted names of the attributes of `x`.", params: { x }, returns: t.list(t.string) },
    ({ x }) => new List(attributeNames(x)),
  ),
  getattrFunction,
  builtin(
    {
      name: "hasattr",
      doc: "Whether `x` has the attribute `name`.",
      params: { x, name: p.positional(t.string) },
      returns: t.bool,
    },
    ({ x, name }) => hasAttribute(x, name),
  ),
  builtin(
    {
      name: "hash",
      doc: "The hash of a string, the same in every run.",
      params: { x: p.positional(t.string) },
      returns: t.int,
    },
    ({ x }) => hashString(x),
  ),
  builtin(
    { name: "chr", doc: "The string of one code point.", params: { code: p.positional(t.int) }, returns: t.string },
    ({ code }) => {
      if (code < 0 || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
        fail(`${code} is not a Unicode code point`);
      return String.fromCodePoint(code);
    },
  ),
  builtin(
    {
      name: "ord",
      doc: "The number of the only code point of a string, or of the only byte.",
      params: { x: p.positional(t.union(t.string, bytesType)) },
      returns: t.int,
    },
    ({ x }) => {
      const text = x instanceof Bytes ? x.latin1 : x;
      if (codePointLength(text) !== 1) fail(`\`ord\` needs exactly one character, but got ${quote(text)}`);
      return text.codePointAt(0);
    },
  ),
];
