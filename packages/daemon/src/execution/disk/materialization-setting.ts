// Whether the outputs that a command asks for are written to buck-out.

import type { Ctx } from "../../events/invocation.ts";
import type { Project } from "../../project/project.ts";

export function materializesByDefault(ctx: Ctx, project: Project): boolean {
  return project.rootValue(ctx, "buck2", "materializations") !== "deferred_skip_final_artifacts";
}
