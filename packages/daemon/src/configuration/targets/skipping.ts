// When an incompatible target is skipped, when it is an error, and what the user is told in each case.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import type { Ctx } from "../../events/invocation.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { parsePattern, parseProvidersLabel, patternMatches } from "../../project/patterns.ts";
import type { ConfiguredLabel } from "../labels.ts";
import type { Definitions } from "../platforms/definitions.ts";
import type { ConfigurationServices } from "../services.ts";
import { depOnlyIncompatibleInfo } from "../starlark/providers.ts";
import { blameSetting } from "./blame.ts";
import type { Incompatible } from "./incompatible.ts";

/** The name by which `BUCK2_HARD_ERROR=only=…` knows the error. */
const CATEGORY = "dep_only_incompatible_version_two";
const ROLLOUTS_KEY = "dep_only_incompatible_info";
const MAX_LISTED = 10;

/** An incompatible target that a command leaves out, as plain data. */
export interface Skipped {
  readonly label: ConfiguredLabel;
  /** If it is incompatible only by a dependency. */
  readonly softError:
    | { readonly warning: Diagnostic; readonly reason: string; readonly categories: readonly string[] }
    | undefined;
}

export class SkipPolicy {
  constructor(
    private readonly services: ConfigurationServices,
    private readonly definitions: Definitions,
  ) {}

  /** A target that claims to be compatible while its dependency is not is a mistake, which skipping would hide. */
  async maySkip(ctx: Ctx, { onlyByDependency, label: { target } }: Incompatible): Promise<boolean> {
    if (!onlyByDependency) return true;
    const { hardErrors } = ctx.getSync(this.services.loader.options);
    if (hardErrors === "all") return false;
    if ((await this.categoriesOf(ctx, target)).some((category) => hardErrors.includes(category))) return false;
    return (
      this.isListed(ctx, "error_on_dep_only_incompatible_excluded", target) ||
      !this.isListed(ctx, "error_on_dep_only_incompatible", target)
    );
  }

  async explain(ctx: Ctx, incompatible: Incompatible): Promise<UserError> {
    const { label, cause } = incompatible;
    const named =
      cause.kind === "dependency" ? cause.dependency.label : cause.kind === "constraint" ? cause.constraint : undefined;
    const place = await this.services.loader.placeOf(ctx, label.target, { label: named?.target });
    return incompatible.toError().with({ place });
  }

  async describe(ctx: Ctx, incompatible: Incompatible): Promise<Skipped> {
    const { label, onlyByDependency, reason } = incompatible;
    if (!onlyByDependency) return { label, softError: undefined };
    const warning = (await this.explain(ctx, incompatible)).diagnostic;
    return { label, softError: { warning, reason, categories: await this.categoriesOf(ctx, label.target) } };
  }

  /** The soft errors of a target that is incompatible only by a dependency: bk's own, and those that the project adds. */
  private async categoriesOf(ctx: Ctx, target: TargetLabel): Promise<string[]> {
    const { project } = this.services;
    const written = project.rootValue(ctx, "buck2", ROLLOUTS_KEY);
    if (!written) return [CATEGORY];
    try {
      const label = parseProvidersLabel(written, this.definitions.rootScope(ctx));
      const providers = await ctx.get(this.definitions.providers.node(label));
      const info = providers.get(depOnlyIncompatibleInfo);
      if (!info)
        throw new UserError(`\`${label}\` has no \`DepOnlyIncompatibleInfo\``, { remedy: providers.inventory() });
      const rollouts = info.field("custom_soft_errors").entries();
      const applying = rollouts.filter(
        ([, rollout]) =>
          this.matches(ctx, rollout.field("target_patterns").items, target) &&
          !this.matches(ctx, rollout.field("exclusions").items, target),
      );
      return [CATEGORY, ...applying.map(([category]) => category)];
    } catch (error) {
      throw blameSetting(ctx, project, error, "buck2", ROLLOUTS_KEY);
    }
  }

  private isListed(ctx: Ctx, key: string, target: TargetLabel): boolean {
    const { project } = this.services;
    try {
      return this.matches(ctx, project.rootValue(ctx, "buck2", key)?.match(/[^\s,]+/g) ?? [], target);
    } catch (error) {
      throw blameSetting(ctx, project, error, "buck2", key);
    }
  }

  private matches(ctx: Ctx, patterns: readonly string[], target: TargetLabel): boolean {
    return patterns.some((text) => patternMatches(parsePattern(text, this.definitions.rootScope(ctx)), target));
  }
}

export function showSkipped(ctx: Ctx, skipped: readonly Skipped[], missing: readonly TargetLabel[] = []): void {
  for (const { warning, reason, categories } of skipped.flatMap(({ softError }) => softError ?? [])) {
    ctx.session.warn(warning);
    for (const name of categories)
      ctx.session.instant("StructuredError", { payload: reason, soft_error_category: { name } });
  }
  printList(
    ctx,
    "incompatible",
    skipped.map(({ label }) => label),
  );
  printList(ctx, "missing", missing);
}

function printList(ctx: Ctx, adjective: string, labels: readonly object[]): void {
  if (labels.length === 0) return;
  const lines = labels.slice(0, MAX_LISTED).map((label) => `  ${label}`);
  if (labels.length > MAX_LISTED) lines.push(`  and ${labels.length - MAX_LISTED} more`);
  ctx.session.print([`Skipped ${labels.length} ${adjective} targets:`, ...lines].join("\n"));
}
