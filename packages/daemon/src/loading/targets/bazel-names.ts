// Tells someone who comes from Bazel what its rules and attributes are called here.

import { UserError } from "@bk/diagnostics";

const RULES = new Map(
  Object.entries({
    cc_binary: "cxx_binary",
    cc_import: "prebuilt_cxx_library",
    cc_library: "cxx_library",
    cc_shared_library: "cxx_library",
    cc_test: "cxx_test",
    container_image: "oci_image",
    exports_files: "export_file",
    java_import: "prebuilt_jar",
    js_binary: "ts_binary",
    js_library: "ts_library",
    js_test: "ts_test",
    nodejs_binary: "ts_binary",
    npm_link_all_packages: "npm_packages",
    pkg_tar: "tar_file",
    pkg_zip: "zip_file",
    py_binary: "python_binary",
    py_import: "prebuilt_python_library",
    py_library: "python_library",
    py_test: "python_test",
    rust_proc_macro: "rust_library(proc_macro = True)",
    rust_shared_library: 'rust_library(crate_types = ["cdylib"])',
    rust_static_library: 'rust_library(crate_types = ["staticlib"])',
    sh_library: "filegroup",
    ts_project: "ts_library",
  }),
);

/** The first that the rule has is meant. */
const ATTRIBUTES = new Map(
  Object.entries({
    alwayslink: ["link_whole"],
    copts: ["compiler_flags"],
    crate_features: ["features"],
    crate_name: ["crate"],
    data: ["resources"],
    defines: ["exported_preprocessor_flags", "preprocessor_flags"],
    embedsrcs: ["embed_srcs"],
    exports: ["exported_deps"],
    hdrs: ["exported_headers", "headers"],
    importpath: ["package_name"],
    includes: ["public_include_directories", "include_directories"],
    javacopts: ["extra_arguments"],
    jvm_flags: ["vm_args", "java_args_for_run_info"],
    linkopts: ["exported_linker_flags", "linker_flags"],
    local_defines: ["preprocessor_flags"],
    proc_macro_deps: ["deps"],
    tags: ["labels"],
  }),
);

/** The second is for `native.cc_binary`. */
const UNKNOWN_NAME = /^`(\w+)` is not defined$|^a value of type `struct` has no attribute `(\w+)`$/;
const RULE_SET = /^@(\w+_)?rules_\w+\/\//;

export function withBazelRule(error: unknown): unknown {
  if (!(error instanceof UserError)) return error;
  const remedy = adviseOnBazelName(error.message);
  return remedy ? error.with({ remedy }) : error;
}

/** For the message that a name is unknown. */
export function adviseOnBazelName(message: string): string | undefined {
  const [, bare, member] = UNKNOWN_NAME.exec(message) ?? [];
  const own = bare === "attr" ? "attrs" : RULES.get(bare ?? member);
  return own && `that is Bazel's name: did you mean \`${own}\`?`;
}

export function adviseOnBazelAttribute(name: string, known: readonly string[]): string | undefined {
  const own = ATTRIBUTES.get(name)?.find((each) => known.includes(each));
  return own && `that is Bazel's name: did you mean \`${own}\`?`;
}

/** For a `load` that leads nowhere. */
export function adviseOnBazelLoad(module: string, names: readonly string[]): string | undefined {
  if (!RULE_SET.test(module)) return undefined;
  const renamed = names.flatMap((name) => (RULES.has(name) ? `\`${RULES.get(name)}\` for \`${name}\`` : []));
  const write = renamed.length > 0 ? `, and write ${renamed.join(", ")}` : "";
  return `those are Bazel's rules, and bk's need no \`load\`: remove it${write}`;
}
