# Has no effect: where a test runs is decided as for any other command.

load("//common:inert.bzl", "inert_toolchain")

remote_test_execution_toolchain = inert_toolchain("default_profile", "default_run_as_bundle", "profiles")
