// The nodes of analysis, as types: what each one gives, and what computing it needs.

import type { Steps, Value } from "@bk/starlark";
import type { Configurator } from "../configuration/configurator.ts";
import type { ConfiguredLabel } from "../configuration/labels.ts";
import type { ExecutionResolution } from "../configuration/platforms/execution-platform.ts";
import type { ConfiguredNode } from "../configuration/targets/node.ts";
import type { Ctx } from "../events/invocation.ts";
import type { Family, Node } from "../graph/index.ts";
import type { QueryAttr } from "../loading/attrs/values.ts";
import type { Loader } from "../loading/loader.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { Cells } from "../project/cells.ts";
import type { UnloweredAction } from "./action.ts";
import type { ActionRegistry, RegistrySettings } from "./actions/registry.ts";
import type { AnonOwner } from "./anon/key.ts";
import type { Artifact, BuildArtifact } from "./artifact.ts";
import type { ArtifactRef } from "./artifacts/artifact-ref.ts";
import type { ActionKey, Owner, ScriptId } from "./owner.ts";
import type { SourceTable } from "./rules/sources.ts";
import type { TransitiveSet } from "./sets/transitive-set.ts";

/** What one evaluation of rule code leaves behind: that of a target, an anonymous target or a dynamic action. */
export interface Analysis {
  readonly providers: ProviderCollection;
  /** By the index of their keys. */
  readonly actions: readonly UnloweredAction[];
  readonly sets: readonly TransitiveSet[];
  /** The rule's name, without its file. */
  readonly rule: string;
  readonly execution: ExecutionResolution;
}

export interface TargetAnalysis extends Analysis {
  /** The dependencies that lead to a `ValidationInfo`. Absent when there is none here or anywhere below. */
  readonly validatedDeps: readonly ConfiguredLabel[] | undefined;
  /** Set when an incoming transition moves the target: that label has the actions, and these are its providers. */
  readonly forward?: ConfiguredLabel;
}

export interface AnonAnalysis extends Analysis {
  /** The results of its `artifact_promise_mappings`. */
  readonly promised: ReadonlyMap<string, ArtifactRef>;
}

export interface DynamicAnalysis extends Analysis {
  /** For each output of the dynamic action, the artifact that its function bound in that place. */
  readonly bound: ReadonlyMap<BuildArtifact, BuildArtifact>;
}

/** What analysis needs from the layers that are built on it: execution and queries. */
export interface AnalyzerPorts {
  /** Builds the artifacts in parallel. They need not reach the disk. */
  build(ctx: Ctx, artifacts: readonly Artifact[]): Promise<void>;
  read(ctx: Ctx, artifact: Artifact): Promise<Uint8Array>;
  /** The targets that an `attrs.query` or a query macro of `node` selects, in order. */
  query(ctx: Ctx, node: ConfiguredNode, query: QueryAttr): Promise<readonly ConfiguredLabel[]>;
}

export interface Settings extends RegistrySettings {
  readonly cells: Cells;
}

/** What the parts of analysis need from each other. */
export interface AnalysisServices {
  readonly loader: Loader;
  readonly configurator: Configurator;
  readonly ports: AnalyzerPorts;
  readonly sources: SourceTable;
  /** One node for all that an analysis reads from the config, so that each has a single edge for it. */
  readonly settings: Node<Settings>;
  readonly targets: Family<ConfiguredLabel, TargetAnalysis>;
  readonly anonTargets: Family<AnonOwner, AnonAnalysis>;
  readonly dynamics: Family<ActionKey, DynamicAnalysis>;
  resultOf(owner: Owner): Node<Analysis>;
}

/** What analysis needs of a BXL script, which owns actions as a target does. */
export interface BxlScript extends ScriptId {
  readonly result: Node<Analysis>;
  /** Runs the function of one of its dynamic actions or anonymous targets, which gets a `bxl.Context`. */
  runPart(ctx: Ctx, registry: ActionRegistry, body: (context: Value) => Steps): Promise<Value>;
}

/** Only a `BxlScript` gives itself to an owner. `Owner` does not say so, since all the types above are built on it. */
export function scriptOf({ script }: Owner): BxlScript | undefined {
  return script as BxlScript | undefined;
}
