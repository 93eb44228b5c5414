# What the build modes mean to rustc, and which crates stay out of them.

load("//cxx:modes.bzl", "c_modes")
load("//modes:defs.bzl", "leaving_modes", "modes_of")

_DEBUG_INFO = ["-Cdebuginfo=2", "-Cstrip=none"]

# A macro is loaded into the compiler, which has no sanitizer.
FOR_BUILD_TOOLS = leaving_modes(lambda attrs: [] if attrs.proc_macro and attrs.kept_modes == None else attrs.kept_modes, ["kept_modes", "proc_macro"])

KEPT_MODES_ATTR = attrs.option(
    attrs.list(attrs.string()),
    default = None,
    doc = "Set on derived targets that run during the build: the only build modes that apply to them.",
)

def of_profile(ctx: AnalysisContext, by_mode: dict, otherwise):
    """Chooses among the values for Cargo's profiles. A mode has none of its own if its profile is the default one."""
    return by_mode.get((modes_of(ctx) + ["default"])[0], by_mode.get("default", otherwise))

def has_asan(ctx: AnalysisContext) -> bool:
    """The only sanitizer for Rust. That for threads reports false races unless the standard library is compiled with it."""
    return "asan" in c_modes(ctx)

def sanitizer_flags(ctx: AnalysisContext) -> list[str]:
    return ["-Zsanitizer=address", "-Cforce-frame-pointers=yes"] + _DEBUG_INFO if has_asan(ctx) else []

def mode_flags(ctx: AnalysisContext) -> list[str]:
    modes = modes_of(ctx)
    level = ["-Copt-level=0"] if "debug" in modes else ["-Copt-level=3"] if "release" in modes else []
    return ([] if ctx.attrs.cargo_package else level) + (sanitizer_flags(ctx) or (_DEBUG_INFO if "debug" in modes else []))

def is_incremental(ctx: AnalysisContext) -> bool:
    return bool(ctx.attrs.incremental_enabled) and not (ctx.attrs.cargo_package and "release" in modes_of(ctx))
