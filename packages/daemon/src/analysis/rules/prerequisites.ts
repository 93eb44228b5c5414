// What has been computed before a rule runs, from which its attributes and their macros are resolved.

import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { QueryAttr, SourceAttr } from "../../loading/attrs/values.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { SourceArtifact } from "../artifact.ts";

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
