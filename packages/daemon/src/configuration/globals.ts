// What this layer adds to the globals of .bzl files.

import type { Member } from "@bk/starlark";
import { executionPlatformInfo, executionPlatformRegistrationInfo } from "./starlark/execution-providers.ts";
import { commandExecutorConfigType } from "./starlark/executor-config.ts";
import { configurationInfo, constraintSettingInfo, constraintValueInfo, platformInfo } from "./starlark/providers.ts";
import { depOnlyIncompatibleInfo, depOnlyIncompatibleRollout } from "./starlark/rollouts.ts";
import { transitionFunction, transitionInfo } from "./starlark/transition.ts";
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
