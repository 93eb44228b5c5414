// When an incompatible target is skipped, when it is an error, and what the user is told in each case.

import type { UserError } from "@bk/diagnostics";
import type { Ctx } from "../events/invocation.ts";
import type { TargetLabel } from "../project/labels.ts";
import { parsePattern, patternMatches } from "../project/patterns.ts";
import { blameSetting } from "./blame.ts";
import type { Definitions } from "./definitions.ts";
import type { Incompatible } from "./incompatible.ts";
import type { Services } from "./services.ts";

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
      ctx.session.warn((await this.explain(ctx, incompatible)).diagnostic);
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
      const patterns = project.rootValue(ctx, "buck2", key)?.match(/[^\s,]+/g) ?? [];
      return patterns.some((text) => patternMatches(parsePattern(text, this.definitions.rootScope(ctx)), target));
    } catch (error) {
      throw blameSetting(ctx, project, error, "buck2", key);
    }
  }
}

function printList(ctx: Ctx, adjective: string, labels: readonly object[]): void {
  if (labels.length === 0) return;
  const lines = labels.slice(0, MAX_LISTED).map((label) => `  ${label}`);
  if (labels.length > MAX_LISTED) lines.push(`  and ${labels.length - MAX_LISTED} more`);
  ctx.session.print([`Skipped ${labels.length} ${adjective} targets:`, ...lines].join("\n"));
}
