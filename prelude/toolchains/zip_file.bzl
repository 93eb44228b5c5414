# Has no effect: `zip_file` brings its own tool.

load("//common:inert.bzl", "inert_toolchain")

zip_file_toolchain = inert_toolchain()
