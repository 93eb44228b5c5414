// What the parts of the analysis layer need from each other, and from the layers around it.

import type { Configurator } from "../configuration/configurator.ts";
import type { ConfiguredLabel } from "../configuration/labels.ts";
import type { ConfiguredNode } from "../configuration/targets/node.ts";
import type { Ctx } from "../events/invocation.ts";
import type { Family, Node } from "../graph/index.ts";
import type { QueryAttr } from "../loading/attrs/values.ts";
import type { Loader } from "../loading/loader.ts";
import type { Cells } from "../project/cells.ts";
import type { RegistrySettings } from "./actions/registry.ts";
import type { Analysis, AnonAnalysis, DynamicAnalysis, TargetAnalysis } from "./analysis.ts";
import type { AnonOwner } from "./anon/key.ts";
import type { Artifact } from "./artifact.ts";
import type { ActionKey, Owner } from "./owner.ts";
import type { SourceTable } from "./rules/sources.ts";

/** The lower layers. */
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
