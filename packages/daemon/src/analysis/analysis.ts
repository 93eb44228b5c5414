// What one evaluation of rule code leaves behind: that of a target, an anonymous target or a dynamic action.

import type { ConfiguredLabel } from "../configuration/labels.ts";
import type { ExecutionResolution } from "../configuration/platforms/execution-platform.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { UnloweredAction } from "./action.ts";
import type { BuildArtifact } from "./artifact.ts";
import type { ArtifactRef } from "./artifacts/artifact-ref.ts";
import type { TransitiveSet } from "./sets/transitive-set.ts";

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
