// What the parts of this layer are built from.

import type { BuildGraph, Ctx } from "../events/invocation.ts";
import type { Loader } from "../loading/loader.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { Project } from "../project/project.ts";
import type { ConfiguredProvidersLabel } from "./labels.ts";

export interface ConfigurationServices {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly loader: Loader;
  /** Platforms and constraints are the results of rules, so configuring needs the layer below. */
  analyze(ctx: Ctx, label: ConfiguredProvidersLabel): ProviderCollection | Promise<ProviderCollection>;
}
