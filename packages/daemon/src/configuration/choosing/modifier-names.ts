// What a modifier's name stands for: a label, a name in `[alias]`, or a build mode of bk's prelude.

import { didYouMean, UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import { PackageLabel, type ProvidersLabel } from "../../project/labels.ts";
import { type LabelScope, parsePattern, parseProvidersLabel } from "../../project/patterns.ts";
import type { ConfigurationServices } from "../services.ts";

const MODES_PACKAGE = "modes";

/** `aliases` are those of the project's constructor, which has had its turn. */
export async function resolveModifier(
  ctx: Ctx,
  services: ConfigurationServices,
  text: string,
  scope: LabelScope,
  aliases: readonly string[],
): Promise<ProvidersLabel> {
  if (text.includes("//")) return parseProvidersLabel(text, scope);
  const own = await aliasedModifier(ctx, services, text);
  if (own) return own;
  const modes = await modesOfPrelude(ctx, services);
  const mode = modes.find(({ target }) => target.name === text);
  if (mode) return mode;
  const names = [...new Set([...aliases, ...modes.map(({ target }) => target.name)])];
  const choices = names.length > 0 ? `one of ${names.join(", ")}, or ` : "";
  throw new UserError(`the modifier \`${text}\` is neither an alias nor an absolute label`, {
    remedy: didYouMean(text, names) ?? `write ${choices}a constraint value's label, such as \`//cfg:mode[release]\``,
  });
}

/** The later of two values would win, and the user would trust a check that is not made. */
export function refuseRivalSanitizers(labels: readonly ProvidersLabel[]): void {
  const has = (name: string): boolean => labels.some((label) => `${label}` === `prelude//${MODES_PACKAGE}:${name}`);
  if (!has("asan") || !has("tsan")) return;
  throw new UserError("`asan` and `tsan` cannot be in one program", {
    remedy: "name the target once for each, as in `bk test '//...?asan' '//...?tsan'`",
  });
}

/** An alias of a program or an archive may well be called `release`, and is no modifier. */
async function aliasedModifier(
  ctx: Ctx,
  { project, loader }: ConfigurationServices,
  name: string,
): Promise<ProvidersLabel | undefined> {
  const cell = project.cells(ctx).root.name;
  const written = project.targetAlias(ctx, cell, name);
  const pattern = written === undefined ? undefined : parsePattern(written, project.labelScope(ctx, cell));
  if (pattern?.kind !== "target") return undefined;
  try {
    const { rule } = await loader.target(ctx, pattern.label.target);
    return rule.kind === "configuration" ? pattern.label : undefined;
  } catch (error) {
    throw error instanceof UserError
      ? error.within(`\`[alias] ${name}\` stands for ${written}, which may be a modifier`)
      : error;
  }
}

async function modesOfPrelude(ctx: Ctx, { loader }: ConfigurationServices): Promise<ProvidersLabel[]> {
  const prelude = loader.prelude(ctx);
  const pkg = prelude && PackageLabel.of(prelude.cell, MODES_PACKAGE);
  if (!pkg || loader.tree.buildFile(ctx, pkg) === undefined) return [];
  return Array.from((await loader.package(ctx, pkg)).targets.values(), ({ label }) => label.providers());
}
