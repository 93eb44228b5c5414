// `bk audit visibility`.

import { auditVisibility } from "@bk/protocol/commands/audit/project.ts";
import { notVisibleError } from "../../configuration/blame.ts";
import { unconfiguredEnvironment } from "../../query/environments/unconfigured.ts";
import { targetSet } from "../../query/sets.ts";
import { deps } from "../../query/traversal.ts";
import { defineHandler } from "../command.ts";
import { queryScopeOf } from "../shared/query-scope.ts";

export const auditVisibilityHandler = defineHandler(auditVisibility, async ({ args }, context) => {
  const scope = queryScopeOf(context);
  const { ctx, project, loader, cwd } = scope;
  const roots = await loader.targets(
    ctx,
    args.map((text) => project.commandLinePattern(ctx, text, cwd)),
  );
  const targets = await deps(unconfiguredEnvironment(scope), targetSet(roots));
  for (const [label, target] of targets) {
    for (const dep of target.deps().map((each) => targets.get(each))) {
      if (dep && !dep.isVisibleTo(label)) context.invocation.report(await notVisibleError(ctx, loader, label, dep));
    }
  }
});
