# The prelude's entry point. Each member of `native` is a global in BUCK files, and `native.NAME` in .bzl files.

load("//android:rules.bzl", "ANDROID_RULES")
load("//common:unavailable.bzl", "UNAVAILABLE_RULES")
load("//configurations:rules.bzl", "CONFIGURATION_RULES")
load("//core:rules.bzl", "CORE_RULES")
load("//cxx:rules.bzl", "CXX_RULES")
load("//go:rules.bzl", "GO_RULES")
load("//java:rules.bzl", "JAVA_RULES")
load("//python:rules.bzl", "PYTHON_RULES")
load("//rust:rules.bzl", "RUST_RULES")
load("//ship:rules.bzl", "SHIP_RULES")
load("//typescript:rules.bzl", "TYPESCRIPT_RULES")

# Each group is a dict from a name to a rule or a macro. A later group wins.
_GROUPS = [
    {name: getattr(__buck2_builtins__, name) for name in dir(__buck2_builtins__)},
    UNAVAILABLE_RULES,
    ANDROID_RULES,
    CONFIGURATION_RULES,
    CORE_RULES,
    CXX_RULES,
    GO_RULES,
    JAVA_RULES,
    PYTHON_RULES,
    RUST_RULES,
    SHIP_RULES,
    TYPESCRIPT_RULES,
]

native = struct(**{name: member for group in _GROUPS for name, member in group.items()})
