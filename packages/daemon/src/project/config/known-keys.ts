// The keys that bk and its prelude read, and the warnings for settings that are valid but miss their aim.

import { type Diagnostic, didYouMean } from "@bk/diagnostics";
import { ecosystemConfigKeys } from "@bk/ecosystems/index.ts";
import { isSecretName } from "../../events/secrets.ts";
import { type BuckConfig, type ConfigEntry, splitList } from "./buckconfig.ts";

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

function keysOf(section: string): readonly string[] {
  return KEYS.get(section) ?? [];
}

// Finds what people type in a config that is valid, and yet does not do what they meant.

/** No rule has a reason to read these, so a key that bk does not read either does nothing. */
const TOOL_SECTIONS = ["bk", "import", "buck2"];
const LIST_OF_PATHS = /^(project\.(ignore|package_boundary_exceptions)|buildfile\.name(_v2)?|java\.src_roots)$/;

type Slip = readonly [found: string, remedy: string];

/** As in Buck2, all of these are part of the value, which is also what `read_config` has to return. */
const STRAY_TEXT: readonly (readonly [RegExp, Slip])[] = [
  // `#*#` is the pattern of Emacs's files.
  [/(^|[\s,])[#;](?!\*)|[^*]#\s|\s\/\/\s/, ["a comment", "move the comment to a line of its own"]],
  [/(^|[\s,[])["'“”‘’]/, ["quotes", "write the value without them"]],
  [/^\s|\s$/, ["a space at its start or end", "remove the space"]],
  [/;$/, ["a `;` at its end", "remove it"]],
];

/** `exists` takes a path in the config's cell. */
export function findStrayText(config: BuckConfig, exists: (path: string) => boolean): Diagnostic[] {
  const warnings: Diagnostic[] = [];
  for (const [section, entries] of config.sections) {
    for (const [key, entry] of entries) {
      if (entry.isDefault || !isRead(section, key)) continue;
      const stray = STRAY_TEXT.find(([pattern]) => pattern.test(entry.value));
      const [found, remedy] = stray?.[1] ?? findMissingComma(`${section}.${key}`, entry.value, exists) ?? [];
      if (found === undefined) continue;
      const message = `\`${section}.${key}\` has ${found}, which bk takes as part of the value`;
      warnings.push({ message, remedy, ...origin(section, key, entry) });
    }
  }
  return warnings;
}

/** A path may have a space in it, so that alone is no mistake. */
function findMissingComma(name: string, value: string, exists: (path: string) => boolean): Slip | undefined {
  if (!LIST_OF_PATHS.test(name)) return undefined;
  const isSeveral = (item: string): boolean => {
    const words = item.split(/[\s;]+/);
    if (words.length === 1 || exists(item)) return false;
    return name.startsWith("buildfile") || words.some((word, index) => exists(word) || (index > 0 && word[0] === "*"));
  };
  const item = splitList(value).find(isSeveral);
  return item === undefined ? undefined : [`a space or \`;\` in \`${item}\``, "separate the items with commas"];
}

/** Of the root cell's config, the only one in which bk looks for these sections. */
export function findUnusedKeys(config: BuckConfig): Diagnostic[] {
  const allowed = config.get("bk", "allow_unused_keys")?.split(/[\s,]+/) ?? [];
  const warnings: Diagnostic[] = [];
  for (const [section, entries] of config.sections) {
    for (const [key, entry] of entries) {
      const remedy = isRead(section, key) ? undefined : adviseOnUnused(config, section, key);
      if (remedy === undefined || allowed.includes(`${section}.${key}`)) continue;
      warnings.push({ message: `\`${section}.${key}\` has no effect in bk`, remedy, ...origin(section, key, entry) });
    }
  }
  return warnings;
}

/** Undefined for a key that may be meant for the project's own rules. */
function adviseOnUnused(config: BuckConfig, writtenSection: string, written: string): string | undefined {
  const [section, key] = [writtenSection, written].map((name) => name.toLowerCase().replaceAll("-", "_"));
  if (keysOf(section).includes(key)) return `did you mean \`[${section}] ${key}\`?`;
  if (config.get("import", section) !== undefined) return didYouMean(key, keysOf(section));
  if (!TOOL_SECTIONS.includes(section)) return undefined;
  const home = TOOL_SECTIONS.find((each) => isRead(each, key));
  if (home) return `move it to \`[${home}]\``;
  return (
    didYouMean(key, keysOf(section)) ??
    `remove it, or keep it without this warning by adding \`${writtenSection}.${written}\` to \`[bk] allow_unused_keys\``
  );
}

/** The line is not quoted if it may hold a credential. */
function origin(section: string, key: string, { place, raw }: ConfigEntry): Pick<Diagnostic, "place" | "context"> {
  if (!place) return { context: ["it was set on the command line"] };
  const isPrivate = section === "buck2_re_client" || isSecretName(key) || /:\/\/.*[@?]/.test(raw);
  return { place: isPrivate ? { file: place.file, line: place.line } : place };
}
