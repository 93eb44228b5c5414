// Chooses what `bk test` looks at: the targets of its patterns and files, those in their `tests`, and tests by their
// labels.

import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { PatternRequest, UnconfigurableTarget } from "../../configuration/configurator.ts";
import { blame } from "../../configuration/targets/blame.ts";
import { showSkipped } from "../../configuration/targets/skipping.ts";
import type { Ctx } from "../../events/invocation.ts";
import { statIfPresent } from "../../files/disk.ts";
import { isListAttr } from "../../loading/attrs/values.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { merge, type Selection } from "../../plans/selections.ts";
import { PackageLabel, type TargetLabel } from "../../project/labels.ts";
import { formatCellPath, isWithin, parentPath } from "../../project/paths.ts";
import type { CommandLinePattern } from "../../project/patterns.ts";
import { parseFileLiteral } from "../../query/scope.ts";
import type { CommandContext } from "../command.ts";
import type { Workspace } from "../workspace.ts";

interface LabelFilter {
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

// Lets `bk test` take files beside patterns.

/** The label of a target that has all the files of a directory, and stands only for those that no other target has. */
const LAST_OWNER = "last_owner";

/** Replaces each word that names a file by the labels of the targets that have it among their sources. */
export async function withOwners(words: readonly string[], command: CommandContext): Promise<string[]> {
  const patterns: string[] = [];
  for (const word of words) {
    const isFile = !word.includes("//") && statIfPresent(resolve(command.invocation.absoluteCwd, word))?.isFile();
    patterns.push(...(isFile && !isAlias(word, command) ? await ownersOf(word, command) : [word]));
  }
  return patterns;
}

function isAlias(word: string, { workspace, ctx }: CommandContext): boolean {
  return workspace.project.rootValue(ctx, "alias", word) !== undefined;
}

async function ownersOf(word: string, { workspace, ctx, invocation }: CommandContext): Promise<string[]> {
  const { project, loader } = workspace;
  const file = parseFileLiteral(ctx, project, word, invocation.cwd);
  const name = formatCellPath(file);
  const owners: TargetNode[] = [];
  // A package may name a file of a package below it, where the config allows that.
  let pkg: PackageLabel | undefined = PackageLabel.of(file.cell, parentPath(file.path));
  for (; pkg && owners.length === 0; pkg = pkg.parent()) {
    const buildFile = loader.tree.buildFile(ctx, pkg);
    if (buildFile === undefined) continue;
    const here = pkg;
    if (formatCellPath(here.file(buildFile)) === name) return [`${here}:`];
    for (const target of (await loader.package(ctx, here)).targets.values()) {
      if (target.inputs().some((path) => isWithin(name, formatCellPath(here.file(path))))) owners.push(target);
    }
  }
  const closer = owners.filter((target) => !isLastOwner(target));
  if (owners.length > 0) return (closer.length > 0 ? closer : owners).map(({ label }) => `${label}`);
  throw new UserError(`\`${word}\` is not a source of any target`, {
    remedy: "`bk test --affected REV //...` runs the tests that a change can reach",
  });
}

function isLastOwner(target: TargetNode): boolean {
  const labels = target.get("labels") ?? null;
  return isListAttr(labels) && labels.includes(LAST_OWNER);
}
