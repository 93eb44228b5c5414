// `CommandExecutorConfig`, and the providers that define execution platforms.

import { NativeType, p, StarlarkObject, type TypeInfo, t } from "@bk/starlark";
import { targetLabelType } from "../../loading/globals/labels.ts";
import { builtinProvider, type InstanceOf } from "../../loading/providers/index.ts";
import { Configuration, type Constraint } from "../configuration.ts";
import type { ExecutionPlatform, ExecutorConfig } from "../execution-platform.ts";
import { configurationInfo, constraintsOfPlatform } from "./providers.ts";

export class ExecutorConfigValue extends StarlarkObject {
  constructor(readonly config: ExecutorConfig) {
    super();
  }

  get type(): TypeInfo {
    return commandExecutorConfigType;
  }

  override repr(): string {
    return `CommandExecutorConfig(${JSON.stringify(this.config)})`;
  }
}

const off = p.named(t.bool).default(false);
const NO_EFFECT = "Has no effect.";
const ignoredSwitch = off.doc(NO_EFFECT);
const ignoredNumber = p.named(t.noneOr(t.bigInt)).default(null).doc(NO_EFFECT);
const ignored = p.named(t.any).default(null).doc(NO_EFFECT);

export const commandExecutorConfigType: NativeType<ExecutorConfigValue> = new NativeType<ExecutorConfigValue>({
  name: "CommandExecutorConfig",
  doc: "How the commands of an execution platform are run.",
}).callable(
  {
    params: {
      local_enabled: p.named(t.bool).doc("Whether commands may run on this machine."),
      remote_enabled: p.named(t.bool).doc("Whether commands may run remotely. bk has no remote execution."),
      remote_cache_enabled: p.named(t.noneOr(t.bool)).default(null).doc(NO_EFFECT),
      remote_execution_properties: p
        .named(t.noneOr(t.dict(t.string, t.any)))
        .default(null)
        .doc(NO_EFFECT),
      use_windows_path_separators: ignoredSwitch,
      use_persistent_workers: off.doc("Whether a command with a `WorkerInfo` runs in a worker."),
      allow_cache_uploads: ignoredSwitch,
      remote_dep_file_cache_enabled: ignoredSwitch,
      use_limited_hybrid: ignoredSwitch,
      allow_limited_hybrid_fallbacks: ignoredSwitch,
      allow_hybrid_fallbacks_on_failure: ignoredSwitch,
      use_bazel_protocol_remote_persistent_workers: ignoredSwitch,
      experimental_low_pass_filter: ignoredSwitch,
      remote_execution_max_input_files_mebibytes: ignoredNumber,
      remote_execution_queue_time_threshold_s: ignoredNumber,
      remote_execution_resource_units: ignoredNumber,
      max_cache_upload_mebibytes: ignoredNumber,
      priority: ignoredNumber,
      remote_execution_action_key: ignored,
      remote_execution_use_case: ignored,
      remote_output_paths: ignored,
      remote_execution_dependencies: ignored,
      remote_execution_gang_workers: ignored,
      remote_execution_dynamic_image: ignored,
      meta_internal_extra_params: ignored,
      network_access: ignored,
    },
  },
  (args) =>
    new ExecutorConfigValue({
      localEnabled: args.local_enabled,
      usePersistentWorkers: args.use_persistent_workers,
    }),
);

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
