// The `attrs` namespace.

import {
  type Args,
  builtin,
  checkUnfoldedSize,
  fail,
  List,
  type Member,
  NativeType,
  namespace,
  type Params,
  p,
  type Sequence,
  StarlarkObject,
  type Thread,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import type { AttrSpec } from "../attrs/attribute.ts";
import { displayAttr } from "../attrs/format.ts";
import { type AttrType, type DepRole, type DepType, describeType, innerTypes, PLAIN_DEPS } from "../attrs/types.ts";
import { type AttrValue, EMPTY_LIST, isTagged } from "../attrs/values.ts";
import { FileContext } from "../modules/context.ts";
import { providerCallableType } from "../providers/index.ts";
import { AllPlugins, allPluginsType, type PluginKind, pluginKindType } from "../targets/plugins.ts";

export const attrType: NativeType<Attr> = new NativeType({ name: "Attr", doc: "An attribute, as `attrs` makes it." });

export class Attr extends StarlarkObject {
  constructor(readonly spec: AttrSpec) {
    super();
  }

  get type(): TypeInfo {
    return attrType;
  }

  /** Its type, as a part of another's. */
  get inner(): AttrType {
    return this.spec.defaultOnly ? fail("`attrs.default_only` cannot be inside another attribute") : this.spec.type;
  }

  override repr(): string {
    const { type, default: value } = this.spec;
    return describeType(type, value === undefined ? undefined : `default=${displayAttr(value)}`);
  }
}

const MAX_TYPE_PARTS = 4096;
const STRING: AttrType = { kind: "string" };
const doc = p.named(t.string).default("");
const inner = p.positional(attrType);
const members = p.rest(attrType);
const flag = p.named(t.bool).default(false);
const providers = p
  .named(t.sequence(providerCallableType))
  .default(List.empty)
  .doc("The providers that the target must have.");
const pluginKinds = t.sequence(pluginKindType);

function defineAttr(type: AttrType, given: Value | undefined, description: string, thread: Thread): Attr {
  checkUnfoldedSize([type], innerTypes, MAX_TYPE_PARTS);
  const value = given === undefined ? undefined : FileContext.of(thread, "attrs").coerceDefault(type, given, thread);
  if (type.kind === "option" && value !== undefined && !mayBeNone(value)) {
    fail(`the default of an \`attrs.option\` must be \`None\`, but is \`${displayAttr(value)}\``, {
      remedy: "a target that gives `None` gets the default, so this attribute could never be `None`",
    });
  }
  return new Attr({ type, default: value, defaultOnly: false, doc: description });
}

function mayBeNone(value: AttrValue | undefined): boolean {
  if (value === undefined) return false;
  return (
    value === null || (isTagged(value) && value.kind === "select" && [...value.values, value.fallback].some(mayBeNone))
  );
}

/** A function of `attrs` that also takes `default` and `doc`. */
function declare<P extends Params>(
  name: string,
  summary: string,
  params: P,
  typeOf: (args: Args<P>, thread: Thread) => AttrType,
): Member {
  const common = { default: p.named(t.any).optional(), doc };
  return builtin({ name, doc: summary, params: { ...params, ...common }, returns: attrType }, (args, thread) => {
    const given = args as Args<typeof common>;
    return defineAttr(typeOf(args as Args<P>, thread), given.default, given.doc, thread);
  });
}

function depType(role: DepRole, required: Sequence, more: Partial<DepType> = {}): DepType {
  return { kind: "dep", role, providers: [...required.items], ...more };
}

function kindsOf({ items }: Sequence<PluginKind>): PluginKind[] {
  return items.map((kind) => kind.requireName());
}

function transitionOf(cfg: Value | undefined, thread: Thread): Partial<DepType> {
  if (typeof cfg === "string") return { cfgLabel: FileContext.of(thread, "attrs").parseLabel(cfg) };
  return cfg === undefined || cfg === null ? {} : { cfg };
}

const scalars: Member[] = [
  declare("any", "None, a bool, an int, a string, or lists, tuples and dicts of them.", {}, () => ({ kind: "any" })),
  declare("bool", "A bool.", {}, () => ({ kind: "bool" })),
  declare("int", "An int.", {}, () => ({ kind: "int" })),
  declare("string", "A string. `validate` has no effect.", { validate: p.named(t.any).optional() }, () => STRING),
  declare("regex", "The same as `attrs.string`.", {}, () => STRING),
  declare(
    "enum",
    "One of `variants`, which are in lower case. A target may write it in any case.",
    { variants: p.positional(t.sequence(t.string)) },
    ({ variants: { items } }) => {
      for (const [index, variant] of items.entries()) {
        if (variant !== variant.toLowerCase()) fail(`the variant \`${variant}\` must be in lower case`);
        if (items.indexOf(variant) < index) fail(`the variant \`${variant}\` is listed twice`);
      }
      return { kind: "enum", variants: [...items] };
    },
  ),
  declare(
    "arg",
    "One argument of a command, with macros such as `$(location :target)`. `json` has no effect.",
    { json: flag, anon_target_compatible: flag },
    (args) => ({ kind: "arg", anonTargetCompatible: args.anon_target_compatible }),
  ),
  declare(
    "source",
    "A file of the package, or a target with one output. The rule gets an artifact.",
    { allow_directory: flag },
    (args) => ({ kind: "source", allowDirectory: args.allow_directory }),
  ),
  declare("query", "A query. The rule gets the dependencies that it finds.", {}, () => ({ kind: "query" })),
];

const collections: Member[] = [
  declare("list", "A list.", { inner }, (args) => ({ kind: "list", inner: args.inner.inner })),
  declare("set", "The same as `attrs.list`. `sorted` has no effect.", { value_type: inner, sorted: flag }, (args) => ({
    kind: "list",
    inner: args.value_type.inner,
  })),
  declare("option", "`None`, or a value of `inner`.", { inner }, (args) => ({
    kind: "option",
    inner: args.inner.inner,
  })),
  declare(
    "dict",
    "A dict, in the order of its keys if `sorted`.",
    { key: p.either(attrType), value: p.either(attrType), sorted: flag },
    ({ key, value, sorted }) => ({ kind: "dict", key: key.inner, value: value.inner, sorted }),
  ),
  declare(
    "named_set",
    "A dict from names to values, or a list of values.",
    { value_type: inner, sorted: flag },
    ({ value_type: { inner: value }, sorted }) => ({
      kind: "one_of",
      members: [
        { kind: "dict", key: STRING, value, sorted },
        { kind: "list", inner: value },
      ],
    }),
  ),
  declare("tuple", "A tuple with one item of each type.", { args: members }, ({ args }) => ({
    kind: "tuple",
    members: args.items.map((member) => member.inner),
  })),
  declare("one_of", "A value of the first type that fits it.", { args: members }, ({ args }) => ({
    kind: "one_of",
    members: args.items.map((member) => member.inner),
  })),
  builtin(
    {
      name: "versioned",
      doc: "A list of pairs: a dict of versions, and a value.",
      params: { value_type: p.either(attrType), doc },
      returns: attrType,
    },
    (args) => {
      const versions: AttrType = { kind: "dict", key: STRING, value: STRING, sorted: false };
      const type: AttrType = { kind: "list", inner: { kind: "tuple", members: [versions, args.value_type.inner] } };
      return new Attr({ type, default: EMPTY_LIST, defaultOnly: false, doc: args.doc });
    },
  ),
  builtin(
    {
      name: "default_only",
      doc: "An attribute that always has the default of `inner`.",
      params: { inner, doc },
      returns: attrType,
    },
    (args) => {
      if (args.inner.spec.default === undefined) fail("the attribute inside `attrs.default_only` needs a `default`");
      return new Attr({ ...args.inner.spec, defaultOnly: true, doc: args.doc });
    },
  ),
];

const labels: Member[] = [
  declare(
    "dep",
    "A target, in the same configuration. The rule gets a `Dependency`.",
    {
      providers,
      pulls_plugins: p.named(pluginKinds).default(List.empty),
      pulls_and_pushes_plugins: p.named(t.union(pluginKinds, allPluginsType)).default(List.empty),
    },
    ({ providers: required, pulls_plugins: pulled, pulls_and_pushes_plugins: pushed }) =>
      depType("dep", required, {
        pullsPlugins: kindsOf(pulled),
        pullsAndPushesPlugins: pushed instanceof AllPlugins ? "all" : kindsOf(pushed),
      }),
  ),
  declare("exec_dep", "A tool: a target built for the execution platform.", { providers }, (args) =>
    depType("exec", args.providers),
  ),
  declare("toolchain_dep", "A toolchain, which shares the target's execution platform.", { providers }, (args) =>
    depType("toolchain", args.providers),
  ),
  declare("configured_dep", "A pair of a target and the platform to build it for.", { providers }, (args) =>
    depType("configured", args.providers),
  ),
  declare(
    "transition_dep",
    "A target in the configuration that `cfg` makes. Without `cfg`, a pair of a target and a transition.",
    { providers, cfg: p.named(t.any).optional() },
    (args, thread) => depType("transition", args.providers, transitionOf(args.cfg, thread)),
  ),
  declare(
    "split_transition_dep",
    "A target in each configuration that `cfg` makes. The rule gets a dict.",
    { providers, cfg: p.named(t.any) },
    (args, thread) => depType("split", args.providers, transitionOf(args.cfg, thread)),
  ),
  declare("plugin_dep", "A plugin of `kind`. The rule gets its label.", { kind: p.named(pluginKindType) }, (args) =>
    depType("plugin", List.empty, { pluginKind: args.kind.requireName() }),
  ),
  declare(
    "label",
    "A target that is not a dependency, and need not exist. The rule gets its label.",
    {},
    () => PLAIN_DEPS.label,
  ),
  declare("configuration_label", "The same as `attrs.dep`.", {}, () => PLAIN_DEPS.dep),
];

export const attrsGlobals: readonly Member[] = [
  attrType,
  namespace({ name: "attrs", doc: "The types of a rule's attributes." }, [...scalars, ...collections, ...labels]),
];
