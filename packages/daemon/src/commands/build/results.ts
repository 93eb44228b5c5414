// What became of each target that a build asked for.

import { TransientUserError } from "@bk/diagnostics";
import type { Artifact } from "../../analysis/artifact.ts";
import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { Outcome } from "../../graph/index.ts";
import type { Selection } from "../../plans/selections.ts";
import type { ProvidersLabel } from "../../project/labels.ts";
import { TargetFailure } from "./target-builder.ts";

export class BuildTimeout extends TransientUserError {}

export interface TargetResult {
  readonly label: ProvidersLabel;
  /** Those after `?` in its pattern. */
  readonly modifiers: readonly string[] | undefined;
  /** Absent if it was skipped, or failed before it had a configuration. */
  readonly configured: ConfiguredLabel | undefined;
  readonly status: "built" | "skipped" | "cancelled" | "failed to load" | "failed in analysis" | "failed to build";
  /** The default outputs that were built. */
  readonly outputs: readonly Artifact[];
  readonly errors: readonly unknown[];
}

export function modifierSuffix({ modifiers }: Pick<TargetResult, "modifiers">): string {
  return modifiers?.length ? `?${modifiers.join("+")}` : "";
}

/** Without an outcome, the build stopped before the target was done. */
export function resultOf(
  { label, modifiers }: { label: ConfiguredProvidersLabel; modifiers: readonly string[] | undefined },
  outcome: Outcome<readonly Artifact[]> | undefined,
): TargetResult {
  const base = { label: label.unconfigured, modifiers, configured: label.target, outputs: [], errors: [] };
  if (!outcome) return { ...base, status: "cancelled" };
  if (outcome.ok) return { ...base, status: "built", outputs: outcome.value };
  const { error } = outcome;
  if (!(error instanceof TargetFailure)) return { ...base, status: "failed to build", errors: [error] };
  const status = error.stage === "analysis" ? "failed in analysis" : "failed to build";
  return { ...base, status, outputs: error.outputs, errors: error.errors };
}

/** The targets that did not get as far as analysis. */
export function resultsOfUnbuilt({ skipped, failures }: Selection): TargetResult[] {
  const base = { modifiers: undefined, configured: undefined, outputs: [], errors: [] };
  const results = skipped.map(({ label }): TargetResult => {
    return { ...base, label: label.target.providers(), status: "skipped" };
  });
  for (const { label, modifiers, configured, error } of failures) {
    if (label) results.push({ ...base, label, modifiers, configured, status: "failed to load", errors: [error] });
  }
  return results;
}
