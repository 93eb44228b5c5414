// Provider types and their instances: the records that a rule hands to the targets that depend on it.

import {
  type Args,
  allEqual,
  FieldsObject,
  hashAll,
  hashString,
  NativeType,
  type Params,
  type ReprParts,
  type StarlarkObject,
  Type,
  type TypeInfo,
  type Value,
} from "@bk/starlark";

type Fields = Readonly<Record<string, unknown>>;

export class ProviderInstance<F extends Fields = Fields> extends FieldsObject {
  declare readonly provider: ProviderType;
  declare readonly names: readonly string[];
  declare readonly values: readonly Value[];

  constructor(provider: ProviderType, values: readonly Value[]) {
    super();
    this.provider = provider;
    this.names = provider.fieldNames;
    this.values = values;
    this.frozen = false;
  }

  get type(): TypeInfo {
    return this.provider;
  }

  field<Name extends keyof F & string>(name: Name): F[Name] {
    return this.values[this.names.indexOf(name)] as F[Name];
  }

  override equals(other: StarlarkObject): boolean {
    return (
      other instanceof ProviderInstance && other.provider.id === this.provider.id && allEqual(this.values, other.values)
    );
  }

  override hash(): number {
    return hashAll(this.values);
  }

  override reprParts(): ReprParts {
    return this.fieldParts(this.provider.name);
  }
}

/** Both the constructor of a provider and its type in annotations. */
export class ProviderType<P extends Params = Params> extends NativeType<ProviderInstance<Args<P>>> {
  /**
   * What tells providers apart. A .bzl file is evaluated once for each cell that loads it, and the providers that it
   * declares are the same in all of them.
   */
  id: symbol = Symbol();
  readonly fields: P;
  readonly fieldNames: readonly string[];

  constructor({ name, doc, fields, typeName }: { name: string; doc: string; fields: P; typeName?: string }) {
    super({
      name,
      doc,
      typeName,
      matches: (value) => value instanceof ProviderInstance && value.provider.id === this.id,
    });
    this.fields = fields;
    this.fieldNames = Object.keys(fields);
  }

  /** Unchecked, for TypeScript callers. */
  create(fields: Args<P>): ProviderInstance<Args<P>> {
    const values = this.fieldNames.map((name) => (fields[name] ?? null) as Value);
    return new ProviderInstance(this as ProviderType, values);
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof ProviderType && other.id === this.id;
  }

  override hash(): number {
    return hashString(this.name);
  }
}

/** The TypeScript type of a provider's instances. */
export type InstanceOf<T> = T extends ProviderType<infer P> ? ProviderInstance<Args<P>> : never;

/**
 * Declares a provider whose constructor takes its fields as they are, after `check` has seen them.
 * Call `callable` on the result for a constructor with other parameters, and `method` for methods.
 */
export function builtinProvider<P extends Params>(
  declaration: { name: string; doc: string; fields: P },
  check?: (fields: Args<P>) => void,
): ProviderType<P> {
  const provider = new ProviderType(declaration);
  return provider.callable({ params: declaration.fields }, (fields) => {
    check?.(fields);
    return provider.create(fields);
  });
}

export const anyProviderType: NativeType<ProviderInstance> = new NativeType({
  name: "Provider",
  doc: "An instance of any provider. A rule's implementation returns `list[Provider]`.",
  matches: (value) => value instanceof ProviderInstance,
});

/** Matches `RunInfo` and the results of `provider()`, not their instances. */
export const providerCallableType: Type<ProviderType> = new Type(
  "ProviderCallable",
  (value) => value instanceof ProviderType,
);
