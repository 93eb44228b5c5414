// What this layer adds to the globals of .bzl files.

import type { Member } from "@bk/starlark";
import { executionPlatformInfo, executionPlatformRegistrationInfo } from "./execution-providers.ts";
import { commandExecutorConfigType } from "./executor-config.ts";
import { configurationInfo, constraintSettingInfo, constraintValueInfo, platformInfo } from "./providers.ts";
import { depOnlyIncompatibleInfo, depOnlyIncompatibleRollout } from "./rollouts.ts";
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
