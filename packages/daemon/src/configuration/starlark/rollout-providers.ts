// The providers that sort targets that are incompatible only through a dependency into categories for the log.

import { List, p, t } from "@bk/starlark";
import { builtinProvider } from "../../loading/providers/index.ts";

export const depOnlyIncompatibleRollout = builtinProvider({
  name: "DepOnlyIncompatibleRollout",
  doc: "The targets of one category of `DepOnlyIncompatibleInfo`.",
  fields: {
    target_patterns: p.named(t.list(t.string)),
    exclusions: p.named(t.list(t.string)).default(List.empty),
  },
});

export const depOnlyIncompatibleInfo = builtinProvider({
  name: "DepOnlyIncompatibleInfo",
  doc: "Categories for the warning about targets with an incompatible dependency; see `[buck2] dep_only_incompatible_info`.",
  fields: { custom_soft_errors: p.named(t.dict(t.string, depOnlyIncompatibleRollout)).doc("By category.") },
});
