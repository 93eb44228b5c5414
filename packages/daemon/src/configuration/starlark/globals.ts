// What this layer adds to the globals of .bzl files.

import { builtin, type Member, p, t } from "@bk/starlark";
import {
  commandExecutorConfigType,
  executionPlatformInfo,
  executionPlatformRegistrationInfo,
} from "./execution-platforms.ts";
import {
  configurationInfo,
  constraintSettingInfo,
  constraintValueInfo,
  depOnlyIncompatibleInfo,
  depOnlyIncompatibleRollout,
  platformInfo,
} from "./providers.ts";
import { transitionFunction, transitionInfo } from "./transition.ts";
import { configuredTargetLabelType, labelType } from "./values.ts";

export const configurationGlobals: readonly Member[] = [
  labelType,
  ["ConfiguredProvidersLabel", labelType],
  configuredTargetLabelType,
  constraintSettingInfo,
  constraintValueInfo,
  configurationInfo,
  platformInfo,
  commandExecutorConfigType,
  executionPlatformInfo,
  executionPlatformRegistrationInfo,
  transitionFunction,
  transitionInfo,
  depOnlyIncompatibleInfo,
  depOnlyIncompatibleRollout,
];

const hasConstraint = builtin(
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

const constraintValue = builtin(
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

/**
 * With these, a rule of the prelude asks about its own configuration. A `select` would do the same, but it fails where
 * there is no platform, and adds a dependency to every target.
 */
export const configurationInternals: readonly Member[] = [hasConstraint, constraintValue];
