# The rules that belong to no language.

load(":alias.bzl", "alias", "configured_alias_macro", "toolchain_alias", "versioned_alias")
load(":commands.bzl", "command_alias_macro", "sh_binary", "sh_test", "test_suite_macro")
load(":downloads.bzl", "http_archive", "http_file", "remote_file")
load(":files.bzl", "export_file_macro", "filegroup", "zip_file")
load(":genrule.bzl", "genrule")

CORE_RULES = {
    "alias": alias,
    "command_alias": command_alias_macro,
    "configured_alias": configured_alias_macro,
    "export_file": export_file_macro,
    "filegroup": filegroup,
    "genrule": genrule,
    "http_archive": http_archive,
    "http_file": http_file,
    "remote_file": remote_file,
    "sh_binary": sh_binary,
    "sh_test": sh_test,
    "test_suite": test_suite_macro,
    "toolchain_alias": toolchain_alias,
    "versioned_alias": versioned_alias,
    "zip_file": zip_file,
}
