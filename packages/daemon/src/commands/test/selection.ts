// Chooses what `bk test` looks at: the targets of its patterns, those in their `tests`, and tests by their labels.

import type { PatternRequest, UnconfigurableTarget } from "../../configuration/configurator.ts";
import { blame } from "../../configuration/targets/blame.ts";
import { showSkipped } from "../../configuration/targets/skipping.ts";
import type { Ctx } from "../../events/invocation.ts";
import { merge, type Selection } from "../../plans/selections.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { CommandLinePattern } from "../../project/patterns.ts";
import type { Workspace } from "../workspace.ts";

export interface LabelFilter {
  readonly include: readonly string[];
  readonly exclude: readonly string[];
  readonly alwaysExclude: boolean;
}

/** The first of `include` that the test has decides. As in Buck2, a list of only `!LABEL` selects nothing. */
export function passesFilter(labels: readonly string[], { include, exclude, alwaysExclude }: LabelFilter): boolean {
  const matches = include.filter((wanted) => labels.includes(wanted.replace(/^!/, "")));
  const isNegative = (wanted: string): boolean => wanted.startsWith("!");
  if (matches.length > 0 && !alwaysExclude) return !isNegative(matches[0]);
  if (matches.some(isNegative) || exclude.some((unwanted) => labels.includes(unwanted))) return false;
  return include.length === 0 || matches.length > 0;
}

/** A test that an attribute names is configured as if the command line had named it, with the same `?modifiers`. */
export async function selectTargets(
  { configurator, loader, plans }: Workspace,
  ctx: Ctx,
  named: readonly CommandLinePattern[],
  request: PatternRequest,
  followsTests: boolean,
): Promise<Selection> {
  const configure = async (patterns: readonly CommandLinePattern[]): Promise<Selection> => {
    const round = await plans.selections.select(ctx, patterns, configurator.options(ctx, request), request);
    // Incompatible targets are only counted, so that every label in the output is that of a test which ran.
    showSkipped(ctx, [], round.missing);
    return round;
  };
  const selection = await configure(named);
  if (!followsTests) return selection;
  const rounds = [selection];
  const seen = new Set(selection.targets.map(({ label, modifiers }) => `${label.unconfigured}?${modifiers}`));
  for (const { targets } of rounds) {
    const patterns: CommandLinePattern[] = [];
    const namedBy = new Map<TargetLabel, TargetLabel>();
    for (const { label: tested, modifiers, tests } of targets) {
      for (const label of tests) {
        const name = `${label}?${modifiers}`;
        namedBy.set(label.target, tested.target.target);
        if (!seen.has(name)) patterns.push({ kind: "target", pkg: label.target.pkg, label, modifiers });
        seen.add(name);
      }
    }
    if (patterns.length === 0) break;
    const round = await configure(patterns);
    const failures: UnconfigurableTarget[] = [];
    for (const failure of round.failures) {
      const to = failure.label?.target;
      const from = to && namedBy.get(to);
      const error = from && (await blame(ctx, loader, failure.error, { from, to, verb: "is tested by" }));
      failures.push(error ? { ...failure, error } : failure);
    }
    rounds.push({ ...round, failures });
  }
  return merge(rounds);
}
