// Finds the action behind a path in buck-out.

import { UserError } from "@bk/diagnostics";
import type { TargetLabel } from "../project/labels.ts";
import { isWithin } from "../project/paths.ts";
import type { DeclaredAction } from "./environments/action-view.ts";
import type { ActionEnvironment } from "./environments/actions.ts";
import type { ConfiguredScope } from "./environments/configured.ts";
import type { OutputPath } from "./output-path.ts";

export type OutputWriter =
  | { readonly kind: "action"; readonly node: DeclaredAction }
  /** The path does not tell the configuration, or tells another than the one asked for. */
  | { readonly kind: "content_based" | "other_configuration"; readonly target: TargetLabel }
  | { readonly kind: "none" };

const AREA_NAMES = {
  rule: "a rule",
  anon: "an anonymous target",
  bxl: "a BXL script",
  scratch: "an action's scratch directory",
  test: "a test run",
};

export async function findOutputWriter(
  { ctx, configurator, options }: ConfiguredScope,
  env: ActionEnvironment,
  { area, target, configHash, shortPath }: OutputPath,
): Promise<OutputWriter> {
  if (area !== "rule" || !target) {
    throw new UserError(`this path belongs to ${AREA_NAMES[area]}, and only the outputs of rules can be looked up`, {
      remedy: "`bk audit parse` shows its parts",
    });
  }
  if (configHash === undefined) return { kind: "content_based", target };
  const named = await configurator.topLevel(ctx, target, options);
  const label = (await configurator.require(ctx, named)).forward ?? named;
  if (configHash.split("-")[0] !== label.configuration.hash) return { kind: "other_configuration", target };
  const outputs = (await env.actionsOf(label)).flatMap(({ action }) => action.outputs);
  const output = outputs.find(({ path }) => isWithin(shortPath, path));
  return output ? { kind: "action", node: await env.writerOf(output) } : { kind: "none" };
}
