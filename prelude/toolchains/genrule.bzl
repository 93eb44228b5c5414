# Has no effect: `genrule` needs only bash.

load("//common:inert.bzl", "inert_toolchain")

system_genrule_toolchain = inert_toolchain()
