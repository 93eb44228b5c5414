# Has no effect: `bk test` needs no toolchain.

load("//common:inert.bzl", "inert_toolchain")

noop_test_toolchain = inert_toolchain()
