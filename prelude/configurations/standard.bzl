# The operating systems and processors, each of which has three spellings, such as
# `prelude//os:linux`, `prelude//os/constraints:linux` and `prelude//os/constraints:os[linux]`.

load(":rules.bzl", "config_setting", "configuration_alias", "constraint")

_VALUES = {
    "cpu": "arm32 arm64 arm64_32 riscv64 wasm32 x86_32 x86_64 unspecified".split(),
    "os": "android freebsd fuchsia illumos iphoneos linux macos netbsd none tvos wasi watchos windows unspecified".split(),
}

def standard_constraint(name: str):
    """Declares the constraint `os` or `cpu`, and an alias for each of its values."""
    constraint(name = name, default = "unspecified", values = _VALUES[name], visibility = ["PUBLIC"])
    for value in _VALUES[name]:
        configuration_alias(name = value, actual = ":{}[{}]".format(name, value), visibility = ["PUBLIC"])

def standard_conditions(name: str):
    """Declares a condition for each value of the constraint `os` or `cpu`."""
    for value in _VALUES[name]:
        actual = "prelude//{0}/constraints:{0}[{1}]".format(name, value)
        config_setting(name = value, constraint_values = [actual], visibility = ["PUBLIC"])
