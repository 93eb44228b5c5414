# The toolchain of the C and C++ rules.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs")

LINK_STYLES = ["static", "static_pic", "shared"]

CxxToolchainInfo = provider(fields = {
    "archiver": cmd_args,
    "c_compiler": cmd_args,
    "c_flags": list,
    "cxx_compiler": cmd_args,
    "cxx_flags": list,
    # By default, whether the C++ compiler has `clang` in its name.
    "is_clang": provider_field(bool | None, default = None),
    "is_macos": bool,
    "link_flags": list,
    "link_style": str,
    "linker": cmd_args,
    "post_link_flags": list,
})

# In order of preference. Projects written for Buck2 expect clang.
_CXX_DRIVERS = {"clang": "clang++", "gcc": "g++", "cc": "c++"}

def _default_compiler(ctx: AnalysisContext) -> str:
    if ctx.attrs.compiler_type:
        return ctx.attrs.compiler_type
    for c, cxx in _CXX_DRIVERS.items():
        if ctx.attrs.compiler == c or ctx.attrs.cxx_compiler == cxx:
            return c
    return __internal__.find_program(list(_CXX_DRIVERS)) or "cc"

def _system_cxx_toolchain(ctx: AnalysisContext) -> list[Provider]:
    c = _default_compiler(ctx)
    cxx = _CXX_DRIVERS[c]

    # The C++ driver links both languages, but a machine that has only a C compiler can still link C.
    linker = ctx.attrs.linker or ctx.attrs.cxx_compiler or __internal__.find_program([cxx]) or ctx.attrs.compiler or c
    return [DefaultInfo(), CxxToolchainInfo(
        archiver = cmd_args(ctx.attrs.archiver or __internal__.find_program(["ar", "llvm-ar"]) or "ar"),
        c_compiler = cmd_args(ctx.attrs.compiler or c),
        c_flags = ctx.attrs.c_flags,
        cxx_compiler = cmd_args(ctx.attrs.cxx_compiler or cxx),
        cxx_flags = ctx.attrs.cxx_flags,
        is_clang = ctx.attrs.compiler_type == "clang" or None,
        is_macos = host_info().os.is_macos,
        link_flags = ctx.attrs.link_flags,
        link_style = ctx.attrs.link_style,
        linker = cmd_args(linker),
        post_link_flags = ctx.attrs.post_link_flags,
    )]

_TOOL = attrs.option(attrs.arg(), default = None)
_FLAGS = attrs.list(attrs.arg(), default = [])

system_cxx_toolchain = rule(impl = _system_cxx_toolchain, is_toolchain_rule = True, attrs = COMMON_ATTRS | {
    "archiver": _TOOL,
    "c_flags": _FLAGS,
    "compiler": _TOOL,
    "compiler_type": attrs.option(attrs.enum(["clang", "gcc"]), default = None),
    "cxx_compiler": _TOOL,
    "cxx_flags": _FLAGS,
    "link_flags": _FLAGS,
    "link_style": attrs.enum(LINK_STYLES, default = "shared"),
    "linker": _TOOL,
    "post_link_flags": _FLAGS,
} | ignored_attrs("cpp_dep_tracking_mode", "link_ordering", "supports_content_based_paths"))
