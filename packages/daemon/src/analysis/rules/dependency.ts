// A rule's dependencies: the results of their analyses, and the value that shows one of them to the rule.

import { hash, List, NativeType, p, StarlarkObject, type TypeInfo, t, type Value } from "@bk/starlark";
import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { labelType, labelValue } from "../../configuration/starlark/values.ts";
import type { QueryAttr, SourceAttr } from "../../loading/attrs/values.ts";
import { anyProviderType, type ProviderCollection, toProviderType } from "../../loading/providers/index.ts";
import type { SourceArtifact } from "../artifact.ts";

/** What has been computed before a rule runs, from which its attributes and their macros are resolved. */
export interface Prerequisites {
  /** The direct dependencies come first. */
  readonly providers: ReadonlyMap<ConfiguredLabel, ProviderCollection>;
  readonly directCount: number;
  readonly queries: ReadonlyMap<QueryAttr, readonly ConfiguredLabel[]> | undefined;
  source(attr: SourceAttr): SourceArtifact;
}

export function providersOf({ providers }: Prerequisites, label: ConfiguredProvidersLabel): ProviderCollection {
  const collection = providers.get(label.target);
  if (!collection) throw new Error(`${label} was not analysed before its dependent`);
  const { subTargets } = label.unconfigured;
  return subTargets.length === 0 ? collection : collection.subTarget(subTargets, label.target);
}

export class Dependency extends StarlarkObject {
  declare readonly label: ConfiguredProvidersLabel;
  declare readonly providers: ProviderCollection;
  /** For an exec dep, the id of the execution platform that it was configured for. */
  declare readonly platform: string | undefined;

  constructor(label: ConfiguredProvidersLabel, providers: ProviderCollection, platform?: string) {
    super();
    this.label = label;
    this.providers = providers;
    this.platform = platform;
  }

  get type(): TypeInfo {
    return dependencyType;
  }

  override index(key: Value): Value {
    return this.providers.require(key, this.label);
  }

  override contains(key: Value): boolean {
    return this.providers.contains(key);
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof Dependency && other.label === this.label;
  }

  override hash(): number {
    return hash(labelValue(this.label));
  }

  override repr(): string {
    return `<dependency ${this.label}>`;
  }
}

export const dependencyType: NativeType<Dependency> = new NativeType({
  name: "Dependency",
  doc: "The value of an `attrs.dep`. Read a provider with `dep[RunInfo]`, and test for it with `RunInfo in dep`.",
  matches: (value) => value instanceof Dependency,
});

dependencyType
  .property({ name: "label", doc: "Its name and configuration.", type: labelType }, (self) => labelValue(self.label))
  .property(
    { name: "providers", doc: "All of its providers.", type: t.list(anyProviderType) },
    (self) => new List([...self.providers.providers]),
  )
  .method(
    {
      name: "get",
      doc: "The provider of that type, or `None`.",
      params: { index: p.either(t.any) },
      returns: t.noneOr(anyProviderType),
    },
    (self, { index }) => self.providers.get(toProviderType(index)) ?? null,
  )
  .method(
    {
      name: "sub_target",
      doc: "One of its sub-targets, as a dependency.",
      params: { subtarget: p.positional(t.string) },
      returns: dependencyType,
    },
    ({ label, providers, platform }, { subtarget }) => {
      const inner = label.target.providers([...label.unconfigured.subTargets, subtarget]);
      return new Dependency(inner, providers.subTarget([subtarget], label), platform);
    },
  );
