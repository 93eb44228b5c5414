// The Starlark values that define execution platforms, and say where and how their commands run.

import { type Args, fail, NativeType, p, StarlarkObject, str, type TypeInfo, t } from "@bk/starlark";
import { targetLabelType } from "../../loading/globals/labels.ts";
import { builtinProvider, type InstanceOf } from "../../loading/providers/index.ts";
import { Configuration, type Constraint } from "../platforms/configuration.ts";
import type { ExecutionPlatform, ExecutorConfig, RemoteConfig } from "../platforms/execution-platform.ts";
import { configurationInfo, constraintsOfPlatform } from "./providers.ts";

class ExecutorConfigValue extends StarlarkObject {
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
const size = p.named(t.noneOr(t.int)).default(null);
const NO_EFFECT = "Has no effect.";
const ignoredSwitch = off.doc(NO_EFFECT);
const ignoredNumber = p.named(t.noneOr(t.bigInt)).default(null).doc(NO_EFFECT);
const ignored = p.named(t.any).default(null).doc(NO_EFFECT);

const params = {
  local_enabled: p.named(t.bool).doc("Whether commands may run on this machine."),
  remote_enabled: p.named(t.bool).doc("Whether commands may run remotely."),
  remote_cache_enabled: p
    .named(t.noneOr(t.bool))
    .default(null)
    .doc("Whether results are looked up in the remote cache. By default, as `remote_enabled`."),
  remote_execution_properties: p
    .named(t.noneOr(t.dict(t.string, t.any)))
    .default(null)
    .doc("What the server chooses a worker by, such as `container-image`. They are part of every remote key."),
  use_windows_path_separators: ignoredSwitch,
  use_persistent_workers: off.doc("Whether a command with a `WorkerInfo` runs in a worker on this machine."),
  allow_cache_uploads: off.doc("Whether results of this machine may go to the remote cache."),
  max_cache_upload_mebibytes: size.doc("Larger results do not."),
  use_limited_hybrid: off.doc("Where both places are allowed, a command is tried in only one."),
  allow_limited_hybrid_fallbacks: off.doc("Even so, it runs here when the server fails."),
  allow_hybrid_fallbacks_on_failure: off.doc("Where there is a fallback, it is also taken when the command fails."),
  remote_execution_max_input_files_mebibytes: size.doc("A command with larger inputs cannot run remotely."),
  remote_dep_file_cache_enabled: ignoredSwitch,
  use_bazel_protocol_remote_persistent_workers: ignoredSwitch,
  experimental_low_pass_filter: ignoredSwitch,
  remote_execution_queue_time_threshold_s: ignoredNumber,
  remote_execution_resource_units: ignoredNumber,
  priority: ignoredNumber,
  remote_execution_action_key: ignored,
  remote_execution_use_case: ignored,
  remote_output_paths: ignored,
  remote_execution_dependencies: ignored,
  remote_execution_gang_workers: ignored,
  remote_execution_dynamic_image: ignored,
  meta_internal_extra_params: ignored,
  network_access: ignored,
};

type Given = Args<typeof params>;

export const commandExecutorConfigType: NativeType<ExecutorConfigValue> = new NativeType<ExecutorConfigValue>({
  name: "CommandExecutorConfig",
  doc: "How the commands of an execution platform are run.",
}).callable(
  { params },
  (given) =>
    new ExecutorConfigValue({
      localEnabled: given.local_enabled,
      usePersistentWorkers: given.use_persistent_workers,
      remote: given.remote_enabled || given.remote_cache_enabled !== null ? readRemote(given) : undefined,
    }),
);

function readRemote(given: Given): RemoteConfig {
  const readsCache = given.remote_cache_enabled ?? given.remote_enabled;
  const fallsBack = !given.use_limited_hybrid || given.allow_limited_hybrid_fallbacks;
  const properties = given.remote_execution_properties?.entries() ?? [];
  return {
    executes: given.remote_enabled,
    readsCache,
    uploads: given.allow_cache_uploads && (readsCache || given.remote_enabled),
    properties: properties.map(([name, value]) => [name, str(value)] as const).sort(([a], [b]) => (a < b ? -1 : 1)),
    fallsBack,
    fallsBackOnFailure: fallsBack && given.allow_hybrid_fallbacks_on_failure,
    maxUploadBytes: bytesOf(given, "max_cache_upload_mebibytes"),
    maxInputBytes: bytesOf(given, "remote_execution_max_input_files_mebibytes"),
  };
}

function bytesOf(given: Given, name: keyof Given & `${string}_mebibytes`): number | undefined {
  const mebibytes = given[name];
  if (mebibytes !== null && mebibytes < 0) fail(`\`${name}\` cannot be negative`);
  return mebibytes === null ? undefined : mebibytes * 1024 * 1024;
}

// The providers that define execution platforms.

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
