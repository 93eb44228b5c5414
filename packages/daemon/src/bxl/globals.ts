// The names that BXL adds. Every file has them, since a .bzl file may serve both rules and scripts.

import { builtin, type Member, namespace, p, t } from "@bk/starlark";
import { dynamicActionsFunction } from "../analysis/dynamic/callable.ts";
import { ActionErrorContext } from "../analysis/errors/handler.ts";
import { cliArgsNamespace, cliArgType } from "./cli/declarations.ts";
import { bxlActionsType } from "./context/actions.ts";
import { auditType } from "./context/audit.ts";
import { scriptContextType } from "./context/context.ts";
import { ensuredArtifactType, ensuredGroupType } from "./context/ensured.ts";
import { filesystemType } from "./context/filesystem.ts";
import { lazyContextType } from "./context/lazy.ts";
import { outputType } from "./context/output.ts";
import { aqueryType, cqueryType, lazyCqueryType, lazyUqueryType, uqueryType } from "./context/query-contexts.ts";
import { universeType } from "./context/universe.ts";
import { commonFunctions, instantType, namespacedFunctions } from "./functions.ts";
import { mainFunction } from "./main.ts";
import { actionAttrType, actionNodeType, actionSetType, actionType } from "./values/action-nodes.ts";
import { attrType, selectConcatType, selectDictType } from "./values/attributes.ts";
import { fileNodeType, fileSetType } from "./values/files.ts";
import { lazyType } from "./values/lazy.ts";
import {
  configuredNodeType,
  configuredSetType,
  lazyAttrsType,
  lazyResolvedAttrsType,
  unconfiguredNodeType,
  unconfiguredSetType,
} from "./values/nodes.ts";
import { analysisResultType, buildResultType, errorType, resultType } from "./values/results.ts";

const types = [
  [scriptContextType, outputType, filesystemType, auditType, bxlActionsType, universeType, cliArgType, instantType],
  [uqueryType, cqueryType, aqueryType, lazyContextType, lazyUqueryType, lazyCqueryType, lazyType],
  [unconfiguredNodeType, configuredNodeType, unconfiguredSetType, configuredSetType, fileNodeType, fileSetType],
  [attrType, lazyAttrsType, lazyResolvedAttrsType, selectDictType, selectConcatType],
  [actionType, actionAttrType, actionNodeType, actionSetType],
  [analysisResultType, buildResultType, resultType, errorType, ensuredArtifactType, ensuredGroupType],
].flat();

export const bxlGlobals: readonly Member[] = [
  mainFunction("bxl_main"),
  cliArgsNamespace,
  ...commonFunctions,
  namespace({ name: "bxl", doc: "The types and functions of scripts." }, [
    ...types.map((type): Member => [type.name.slice("bxl.".length), type]),
    mainFunction("main"),
    cliArgsNamespace,
    dynamicActionsFunction("bxl_ctx"),
    ...commonFunctions,
    ...namespacedFunctions,
  ]),
];

export const bxlInternals: readonly Member[] = [
  builtin(
    {
      name: "new_test_action_error_ctx",
      doc: "An `ActionErrorCtx`, with which a script can test an `error_handler`.",
      params: { stderr: p.named(t.string).default(""), stdout: p.named(t.string).default("") },
    },
    ({ stderr, stdout }) => new ActionErrorContext({ stderr, stdout, outputs: new Map() }),
  ),
];
