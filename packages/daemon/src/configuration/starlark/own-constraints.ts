// Lets a rule of the prelude ask about its configuration without a `select`, which would fail where there is no
// platform, and add a dependency to every target.

import { builtin, p, t } from "@bk/starlark";
import { labelType } from "./values.ts";

export const hasConstraint = builtin(
  {
    name: "has_constraint",
    doc: "Whether the label's configuration names this constraint value, such as `prelude//coverage:on`.",
    params: { label: p.positional(labelType), value: p.positional(t.string) },
    returns: t.bool,
  },
  ({ label, value }) => {
    for (const constraint of label.label.target.configuration.constraints.values()) {
      if (`${constraint.value}` === value) return true;
    }
    return false;
  },
);

export const constraintValue = builtin(
  {
    name: "constraint_value",
    doc: "The value that the label's configuration names for this constraint setting, or `None`.",
    params: { label: p.positional(labelType), setting: p.positional(t.string) },
    returns: t.noneOr(t.string),
  },
  ({ label, setting }) => {
    for (const constraint of label.label.target.configuration.constraints.values()) {
      if (`${constraint.setting}` === setting) return `${constraint.value}`;
    }
    return null;
  },
);
