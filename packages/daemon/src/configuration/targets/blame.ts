// Puts the error of something that a target names at the line of the build file that names it.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { CycleError } from "../../graph/index.ts";
import type { Loader } from "../../loading/loader.ts";
import { cancellably } from "../../loading/modules/thread.ts";
import { MissingPackageError, MissingTargetError } from "../../loading/packages/package.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { describeVisibility } from "../../loading/targets/visibility.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { Project } from "../../project/project.ts";
import type { ConfiguredLabel } from "../labels.ts";

export interface Reference {
  readonly from: TargetLabel;
  readonly to: TargetLabel;
  /** Stands between the two in a sentence, such as "depends on". */
  readonly verb: string;
}

/** Not a `MissingTargetError`, which would say that the dependent itself is missing. */
export class MissingDependencyError extends UserError {}

export class NotVisibleError extends UserError {}

/** An error that has its place passes unchanged, so that it is shown once however many targets it fails. */
export async function blame(
  ctx: Ctx,
  loader: Pick<Loader, "placeOf">,
  error: unknown,
  { from, to, verb }: Reference,
): Promise<unknown> {
  if (!(error instanceof UserError) || error.diagnostic.place) return error;
  const place = await loader.placeOf(ctx, from, { label: to });
  const { remedy } = error.diagnostic;
  const subject = `${from} ${verb} ${to}`;
  if (error instanceof MissingTargetError)
    return new MissingDependencyError(`${subject}, which does not exist`, { place, remedy });
  if (error instanceof MissingPackageError) return new UserError(`${subject}, but ${error.message}`, { place, remedy });
  return place ? error.with({ place }).within(subject) : error;
}

/** Two conditions that exist in no project unless its author knows to declare them. */
export function adviseOnCondition(error: unknown, { pkg, name }: TargetLabel): unknown {
  if (!(error instanceof MissingPackageError)) return error;
  if (pkg.path === "conditions" && name === "default") return error.with({ remedy: 'the fallback key is "DEFAULT"' });
  if (!/^third-party\/[^/]+\/constraints$/.test(pkg.path)) return error;
  return error.with({
    remedy: "declare this version's constraint in a cell `ovr_config` of your own, or write a condition as its key",
  });
}

/** For a mistake in a value of the root cell's buckconfig, or in what it names. */
export function blameSetting(ctx: Ctx, project: Project, error: unknown, section: string, key: string): unknown {
  if (!(error instanceof UserError) || error.diagnostic.place) return error;
  return project.invalidRootValue(ctx, section, key, `but ${error.message}`, error.diagnostic.remedy);
}

export async function notVisibleError(
  ctx: Ctx,
  loader: Pick<Loader, "placeOf">,
  from: TargetLabel,
  { label, visibility, settings }: TargetNode,
): Promise<UserError> {
  const caps = settings.visibilityCaps.map((cap) => `a PACKAGE file limits it to ${describeVisibility(cap)}`);
  return new NotVisibleError(`\`${label}\` is not visible to \`${from}\``, {
    place: await loader.placeOf(ctx, from, { label }),
    remedy: `add "${from}" or "PUBLIC" to the \`visibility\` of ${label}`,
    context: [`its visibility is ${describeVisibility(visibility)}`, ...caps],
  });
}

/** For an error that no line in particular is the cause of. `doing` comes before the label in a sentence. */
export async function blameTarget(
  ctx: Ctx,
  loader: Loader,
  error: unknown,
  label: ConfiguredLabel,
  doing: string,
): Promise<unknown> {
  if (!(error instanceof UserError || error instanceof CycleError) || error.diagnostic.place) return error;
  const place = await loader.placeOf(ctx, label.target);
  if (error instanceof CycleError) return error.with({ place });
  // A plain error, so that a dependent does not take a missing constraint for this target being missing.
  return new UserError(error.message, { ...error.within(`${doing} ${label}`).diagnostic, place });
}

/** Runs `work` on a target's Starlark values, after its analysis. It can be cancelled, and its errors name the target. */
export async function withValuesOf<T>(
  ctx: Ctx,
  loader: Loader,
  label: ConfiguredLabel,
  doing: string,
  work: () => T,
): Promise<T> {
  try {
    return cancellably(ctx, work);
  } catch (error) {
    throw await blameTarget(ctx, loader, error, label, doing);
  }
}

/** Finding the place of an error may have to wait. */
export async function failWith(error: unknown): Promise<never> {
  throw await error;
}
