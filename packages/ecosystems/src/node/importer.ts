// Derives targets from a pnpm or npm workspace.

import type { Importer } from "../importing.ts";
import { findWorkspaces } from "./find.ts";
import { type NodeSurvey, surveyWorkspace } from "./survey.ts";
import { deriveTargets } from "./targets.ts";

export const importer: Importer<NodeSurvey> = {
  find: findWorkspaces,
  survey: async (workspace) => surveyWorkspace(workspace),
  derive: deriveTargets,
};
