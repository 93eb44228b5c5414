# The toolchain of the Python rules.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs")
load("//common:inert.bzl", "inert_toolchain")

PythonToolchainInfo = provider(fields = {"extension": str, "interpreter": cmd_args})

def _system_python_toolchain(ctx: AnalysisContext) -> list[Provider]:
    return [DefaultInfo(), PythonToolchainInfo(extension = ctx.attrs.pex_extension, interpreter = cmd_args(ctx.attrs.interpreter))]

system_python_toolchain = rule(
    impl = _system_python_toolchain,
    doc = "The Python interpreter.",
    is_toolchain_rule = True,
    attrs = COMMON_ATTRS | {
        "interpreter": attrs.arg(default = "python3", doc = "A name on `PATH`, a path, or a macro such as `$(exe :python)`."),
        "pex_extension": attrs.string(default = ".pex", doc = "The end of a program's name."),
    } | ignored_attrs("host_interpreter"),
)

# Has no effect: the helpers of bk's prelude run on Node.
system_python_bootstrap_toolchain = inert_toolchain("interpreter")
