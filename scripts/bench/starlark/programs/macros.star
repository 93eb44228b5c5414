# Layers of macros that pass keyword arguments down to rules.

def _rule(targets, kind, name, srcs = [], deps = [], labels = [], visibility = None, **attrs):
    if name in targets:
        fail("two targets are named " + name)
    targets[name] = dict(kind = kind, srcs = srcs, deps = deps, labels = labels, visibility = visibility or [], **attrs)

def _warning_flags(strict = False, extra = None):
    flags = ["-Wall", "-Wextra"]
    if strict:
        flags.append("-Werror")
    return flags + (extra or [])

def _base_library(targets, name, compiler_flags = [], strict = True, labels = [], **kwargs):
    kwargs.setdefault("link_style", "static")
    _rule(
        targets,
        kind = "cxx_library",
        name = name,
        compiler_flags = _warning_flags(strict = strict, extra = compiler_flags),
        labels = labels + ["generated"],
        **kwargs
    )

def _unit_test(targets, name, library, timeout = 60, **kwargs):
    deps = kwargs.pop("deps", []) + [":" + library, "//third-party/gtest:gtest"]
    _rule(targets, kind = "cxx_test", name = name, deps = deps, timeout = timeout, **kwargs)

def library(targets, name, srcs, headers = None, deps = [], test_srcs = [], public = False, owner = None, **kwargs):
    labels = ["owner:" + owner] if owner else []
    _base_library(
        targets,
        name = name,
        srcs = srcs,
        exported_headers = headers or [],
        deps = deps,
        labels = labels,
        visibility = ["PUBLIC"] if public else None,
        **kwargs
    )
    for src in test_srcs:
        _unit_test(targets, name = name + "-" + src.removesuffix(".cpp"), library = name, srcs = [src], labels = labels)

def package(number):
    targets = {}
    for index in range(10):
        name = "lib{}".format(index)
        library(
            targets,
            name = name,
            srcs = [name + ".cpp", "util.cpp"],
            headers = [name + ".h"],
            deps = ["//base:base", "//p{}:lib0".format(number // 2)],
            test_srcs = ["fast_test.cpp", "slow_test.cpp"] if index % 3 == 0 else [],
            public = index == 0,
            owner = "team" if number % 2 else None,
            compiler_flags = ["-O2"],
            strict = index % 4 != 0,
        )
    return targets

def main(size):
    total = 0
    targets = {}
    for number in range(size):
        targets = package(number)
        for attrs in targets.values():
            total += len(attrs) + len(attrs["deps"]) + len(attrs["labels"]) + len(attrs.get("compiler_flags", []))
    return [total, targets]
