// The names that analysis adds to .bzl files.

import type { Member } from "@bk/starlark";
import { defaultInfo } from "../loading/providers/index.ts";
import { assembledDirEntryType, assembledDirNamespace } from "./actions/copy.ts";
import { declareDownloadMethods } from "./actions/download.ts";
import { digestConfigType } from "./actions/outputs.ts";
import { actionsType } from "./actions/registry.ts";
import { declareRunMethod } from "./actions/run.ts";
import { declareWriteMethods } from "./actions/write.ts";
import { promiseType } from "./anon/promise.ts";
import { promiseArtifactType } from "./anon/promise-artifact.ts";
import { declareAnonMethods } from "./anon/request.ts";
import { anonTargetsType, anonTargetType } from "./anon/values.ts";
import { runInfo } from "./args/argument.ts";
import { cmdArgsType, commandLineInputsType } from "./args/cmd-args.ts";
import { writeJsonCliArgsType } from "./args/json.ts";
import { stringWithMacrosType } from "./args/macros.ts";
import { artifactTagType, taggedCommandLineType, taggedValueType } from "./args/tags.ts";
import { artifactType, outputArtifactType } from "./artifacts/artifact-ref.ts";
import { artifactValueType } from "./artifacts/contents.ts";
import { declareArtifactTypes } from "./artifacts/members.ts";
import { dynamicValueType, resolvedDynamicValueType } from "./dynamic/action.ts";
import { dynamicAttrType, dynattrsNamespace } from "./dynamic/attributes.ts";
import { dynamicActionsCallableType, dynamicActionsFunction, dynamicActionsType } from "./dynamic/callable.ts";
import { errorContextType, subErrorType } from "./errors/handler.ts";
import { installInfo, portableCopyInfo, templatePlaceholderInfo } from "./providers/standard.ts";
import {
  externalRunnerTestInfo,
  internalRunnerTestInfo,
  localResourceInfo,
  requiredTestLocalResourceType,
} from "./providers/testing.ts";
import { validationInfo, validationSpecType } from "./providers/validation.ts";
import { workerInfo, workerRunInfo } from "./providers/workers.ts";
import { contextType, pluginsType } from "./rules/context.ts";
import { dependencyType } from "./rules/dependency.ts";
import { setDefinitionType, transitiveSetFunction } from "./sets/definition.ts";
import { setTypes } from "./sets/views.ts";

// These members use types that are declared after their own, so they are added once all types exist.
declareDownloadMethods();
declareRunMethod();
declareAnonMethods();
declareWriteMethods();
declareArtifactTypes();

export const analysisGlobals: readonly Member[] = [
  contextType,
  actionsType,
  pluginsType,
  dependencyType,
  artifactType,
  outputArtifactType,
  artifactValueType,
  cmdArgsType,
  commandLineInputsType,
  stringWithMacrosType,
  writeJsonCliArgsType,
  artifactTagType,
  taggedCommandLineType,
  taggedValueType,
  assembledDirNamespace,
  assembledDirEntryType,
  digestConfigType,
  errorContextType,
  subErrorType,
  transitiveSetFunction,
  setDefinitionType,
  ...setTypes,
  dynamicActionsFunction("actions"),
  dynattrsNamespace,
  dynamicAttrType,
  dynamicActionsCallableType,
  dynamicActionsType,
  dynamicValueType,
  resolvedDynamicValueType,
  anonTargetType,
  anonTargetsType,
  promiseType,
  promiseArtifactType,
  defaultInfo,
  runInfo,
  templatePlaceholderInfo,
  workerInfo,
  workerRunInfo,
  validationInfo,
  validationSpecType,
  externalRunnerTestInfo,
  internalRunnerTestInfo,
  localResourceInfo,
  requiredTestLocalResourceType,
  installInfo,
  portableCopyInfo,
];
