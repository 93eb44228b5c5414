// The providers that sort targets into categories of their own, for when they are incompatible only by a dependency.

import { fail, p, t } from "@bk/starlark";
import { builtinProvider } from "../../loading/providers/index.ts";

export const depOnlyIncompatibleRollout = builtinProvider({
  name: "DepOnlyIncompatibleRollout",
  doc: "The targets of one category of a `DepOnlyIncompatibleInfo`.",
  fields: {
    target_patterns: p.named(t.list(t.string)).doc("Patterns, as seen from the root cell."),
    exclusions: p.named(t.list(t.string)).doc("Exceptions to those."),
  },
});

export const depOnlyIncompatibleInfo = builtinProvider(
  {
    name: "DepOnlyIncompatibleInfo",
    doc: "Soft errors for targets that are incompatible only through a dependency. `[buck2] dep_only_incompatible_info` names the target that has it.",
    fields: {
      custom_soft_errors: p
        .named(t.dict(t.string, depOnlyIncompatibleRollout))
        .doc("By category, which `BUCK2_HARD_ERROR=only=…` can name."),
    },
  },
  ({ custom_soft_errors }) => {
    const wrong = custom_soft_errors.keys().find((category) => !/^[a-z]+(_[a-z]+)*$/.test(category));
    if (wrong !== undefined) fail(`the category \`${wrong}\` must have only lower-case words joined by \`_\``);
  },
);
