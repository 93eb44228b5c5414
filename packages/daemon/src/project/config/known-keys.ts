// The keys that bk and its prelude read. A key that is missing here gets a warning that it has no effect.

import { ecosystemConfigKeys } from "@bk/ecosystems/index.ts";

/** Every key of these sections is read, or gets a warning where it is read. */
const WHOLE_SECTIONS = /^(alias|buck2_re_client|external_cell_.+)$/;

const KEYS = new Map<string, readonly string[]>(
  Object.entries({
    bk: [
      "action_env",
      "allow_unused_keys",
      "cache_size",
      "default_modifiers",
      "observe_ignore",
      "observe_reads",
      "otlp",
      // It has no effect, but projects have it, and it was never worth a warning.
      "receipt_threshold",
      "remote_cache",
      "remote_cache_read_only",
      "remote_executor",
      "sandbox",
      "store_plans",
    ],
    buck2: [
      "action_has_content_based_path_default",
      "create_unhashed_links",
      "declare_output_has_content_based_path_default",
      "default_allow_cache_upload",
      "dep_only_incompatible_info",
      "detailed_aggregated_metrics",
      "directories_to_allow_relative_paths",
      "disable_starlark_types",
      "error_on_dep_only_incompatible",
      "error_on_dep_only_incompatible_excluded",
      "file_watcher",
      "infer_target_names",
      "log_configured_graph_size",
      "materializations",
      "retained_event_logs",
      "starlark_max_callstack_size",
      "test_builds_targets",
    ],
    build: ["execution_platforms"],
    build_report: ["print_unconfigured_section"],
    buildfile: ["includes", "name", "name_v2", "package_includes"],
    http: ["connect_timeout_ms", "max_redirects", "read_timeout_ms"],
    parser: ["target_platform_detector_spec"],
    project: ["ide", "ignore", "package_boundary_exceptions"],
    android: [
      ...["aapt2", "android_jar", "apksigner", "build_tools_version", "compile_sdk_version", "core_lambda_stubs"],
      ...["d8_jar", "dx_jar", "framework_resources", "sdk_path", "zipalign"],
    ],
    java: ["extra_arguments", "java_home", "source_level", "src_roots", "target_level"],
    tools: ["java", "javac"],
  }),
);
const OF_ECOSYSTEMS = ecosystemConfigKeys();
for (const { bySection } of OF_ECOSYSTEMS) {
  for (const [section, keys] of Object.entries(bySection)) KEYS.set(section, [...keysOf(section), ...keys]);
}

export function isRead(section: string, key: string): boolean {
  const isOfEcosystem = OF_ECOSYSTEMS.some(({ wholeSections }) => wholeSections.includes(section));
  return isOfEcosystem || WHOLE_SECTIONS.test(section) || keysOf(section).includes(key);
}

export function keysOf(section: string): readonly string[] {
  return KEYS.get(section) ?? [];
}
