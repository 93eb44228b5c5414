// Derives targets from a Go module or workspace.

import type { Importer } from "../importing.ts";
import { dependencyTargets } from "./dependencies.ts";
import { findWorkspaces } from "./module-files.ts";
import { type GoSurvey, surveyWorkspace } from "./survey.ts";
import { packageTargets } from "./targets.ts";

export const importer: Importer<GoSurvey> = {
  find: findWorkspaces,
  survey: surveyWorkspace,
  derive: async (directory, survey, workspace) => [
    ...packageTargets(directory, survey, workspace),
    ...(directory === workspace.directory ? await dependencyTargets(survey, workspace) : []),
  ],
};
