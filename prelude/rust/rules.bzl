# Rust libraries, procedural macros, programs and tests.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "toolchain_attr")
load("//common:languages.bzl", "RUST")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//toolchains:cxx.bzl", "CxxToolchainInfo", "LINK_STYLES")
load("//toolchains:rust.bzl", "EDITION_ATTR", "RustToolchainInfo")
load(":compile.bzl", "CrateSet", "NativeSet", "RustLibraryInfo", "compile_crate", "crate_coverage", "crate_name", "crate_sources", "linker_args", "native_deps", "rust_deps")

def _library(ctx: AnalysisContext, sources: (Artifact, str), extension: str, flags: list, for_host: bool) -> CrateSet:
    out = ctx.actions.declare_output("host" if for_host else "target", "lib" + crate_name(ctx) + extension)
    compile_crate(ctx, out, sources, flags, for_host)
    return ctx.actions.tset(CrateSet, value = out, children = [crates for _, crates in rust_deps(ctx, for_host)])

def _rust_library(ctx: AnalysisContext) -> list[Provider]:
    sources = crate_sources(ctx, ["lib.rs"])
    if ctx.attrs.proc_macro:
        extension = ".dylib" if host_info().os.is_macos else ".so"
        link_flags, _ = linker_args(ctx, "host/macro")
        host = _library(ctx, sources, extension, ["--crate-type=proc-macro", "--extern=proc_macro", link_flags], for_host = True)
        target, native = host, ctx.actions.tset(NativeSet)
    else:
        target, native = _library(ctx, sources, ".rlib", ["--crate-type=rlib"], for_host = False), native_deps(ctx)
        crosses = ctx.attrs._rust_toolchain[RustToolchainInfo].target_triple != None
        host = _library(ctx, sources, ".rlib", ["--crate-type=rlib"], for_host = True) if crosses else target
    info = RustLibraryInfo(crate = crate_name(ctx), host = host, native = native, target = target)
    return [DefaultInfo(target.value), RUST, info] + crate_coverage(ctx)

def _executable(ctx: AnalysisContext, usual_roots: list[str], flags: list) -> (list[Provider], cmd_args):
    name = crate_name(ctx)
    out = ctx.actions.declare_output(name)
    link_flags, needed = linker_args(ctx, name)
    compile_crate(ctx, out, crate_sources(ctx, usual_roots), flags + link_flags)
    outputs = DefaultInfo(out.with_associated_artifacts(needed), other_outputs = needed)
    return [outputs, RUST] + crate_coverage(ctx, out), cmd_args(out, hidden = needed)

def _rust_binary(ctx: AnalysisContext) -> list[Provider]:
    providers, command = _executable(ctx, ["main.rs"], ["--crate-type=bin", ctx.attrs._rust_toolchain[RustToolchainInfo].binary_flags])
    return providers + [RunInfo(command)]

def _rust_test(ctx: AnalysisContext) -> list[Provider]:
    harness = ["--test"] if ctx.attrs.framework else ["--crate-type=bin", "--cfg=test"]
    providers, command = _executable(ctx, ["main.rs", "lib.rs"], harness + ctx.attrs._rust_toolchain[RustToolchainInfo].test_flags)
    wrapper = ["sh", ctx.attrs._require_tests] if ctx.attrs.framework else []
    return providers + test_providers(ctx, "rust", command, ctx.attrs.run_env, wrapper, "rust" if ctx.attrs.framework else None, providers)

_FLAGS = attrs.list(attrs.arg(), default = [])
_VARIABLES = attrs.dict(attrs.string(), attrs.arg(), default = {})

_CRATE_ATTRS = COMMON_ATTRS | {
    "crate": attrs.option(attrs.string(), default = None),
    "crate_root": attrs.option(attrs.string(), default = None),
    "deps": attrs.list(attrs.dep(), default = []),
    "edition": EDITION_ATTR,
    "env": _VARIABLES,
    "features": attrs.list(attrs.string(), default = []),
    "link_style": attrs.enum(LINK_STYLES, default = "static_pic"),
    "linker_flags": _FLAGS,
    "mapped_srcs": attrs.dict(attrs.source(allow_directory = True), attrs.string(), default = {}),
    "named_deps": attrs.one_of(attrs.dict(attrs.string(), attrs.dep()), attrs.list(attrs.tuple(attrs.string(), attrs.dep())), default = {}),
    "rustc_flags": _FLAGS,
    "srcs": attrs.list(attrs.source(allow_directory = True), default = []),
    "_cxx_toolchain": toolchain_attr("cxx", CxxToolchainInfo),
    "_rust_toolchain": toolchain_attr("rust", RustToolchainInfo),
} | ignored_attrs("incremental_enabled", "rustdoc_flags")

rust_library = rule(impl = _rust_library, supports_incoming_transition = True, attrs = _CRATE_ATTRS | {
    "proc_macro": attrs.bool(default = False),
} | ignored_attrs("doc_deps", "doc_env", "doc_named_deps", "doctests", "preferred_linkage"))

rust_binary = rule(impl = _rust_binary, supports_incoming_transition = True, attrs = _CRATE_ATTRS)

rust_test = rule(impl = _rust_test, supports_incoming_transition = True, attrs = _CRATE_ATTRS | TEST_ATTRS | {
    "framework": attrs.bool(default = True),
    "run_env": _VARIABLES,
    "_require_tests": attrs.default_only(attrs.source(default = "prelude//rust:require_tests.sh")),
})

RUST_RULES = {"rust_binary": rust_binary, "rust_library": rust_library, "rust_test": rust_test}
