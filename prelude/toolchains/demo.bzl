# Toolchains that take their tools from PATH. A tool is looked for only when an action needs it.

load("//tests:test_toolchain.bzl", "noop_test_toolchain")
load(":android.bzl", "system_android_toolchain")
load(":cxx.bzl", "system_cxx_toolchain")
load(":genrule.bzl", "system_genrule_toolchain")
load(":go.bzl", "system_go_toolchain")
load(":java.bzl", "system_java_toolchain")
load(":python.bzl", "system_python_bootstrap_toolchain", "system_python_toolchain")
load(":remote_test_execution.bzl", "remote_test_execution_toolchain")
load(":rust.bzl", "system_rust_toolchain")
load(":zip_file.bzl", "zip_file_toolchain")

_TOOLCHAINS = {
    "android": system_android_toolchain,
    "cxx": system_cxx_toolchain,
    "genrule": system_genrule_toolchain,
    "go": system_go_toolchain,
    "java": system_java_toolchain,
    "python": system_python_toolchain,
    "python_bootstrap": system_python_bootstrap_toolchain,
    "remote_test_execution": remote_test_execution_toolchain,
    "rust": partial(system_rust_toolchain, default_edition = "2021"),
    "test": noop_test_toolchain,
    "zip_file": zip_file_toolchain,
}

def system_demo_toolchains():
    """Declares each toolchain that the build file has not declared above the call."""
    for name, toolchain in _TOOLCHAINS.items():
        if not rule_exists(name):
            toolchain(name = name, visibility = ["PUBLIC"])
