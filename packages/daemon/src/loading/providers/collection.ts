// The providers of one target or sub-target, and `DefaultInfo`, which all of them have.

import { didYouMean, UserError } from "@bk/diagnostics";
import {
  Dict,
  describeValue,
  fail,
  freeze,
  List,
  NativeType,
  type Params,
  p,
  type ReprParts,
  StarlarkObject,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { anyProviderType, type InstanceOf, ProviderInstance, ProviderType } from "./provider.ts";
import { checkNamed } from "./user-provider.ts";

const MAX_LISTED_SUB_TARGETS = 20;

export class ProviderCollection extends StarlarkObject {
  /** A target has few, so a scan beats a table, and takes less memory. */
  declare readonly providers: readonly ProviderInstance[];

  constructor(providers: readonly ProviderInstance[]) {
    super();
    this.providers = providers;
    this.frozen = false;
  }

  /** `value` is what Starlark gave as a list of providers, and `subject` says where. */
  static from(value: Value, subject: string, missingDefaultInfo: "fail" | "add" | "allow"): ProviderCollection {
    if (!(value instanceof List)) return fail(`${subject} must be a list of providers, but is ${describeValue(value)}`);
    const providers = value.items.slice();
    if (!providers.every(isProvider)) {
      const stray = providers.find((item) => !isProvider(item)) ?? null;
      return fail(`${subject} holds ${describeValue(stray)}, which is not a provider`);
    }
    const collection = new ProviderCollection(providers);
    for (let at = 1; at < providers.length; at++) {
      const { provider } = providers[at];
      if (collection.position(provider) !== at) fail(`${subject} holds \`${provider.name}\` twice`);
    }
    if (missingDefaultInfo === "allow" || collection.get(defaultInfo)) return collection;
    if (missingDefaultInfo === "add") return new ProviderCollection([...providers, EMPTY_DEFAULT_INFO]);
    return fail(`${subject} has no \`DefaultInfo\``, { remedy: "add `DefaultInfo()` to the list" });
  }

  get type(): TypeInfo {
    return providerCollectionType;
  }

  get defaultInfo(): DefaultInfo {
    return this.get(defaultInfo) ?? EMPTY_DEFAULT_INFO;
  }

  get<P extends Params>(provider: ProviderType<P>): InstanceOf<ProviderType<P>> | undefined {
    const at = this.position(provider);
    return at < 0 ? undefined : (this.providers[at] as InstanceOf<ProviderType<P>>);
  }

  /** Follows a label's `[a][b]`. `label` is the whole target, for the error. */
  subTarget(names: readonly string[], label: { toString(): string }): ProviderCollection {
    if (names.length === 0) return this;
    let collection: ProviderCollection = this;
    for (const name of names) {
      const known = collection.defaultInfo.field("sub_targets");
      const found = known.get(name);
      if (!found) {
        const listed = known
          .keys()
          .slice(0, MAX_LISTED_SUB_TARGETS)
          .map((key) => `\`${key}\``);
        if (known.size > listed.length) listed.push("…");
        throw new UserError(`\`${label}\` has no sub-target \`${name}\``, {
          remedy: didYouMean(name, known.keys()) ?? `it has ${listed.join(", ") || "none"}`,
        });
      }
      collection = found;
    }
    return collection;
  }

  /** `holder` names the collection in the error. */
  require(key: Value, holder: { toString(): string }): ProviderInstance {
    const provider = toProviderType(key);
    return this.get(provider) ?? fail(`${holder} has no provider \`${provider.name}\``, { remedy: this.inventory() });
  }

  inventory(): string {
    return `it has ${this.providers.map(({ provider }) => `\`${provider.name}\``).join(", ") || "none"}`;
  }

  override index(key: Value): Value {
    return this.require(key, "this collection");
  }

  override contains(key: Value): boolean {
    return this.position(toProviderType(key)) >= 0;
  }

  override reprParts(): ReprParts {
    return { open: "Providers([", close: "])", items: this.providers };
  }

  override toJson(): Value {
    return Dict.from(this.providers.map((instance) => [instance.provider.name, instance]));
  }

  override onFreeze(visit: (child: Value) => void): void {
    for (const instance of this.providers) visit(instance);
  }

  private position({ id }: { readonly id: symbol }): number {
    const { providers } = this;
    for (let at = 0; at < providers.length; at++) if (providers[at].provider.id === id) return at;
    return -1;
  }
}

function isProvider(value: Value): value is ProviderInstance {
  return value instanceof ProviderInstance;
}

export function toProviderType(value: Value): ProviderType {
  if (value instanceof ProviderType) return checkNamed(value);
  return fail(`expected a provider type such as \`RunInfo\`, but got ${describeValue(value)}`);
}

export const providerCollectionType: NativeType<ProviderCollection> = new NativeType<ProviderCollection>({
  name: "ProviderCollection",
  doc: "The providers of a target. Read one with `providers[RunInfo]`, and test for it with `RunInfo in providers`.",
}).method(
  {
    name: "get",
    doc: "The provider of that type, or `None`.",
    params: { index: p.either(t.any) },
    returns: t.noneOr(anyProviderType),
  },
  (self, { index }) => self.get(toProviderType(index)) ?? null,
);

/** Analysis adds the constructor, since it knows what an artifact is. */
export const defaultInfo = new ProviderType({
  name: "DefaultInfo",
  doc: "What `bk build` builds for a target, and its sub-targets. Every rule returns one.",
  fields: {
    sub_targets: p.named(t.dict(t.string, providerCollectionType)).doc("What `target[name]` stands for."),
    default_outputs: p.named(t.list(t.any)).doc("The artifacts that are built, and shown by `--show-output`."),
    other_outputs: p.named(t.list(t.any)).doc("Built with them, but not shown."),
  },
});

export type DefaultInfo = InstanceOf<typeof defaultInfo>;

const EMPTY_DEFAULT_INFO: DefaultInfo = freeze(
  defaultInfo.create({ sub_targets: Dict.empty, default_outputs: List.empty, other_outputs: List.empty }),
);
