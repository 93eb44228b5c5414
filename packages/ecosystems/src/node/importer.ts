// Derives targets from a pnpm or npm workspace.

import type { Importer } from "../importing.ts";
import { findWorkspaces } from "./find.ts";
import { type Survey, surveyWorkspace } from "./survey.ts";
import { deriveTargets } from "./targets.ts";

export const importer: Importer<Survey> = {
  find: findWorkspaces,
  survey: async (workspace) => surveyWorkspace(workspace),
  derive: deriveTargets,
};
