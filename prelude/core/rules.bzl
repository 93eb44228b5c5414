# The rules that belong to no language.

load(":alias.bzl", "alias", "configured_alias_macro", "toolchain_alias", "versioned_alias")

CORE_RULES = {
    "alias": alias,
    "configured_alias": configured_alias_macro,
    "toolchain_alias": toolchain_alias,
    "versioned_alias": versioned_alias,
}
