// The providers that define execution platforms.

import { p, t } from "@bk/starlark";
import { targetLabelType } from "../../loading/globals/labels.ts";
import { builtinProvider, type InstanceOf } from "../../loading/providers/index.ts";
import { Configuration, type Constraint } from "../platforms/configuration.ts";
import type { ExecutionPlatform } from "../platforms/execution-platform.ts";
import { commandExecutorConfigType } from "./executor-config.ts";
import { configurationInfo, constraintsOfPlatform } from "./providers.ts";

export const executionPlatformInfo = builtinProvider(
  {
    name: "ExecutionPlatformInfo",
    doc: "A place where commands can run.",
    fields: {
      label: p.named(targetLabelType).doc("Names the platform and its configuration."),
      configuration: p.named(configurationInfo).doc("What tools are built for, and `exec_compatible_with` looks at."),
      executor_config: p.named(commandExecutorConfigType),
    },
  },
  ({ label, configuration }) => constraintsOfPlatform(label.label.toString(), configuration),
);

export const executionPlatformRegistrationInfo = builtinProvider({
  name: "ExecutionPlatformRegistrationInfo",
  doc: "The project's execution platforms. `[build] execution_platforms` names the target that has it.",
  fields: {
    platforms: p.named(t.list(executionPlatformInfo)).doc("In order of preference."),
    fallback: p
      .named(t.union(t.none, t.oneOf("error", "use_unspecified"), executionPlatformInfo))
      .default(null)
      .doc("For a target that none suits. By default it has no platform, and fails only if it needs one."),
    exec_marker_constraint: p
      .named(t.noneOr(t.string))
      .default(null)
      .doc("The label of a constraint value that is added to every platform."),
  },
});

export function toExecutionPlatform(
  info: InstanceOf<typeof executionPlatformInfo>,
  marker: Constraint | undefined,
): ExecutionPlatform {
  const id = info.field("label").label.toString();
  const own = constraintsOfPlatform(id, info.field("configuration"));
  const constraints = marker ? [...own.filter(({ setting }) => setting !== marker.setting), marker] : own;
  return {
    id,
    configuration: Configuration.of(id, constraints, marker !== undefined),
    executor: info.field("executor_config").config,
  };
}
