// Names the target to add to `deps` when a compiler, or a test's interpreter, misses a header or a module.

import { stripVTControlCharacters } from "node:util";
import type { Ctx } from "../../../events/invocation.ts";
import type { TargetLabel } from "../../../project/labels.ts";
import { type KnownTarget, knownTargets, type SearchServices } from "./known-targets.ts";
import { type Missing, missingForCompiler, missingForTest } from "./languages.ts";

const MAX_MISSING = 10;
const MAX_CHOICES = 3;

export interface FailedRun {
  readonly target: TargetLabel;
  readonly output: string;
  readonly isTest: boolean;
}

/** One line for each target to add. */
export async function adviseOnDeps(
  services: SearchServices,
  scope: Pick<Ctx, "session" | "signal">,
  { target, output, isTest }: FailedRun,
): Promise<string[]> {
  const found = (isTest ? missingForTest : missingForCompiler)(stripVTControlCharacters(output));
  const missing = [...new Map(found.map((each) => [each.name, each])).values()].slice(0, MAX_MISSING);
  if (missing.length === 0) return [];
  const known = await knownTargets(services, scope);
  const owner = known.get(target);
  // A crate's dependencies are in Cargo.toml, as rustc says itself.
  if (!owner?.has("deps") || owner.labels("cargo_package").length > 0) return [];
  const bySteps = new Map<string, string>();
  for (const each of missing) {
    const advice = advise(each, owner, [...known.values()]);
    if (advice && !bySteps.has(advice.steps)) bySteps.set(advice.steps, `${advice.cause}: ${advice.steps}`);
  }
  return [...bySteps.values()];
}

function advise(
  missing: Missing,
  owner: KnownTarget,
  all: readonly KnownTarget[],
): { cause: string; steps: string } | undefined {
  const exporter = missing.isNeededByUsersOf && all.find(missing.isNeededByUsersOf);
  const [user, attribute] = exporter ? [exporter, "exported_deps"] : [owner, "deps"];
  const present = [...user.labels(attribute), ...user.labels("exported_deps")];
  for (const search of missing.searches) {
    const providers = all.filter((target) => target !== user && search(target));
    if (providers.length === 0) continue;
    const choices = providers.map((provider) => ({ provider, names: namesFor(provider, user, all) }));
    const had = choices.find(({ names }) => names.some(({ label }) => present.includes(label)));
    const visible = choices.filter(({ names }) => names[0].node.isVisibleTo(user.label));
    const shown = had ? [had] : (visible.length > 0 ? visible : choices).slice(0, MAX_CHOICES);
    const labels = shown.map(({ names }) => names[0].label);
    const written = labels.map((label) => `"${spell(label, user.label)}"`).join(" or ");
    const steps = [
      search(shown[0].provider),
      !had && `add ${written} to the \`${attribute}\` of ${user.label}`,
      !had && visible.length === 0 && `add "${spell(user.label, labels[0])}" to the \`visibility\` of ${labels[0]}`,
    ].filter((step) => typeof step === "string");
    const cause = `\`${missing.name}\` is in ${labels.join(" and ")}`;
    return steps.length > 0 ? { cause, steps: steps.join(", and ") } : undefined;
  }
  return undefined;
}

/** The target and its aliases, the best first. A third party's library is often private, behind a public alias. */
function namesFor(provider: KnownTarget, user: KnownTarget, all: readonly KnownTarget[]): KnownTarget[] {
  const aliases = all.filter((each) => each.ruleName === "alias" && each.labels("actual").includes(provider.label));
  const isHidden = ({ node }: KnownTarget): number => Number(!node.isVisibleTo(user.label));
  return [provider, ...aliases].sort((a, b) => isHidden(a) - isHidden(b) || `${a.label}`.length - `${b.label}`.length);
}

/** As the build file of `from` would. */
function spell({ pkg, name }: TargetLabel, from: TargetLabel): string {
  return pkg === from.pkg ? `:${name}` : `${pkg.cell === from.pkg.cell ? "" : pkg.cell}//${pkg.path}:${name}`;
}
