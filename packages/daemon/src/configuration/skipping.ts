// When an incompatible target is skipped, when it is an error, and what the user is told in each case.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../events/invocation.ts";
import type { TargetLabel } from "../project/labels.ts";
import { parsePattern, parseProvidersLabel, patternMatches } from "../project/patterns.ts";
import { blameSetting } from "./blame.ts";
import type { Definitions } from "./definitions.ts";
import type { Incompatible } from "./incompatible.ts";
import type { Services } from "./services.ts";
import { depOnlyIncompatibleInfo } from "./starlark/rollout-providers.ts";

/** The name by which `BUCK2_HARD_ERROR=only=…` knows the error. */
const CATEGORY = "dep_only_incompatible_version_two";
const MAX_LISTED = 10;

export class SkipPolicy {
  constructor(
    private readonly services: Services,
    private readonly definitions: Definitions,
  ) {}

  /** A target that claims to be compatible while its dependency is not is a mistake, which skipping would hide. */
  maySkip(ctx: Ctx, { onlyByDependency, label: { target } }: Incompatible): boolean {
    if (!onlyByDependency) return true;
    const { hardErrors } = ctx.getSync(this.services.loader.options);
    if (hardErrors === "all" || hardErrors.includes(CATEGORY)) return false;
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

  async report(ctx: Ctx, skipped: readonly Incompatible[], missing: readonly TargetLabel[]): Promise<void> {
    for (const incompatible of skipped.filter(({ onlyByDependency }) => onlyByDependency)) {
      const categories = await this.categoriesOf(ctx, incompatible.label.target);
      const error = await this.explain(ctx, incompatible);
      ctx.session.warn(categories.reduce((result, name) => result.within(`Soft Error: ${name}`), error).diagnostic);
    }
    printList(
      ctx,
      "incompatible",
      skipped.map(({ label }) => label),
    );
    printList(ctx, "missing", missing);
  }

  private isListed(ctx: Ctx, key: string, target: TargetLabel): boolean {
    const { project } = this.services;
    try {
      return this.anyMatches(ctx, project.rootValue(ctx, "buck2", key)?.match(/[^\s,]+/g) ?? [], target);
    } catch (error) {
      throw blameSetting(ctx, project, error, "buck2", key);
    }
  }

  private anyMatches(ctx: Ctx, patterns: readonly string[], target: TargetLabel): boolean {
    const scope = this.definitions.rootScope(ctx);
    return patterns.some((text) => patternMatches(parsePattern(text, scope), target));
  }

  /** The project's own names for groups of such targets, by which it finds them in logs while it repairs them. */
  private async categoriesOf(ctx: Ctx, target: TargetLabel): Promise<string[]> {
    const { project } = this.services;
    const setting = project.rootValue(ctx, "buck2", "dep_only_incompatible_info");
    if (!setting) return [];
    try {
      const label = parseProvidersLabel(setting, this.definitions.rootScope(ctx));
      const info = (await ctx.get(this.definitions.providers.node(label))).get(depOnlyIncompatibleInfo);
      if (!info) throw new UserError(`\`${label}\` has no \`DepOnlyIncompatibleInfo\``);
      const categories = info.field("custom_soft_errors").entries();
      return categories
        .filter(([, rollout]) => this.anyMatches(ctx, rollout.field("target_patterns").items, target))
        .filter(([, rollout]) => !this.anyMatches(ctx, rollout.field("exclusions").items, target))
        .map(([name]) => name);
    } catch (error) {
      throw blameSetting(ctx, project, error, "buck2", "dep_only_incompatible_info");
    }
  }
}

function printList(ctx: Ctx, adjective: string, labels: readonly object[]): void {
  if (labels.length === 0) return;
  const lines = labels.slice(0, MAX_LISTED).map((label) => `  ${label}`);
  if (labels.length > MAX_LISTED) lines.push(`  and ${labels.length - MAX_LISTED} more`);
  ctx.session.print([`Skipped ${labels.length} ${adjective} targets:`, ...lines].join("\n"));
}
