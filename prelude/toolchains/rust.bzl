# The toolchain of the Rust rules.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional")

EDITIONS = ["2015", "2018", "2021", "2024"]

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

system_rust_toolchain = rule(
    impl = _system_rust_toolchain,
    doc = "The Rust compiler and its tools.",
    is_toolchain_rule = True,
    attrs = COMMON_ATTRS | {
        "allow_lints": optional.strings("Names of lints to allow."),
        "clippy_driver": attrs.arg(default = "clippy-driver", doc = "The program for `[clippy]`. Only bk has it."),
        "clippy_toml": optional.file("Clippy's settings."),
        "compiler": attrs.arg(default = "rustc", doc = "The compiler. Only bk has it."),
        "default_edition": attrs.option(
            attrs.enum(EDITIONS),
            default = None,
            doc = "For crates without an `edition`. `system_demo_toolchains` sets `2021`.",
        ),
        "deny_lints": optional.strings("Names of lints that are errors."),
        "nightly_features": attrs.bool(
            default = True,
            doc = "As in Buck2, a stable compiler accepts `#![feature]`. Not for derived targets.",
        ),
        "rustc_binary_flags": optional.args("Flags for binaries."),
        "rustc_flags": optional.args("Flags for all crates."),
        "rustc_target_triple": optional.string("The `--target`; by default the host. Not for derived targets."),
        "rustc_test_flags": optional.args("Flags for tests."),
        "rustdoc": attrs.arg(default = "rustdoc", doc = "The program for `[doc]` and doc tests. Only bk has it."),
        "rustdoc_flags": optional.args("Flags for every `rustdoc`."),
        "warn_lints": optional.strings("Names of lints that are warnings."),
    } | ignored_attrs("doctests", "report_unused_deps"),
)
