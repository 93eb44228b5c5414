// `provider()` and `provider_field()`: providers that are declared in Starlark.

import {
  builtin,
  type Callable,
  Dict,
  fail,
  freeze,
  NativeType,
  type Param,
  type Params,
  p,
  repr,
  type Sequence,
  StarlarkObject,
  type Thread,
  type Type,
  type TypeInfo,
  t,
  toType,
  type Value,
} from "@bk/starlark";
import { ModuleContext } from "../modules/context.ts";
import { ProviderInstance, ProviderType, providerCallableType } from "./provider.ts";

const UNNAMED = "unnamed provider";

class ProviderField extends StarlarkObject {
  constructor(
    readonly accepts: Type,
    readonly defaultValue: Value | undefined,
  ) {
    super();
  }

  get type(): TypeInfo {
    return providerFieldType;
  }

  override repr(): string {
    const rest = this.defaultValue === undefined ? "required" : `default = ${repr(this.defaultValue)}`;
    return `ProviderField(${this.accepts.name}, ${rest})`;
  }
}

const providerFieldType = new NativeType<ProviderField>({
  name: "ProviderField",
  doc: "What `provider_field` returns.",
});
const userProviderInfo = new NativeType({ name: "ProviderCallable", doc: "What `provider` returns." });

class UserProviderType extends ProviderType {
  declare name: string;

  constructor(doc: string, fields: Params) {
    super({ name: UNNAMED, doc, fields, typeName: "Provider" });
  }

  override get type(): TypeInfo {
    return userProviderInfo;
  }

  override exportAs(name: string, { context }: Thread): void {
    if (this.construct) return;
    this.name = name;
    if (context instanceof ModuleContext) this.id = Symbol.for(`provider ${context.id}:${name}`);
    this.callable({ params: this.fields }, (fields) => new ProviderInstance(this, Object.values(fields) as Value[]));
  }

  override callee(): Callable {
    return this.construct ?? failUnnamed();
  }

  override repr(): string {
    const fields = Object.entries(this.fields).map(([name, { type, defaultValue }]) => {
      const fallback = defaultValue === undefined ? "" : `, default=${repr(defaultValue)}`;
      return `${repr(name)}: provider_field(${type.name}${fallback})`;
    });
    return `provider${this.construct ? `[${this.name}]` : ""}(fields={${fields.join(", ")}})`;
  }
}

/** For a value that is used as a provider type: fails if `provider()` made it and it has no name yet. */
export function checkNamed(provider: ProviderType): ProviderType {
  return provider.construct || !(provider instanceof UserProviderType) ? provider : failUnnamed();
}

function failUnnamed(): never {
  return fail("this `provider()` has no name yet", {
    remedy: 'write `MyInfo = provider(fields = ["…"])` at the top level of a .bzl file',
  });
}

function toParams(fields: Sequence<string> | Dict<string>): Params {
  const params: Record<string, Param<Value>> = Object.create(null);
  if (fields instanceof Dict) {
    for (const [name, field] of fields.entries()) {
      const { accepts, defaultValue } =
        field instanceof ProviderField ? field : new ProviderField(toType(field), undefined);
      params[name] = defaultValue === undefined ? p.named(accepts) : p.named(accepts).default(defaultValue);
    }
    return params;
  }
  for (const name of fields.items) {
    if (name in params) fail(`the provider's field \`${name}\` is listed twice`);
    params[name] = p.named(t.any).default(null);
  }
  return params;
}

export const providerFunction = builtin(
  {
    name: "provider",
    doc: "Declares a kind of record that rules return and their dependents read. Assign it to a top-level variable.",
    params: {
      doc: p.named(t.string).default(""),
      fields: p
        .named(t.union(t.sequence(t.string), t.dict(t.string, t.any)))
        .doc("Names, which default to `None`; or a dict from each name to a type or a `provider_field`."),
    },
    returns: providerCallableType,
  },
  ({ doc, fields }) => new UserProviderType(doc, toParams(fields)),
);

export const providerFieldFunction = builtin(
  {
    name: "provider_field",
    doc: "A field of a `provider` with a type and, unless it is required, a default.",
    params: { ty: p.positional(t.any), default: p.named(t.any).optional() },
    returns: providerFieldType,
  },
  ({ ty, default: defaultValue }) => {
    const accepts = toType(ty);
    if (defaultValue === undefined) return new ProviderField(accepts, undefined);
    // Every instance shares the default.
    return new ProviderField(accepts, freeze(accepts.check(defaultValue, "the default of a `provider_field`")));
  },
);
