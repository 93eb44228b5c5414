// Derives targets from a uv workspace.

import type { Importer } from "../importing.ts";
import { askUv } from "./ask.ts";
import { findWorkspaces } from "./find.ts";
import { deriveTargets, type TargetsByDirectory } from "./targets.ts";

export const importer: Importer<TargetsByDirectory> = {
  find: findWorkspaces,
  // Members share one environment and often one run of pytest, so all their targets are derived together.
  survey: async (workspace) =>
    deriveTargets(workspace, await workspace.remember("interpreter", (tools) => askUv(tools, workspace.directory))),
  derive: (directory, survey) => survey.get(directory) ?? [],
};
