# The toolchain of the Rust rules.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs")

EDITION_ATTR = attrs.option(attrs.enum(["2015", "2018", "2021", "2024"]), default = None)

RustToolchainInfo = provider(fields = {
    "binary_flags": list,
    "clippy": cmd_args,
    "clippy_toml": Artifact | None,
    "compiler": cmd_args,
    "default_edition": str | None,
    "env": dict,
    # An output that changes with the compiler, for commands that start it through another program.
    "fingerprint": Artifact,
    "flags": list,
    "rustdoc": cmd_args,
    "rustdoc_flags": list,
    "target_triple": str | None,
    "test_flags": list,
})

def _system_rust_toolchain(ctx: AnalysisContext) -> list[Provider]:
    compiler = cmd_args(ctx.attrs.compiler)
    fingerprint = ctx.actions.declare_output("libempty.rmeta")
    empty_crate = ["-", "--crate-type=lib", "--emit=metadata", "-o", fingerprint.as_output()]
    ctx.actions.run([compiler, empty_crate], category = "rustc_probe")
    levels = {"-A": ctx.attrs.allow_lints, "-W": ctx.attrs.warn_lints, "-D": ctx.attrs.deny_lints}
    return [DefaultInfo(), RustToolchainInfo(
        binary_flags = ctx.attrs.rustc_binary_flags,
        clippy = cmd_args(ctx.attrs.clippy_driver),
        clippy_toml = ctx.attrs.clippy_toml,
        compiler = compiler,
        default_edition = ctx.attrs.default_edition,
        env = {"RUSTC_BOOTSTRAP": "1"} if ctx.attrs.nightly_features else {},
        fingerprint = fingerprint,
        flags = [level + lint for level, lints in levels.items() for lint in lints] + ctx.attrs.rustc_flags,
        rustdoc = cmd_args(ctx.attrs.rustdoc),
        rustdoc_flags = ctx.attrs.rustdoc_flags,
        target_triple = ctx.attrs.rustc_target_triple,
        test_flags = ctx.attrs.rustc_test_flags,
    )]

_FLAGS = attrs.list(attrs.arg(), default = [])
_LINTS = attrs.list(attrs.string(), default = [])

system_rust_toolchain = rule(impl = _system_rust_toolchain, is_toolchain_rule = True, attrs = COMMON_ATTRS | {
    "allow_lints": _LINTS,
    "clippy_driver": attrs.arg(default = "clippy-driver"),
    "clippy_toml": attrs.option(attrs.source(), default = None),
    "compiler": attrs.arg(default = "rustc"),
    "default_edition": EDITION_ATTR,
    "deny_lints": _LINTS,
    "nightly_features": attrs.bool(default = True),
    "rustc_binary_flags": _FLAGS,
    "rustc_flags": _FLAGS,
    "rustc_target_triple": attrs.option(attrs.string(), default = None),
    "rustc_test_flags": _FLAGS,
    "rustdoc": attrs.arg(default = "rustdoc"),
    "rustdoc_flags": _FLAGS,
    "warn_lints": _LINTS,
} | ignored_attrs("doctests", "report_unused_deps"))
