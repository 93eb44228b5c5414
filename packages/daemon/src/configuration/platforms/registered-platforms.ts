// The execution platforms that `[build] execution_platforms` registers.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { sameItems } from "../../general/collections.ts";
import { parseProvidersLabel, parseTargetLabel } from "../../project/patterns.ts";
import type { Project } from "../../project/project.ts";
import { executionPlatformRegistrationInfo, toExecutionPlatform } from "../starlark/execution-platforms.ts";
import { constraintValueInfo, toConstraint } from "../starlark/providers.ts";
import { blameSetting } from "../targets/blame.ts";
import type { Constraint } from "./configuration.ts";
import type { Definitions } from "./definitions.ts";
import { type ExecutionPlatform, platformsEqual } from "./execution-platform.ts";

export interface RegisteredPlatforms {
  /** The label of the target that registers them. */
  readonly source: string;
  /** In order of preference. */
  readonly platforms: readonly ExecutionPlatform[];
  /** For a target that none suits. */
  readonly fallback: ExecutionPlatform | undefined;
  /** Whether it is an error that none suits, even for a target that runs nothing. */
  readonly isStrict: boolean;
}

const SETTING = ["build", "execution_platforms"] as const;

export async function readRegistry(
  ctx: Ctx,
  project: Project,
  definitions: Definitions,
): Promise<RegisteredPlatforms | undefined> {
  const setting = project.rootValue(ctx, ...SETTING);
  if (!setting) return undefined;
  try {
    const label = parseTargetLabel(setting, definitions.rootScope(ctx));
    const providers = await ctx.get(definitions.providers.node(label.providers()));
    const info = providers.get(executionPlatformRegistrationInfo);
    if (!info) {
      throw new UserError(`\`${label}\` has no \`ExecutionPlatformRegistrationInfo\``, {
        remedy: providers.inventory(),
      });
    }
    const marker = await readMarker(ctx, definitions, info.field("exec_marker_constraint"));
    const fallback = info.field("fallback");
    const platforms = info.field("platforms").items.map((platform) => toExecutionPlatform(platform, marker));
    for (const { configuration } of platforms) definitions.announce(ctx, configuration);
    return {
      source: label.toString(),
      platforms,
      fallback: fallback === null || typeof fallback === "string" ? undefined : toExecutionPlatform(fallback, marker),
      isStrict: fallback === "error",
    };
  } catch (error) {
    throw blameSetting(ctx, project, error, ...SETTING);
  }
}

export function registriesEqual(a: RegisteredPlatforms | undefined, b: RegisteredPlatforms | undefined): boolean {
  if (!a || !b) return a === b;
  return (
    a.source === b.source &&
    a.isStrict === b.isStrict &&
    platformsEqual(a.fallback, b.fallback) &&
    sameItems(a.platforms, b.platforms, platformsEqual)
  );
}

/** The constraint that is added to every execution platform, so that a `select` can tell tools from products. */
async function readMarker(ctx: Ctx, definitions: Definitions, text: string | null): Promise<Constraint | undefined> {
  if (text === null) return undefined;
  const label = parseProvidersLabel(text, definitions.rootScope(ctx));
  const info = (await ctx.get(definitions.providers.node(label))).get(constraintValueInfo);
  if (info) return toConstraint(info);
  throw new UserError(`its \`exec_marker_constraint\`, \`${label}\`, has no \`ConstraintValueInfo\``);
}
