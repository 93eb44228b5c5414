# Has no effect: tests run on this machine.

load("//common:inert.bzl", "inert_toolchain")

remote_test_execution_toolchain = inert_toolchain("default_profile", "default_run_as_bundle", "profiles")
