// Where a query is asked, which decides what its words mean.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import type { Loader } from "../../loading/loader.ts";
import type { CommandLinePattern } from "../../project/patterns.ts";
import type { Project } from "../../project/project.ts";
import type { Dialect } from "../language/signatures.ts";

export interface QueryScope {
  readonly ctx: Ctx;
  readonly project: Project;
  readonly loader: Loader;
  /** Relative to the project. */
  readonly cwd: string;
}

export function parseLiteral({ ctx, project, cwd }: QueryScope, literal: string, dialect: Dialect): CommandLinePattern {
  const pattern = project.commandLinePattern(ctx, literal, cwd);
  const refuse = (part: string, remedy: string): UserError =>
    new UserError(`\`${literal}\` has ${part}, which a word of ${dialect} cannot have`, { remedy });
  if (pattern.modifiers) throw refuse("a `?modifier`", "use --modifier, or cquery with --target-universe");
  if (pattern.configuration && dialect === "uquery") throw refuse("a configuration", "use cquery");
  if (pattern.kind === "target" && pattern.label.subTargets.length > 0 && dialect !== "aquery") {
    throw refuse("a sub-target", `write \`${pattern.label.target}\``);
  }
  return pattern;
}
