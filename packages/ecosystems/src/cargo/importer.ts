// Derives targets from a Cargo workspace.

import type { Importer } from "../importing.ts";
import { findWorkspaces } from "./find.ts";
import { type CargoSurvey, surveyWorkspace } from "./survey.ts";
import { deriveTargets } from "./targets.ts";

export const importer: Importer<CargoSurvey> = {
  find: findWorkspaces,
  survey: ({ directory, remember }) => remember("survey", (tools) => surveyWorkspace(tools, directory)),
  derive: deriveTargets,
};
