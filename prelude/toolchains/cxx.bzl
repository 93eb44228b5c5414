# The toolchain of the C and C++ rules.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional")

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
    "objcopy": provider_field(cmd_args | None, default = None),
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
        objcopy = cmd_args(ctx.attrs.objcopy or __internal__.find_program(["objcopy", "llvm-objcopy"]) or "objcopy"),
        post_link_flags = ctx.attrs.post_link_flags,
    )]

system_cxx_toolchain = rule(
    impl = _system_cxx_toolchain,
    doc = "The C and C++ tools. Each is one program: a name on `PATH`, a path, or a macro such as `$(location_exec :llvm)/bin/clang`.",
    is_toolchain_rule = True,
    attrs = COMMON_ATTRS | {
        "archiver": optional.arg("The program that makes static libraries."),
        "c_flags": optional.args("For the C sources of all targets."),
        "compiler": optional.arg("The C compiler."),
        "compiler_type": attrs.option(
            attrs.enum(["clang", "gcc"]),
            default = None,
            doc = '`"clang"` or `"gcc"`. By default, the first of `clang`, `gcc` and `cc` that is on `PATH`.',
        ),
        "cxx_compiler": optional.arg("The C++ compiler."),
        "cxx_flags": optional.args("For the C++ sources of all targets."),
        "link_flags": optional.args("For every link, before the libraries."),
        "link_style": attrs.enum(LINK_STYLES, default = "shared", doc = "The default for programs."),
        "linker": optional.arg("By default the C++ compiler, or the C compiler if there is none."),
        "objcopy": optional.arg("Makes `[stripped]` and `[debuginfo]`. By default `objcopy` or `llvm-objcopy`."),
        "post_link_flags": optional.args("For every link, after the libraries."),
    } | ignored_attrs("cpp_dep_tracking_mode", "link_ordering", "supports_content_based_paths"),
)
