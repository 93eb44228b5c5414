# The load path that Meta's prelude has for the toolchain.

load("//toolchains:go.bzl", _system_go_toolchain = "system_go_toolchain")

system_go_toolchain = _system_go_toolchain
