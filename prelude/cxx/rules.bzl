# The C and C++ rules.

load("//common:attributes.bzl", "COMMON_ATTRS", "by_name", "ignored_attrs", "optional", "toolchain_attr")
load("//common:languages.bzl", "CXX", "check_languages")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//ship:standalone.bzl", "STANDALONE_ATTRS", "placed_resources")
load("//toolchains:cxx.bzl", "CxxToolchainInfo", "LINK_STYLES")
load("//tools:defs.bzl", "tool_attr")
load(":compile.bzl", "compile", "private_includes")
load(":coverage.bzl", "library_part", "program_part")
load(":headers.bzl", "CxxHeadersInfo", "Includes", "IncludesSet", "LANGUAGE_KEYS", "header_origins", "header_tree", "in_package", "inherited_includes", "not_headers", "search_flags")
load(":link.bzl", "CxxLinkInfo", "ForeignLinkInfo", "library_link_info", "link_by_name", "link_executable", "link_shared_library", "linkage_of", "make_archive", "preferred_style")
load(":shared_libraries.bzl", "SharedLibrary", "read_soname")
load(":shipping.bzl", "shipped_forms", "split_debug_info")

_USABLE = [CxxHeadersInfo, CxxLinkInfo, ForeignLinkInfo]

_BASE_ATTRS = COMMON_ATTRS | {
    "deps": optional.deps("Libraries whose exported headers it includes, and that it links."),
    "header_namespace": optional.string("What precedes a header's name in `#include`. By default it is the package's path."),
    "raw_headers": optional.files("Headers that are read where they lie."),
    "_toolchain": toolchain_attr("cxx", CxxToolchainInfo),
} | ignored_attrs("allow_cache_upload", "use_content_based_paths")

_SOURCE_ATTRS = {
    "compiler_flags": optional.args("Flags for the compiler. They follow the toolchain's flags and those that dependencies export."),
    "headers": optional.named_files("Headers for this target's own sources: a list, or a dict from a name to a file."),
    "include_directories": optional.strings("Directories of the package to search for its `raw_headers`."),
    "lang_compiler_flags": attrs.dict(
        attrs.enum([key for keys in LANGUAGE_KEYS.values() for key in keys]),
        attrs.list(attrs.arg()),
        default = {},
        doc = """A dict from `c`, `cxx`, `objc`, `objcxx` or `assembler` to flags for that language's compiler.
        `c_cpp_output` and its like mean the same.""",
    ),
    "lang_preprocessor_flags": attrs.dict(
        attrs.enum([key for keys in LANGUAGE_KEYS.values() for key in keys]),
        attrs.list(attrs.arg()),
        default = {},
        doc = "Flags for the preprocessor, by language as in `lang_compiler_flags`.",
    ),
    "link_style": attrs.option(
        attrs.enum(LINK_STYLES),
        default = None,
        doc = """How dependencies are linked: `"static"`, `"static_pic"` (the same) or `"shared"`. A program's default is
        the toolchain's, and a shared library's is `"shared"`.""",
    ),
    "linker_flags": optional.args("For linking this program or shared library. They follow the libraries."),
    "post_linker_flags": optional.args("They follow `linker_flags`."),
    "prefix_header": optional.file("A header that each source includes first."),
    "preprocessor_flags": optional.args("Flags such as `-DNAME`. They follow the toolchain's flags and those that dependencies export."),
    "srcs": attrs.list(
        attrs.one_of(attrs.source(), attrs.tuple(attrs.source(), attrs.list(attrs.arg()))),
        default = [],
        doc = """Files, or pairs of a file and its own flags: `.c`, `.cc`, `.cpp`, `.cxx`, `.c++`, `.C`, `.m`, `.mm`,
        `.s`, `.S`, `.sx`. Headers among them count as `headers`.""",
    ),
}

_LIBRARY_ATTRS = {
    "exported_deps": optional.deps("Dependencies that its dependents get too, as when its headers include theirs."),
    "exported_headers": optional.named_files("Headers for dependents too: a list, or a dict from a name to a file."),
    "exported_lang_preprocessor_flags": attrs.dict(
        attrs.enum([key for keys in LANGUAGE_KEYS.values() for key in keys]),
        attrs.list(attrs.arg()),
        default = {},
        doc = "Preprocessor flags for itself and its dependents, by language.",
    ),
    "exported_linker_flags": optional.args("For whoever links it, before the library."),
    "exported_post_linker_flags": optional.args("For whoever links it, after the library. `-lm` belongs here."),
    "exported_preprocessor_flags": optional.args("Preprocessor flags for itself and its dependents."),
    "force_static": optional.flag('`True` means `preferred_linkage = "static"`.'),
    "link_whole": optional.flag(
        """Keeps all of the library, even if nothing refers to it: every object of the static form is linked, and
        the shared form is always loaded.""",
    ),
    "preferred_linkage": attrs.enum(
        ["any", "static", "shared"],
        default = "any",
        doc = """`"static"` or `"shared"` overrides its dependents' `link_style`.""",
    ),
    "public_include_directories": optional.strings("`-I` for dependents, to find its `raw_headers`."),
    "public_system_include_directories": optional.strings("`-isystem` for dependents, to find its `raw_headers`."),
    "soname": optional.string("The shared library's file name. `$(ext)` is `so` or `dylib`."),
    "_soname_tool": tool_attr("soname"),
}

_EXECUTABLE_ATTRS = _BASE_ATTRS | STANDALONE_ATTRS | _SOURCE_ATTRS | {
    "executable_name": optional.string("The program's file name. By default the target's name."),
    "resources": optional.named_files("Files that it reads when it runs, where they lie."),
}

def _exported_includes(ctx: AnalysisContext, deps: list[Dependency], system_directories: list[Artifact] = []) -> IncludesSet:
    tree = header_tree(ctx, "__headers__", ctx.attrs.exported_headers)
    includes = Includes(
        flags = cmd_args(
            search_flags("-I", tree + in_package(ctx, ctx.attrs.public_include_directories)),
            search_flags("-isystem", system_directories + in_package(ctx, ctx.attrs.public_system_include_directories)),
            header_origins(ctx, tree, ctx.attrs.exported_headers),
            ctx.attrs.exported_preprocessor_flags,
        ),
        flags_by_language = ctx.attrs.exported_lang_preprocessor_flags,
        headers = tree + system_directories + ctx.attrs.raw_headers,
        other_files = not_headers(list(by_name(ctx.attrs.exported_headers).values()) + ctx.attrs.raw_headers),
    )
    return ctx.actions.tset(IncludesSet, value = includes, children = inherited_includes(ctx, deps))

def _soname(ctx: AnalysisContext, toolchain: CxxToolchainInfo) -> str:
    extension = "dylib" if toolchain.is_macos else "so"
    if ctx.attrs.soname:
        return ctx.attrs.soname.replace("$(ext)", extension)

    # With the hash, //a/b:c and //a:b_c can be in one program.
    target = str(ctx.label.raw_target())
    return "lib{}-{}.{}".format(ctx.label.name.replace("/", "_"), sha256(target)[:8], extension)

def _has_soname_flag(ctx: AnalysisContext) -> bool:
    """Whether the library's own linker flags may replace the soname that the rule gives it."""
    flags = str([ctx.attrs.linker_flags, ctx.attrs.post_linker_flags])
    return any([word in flags for word in ("soname", "-Wl,-h", "@")])

def _library_outputs(ctx: AnalysisContext, toolchain: CxxToolchainInfo, archive: Artifact | None, shared: Artifact | None, more: dict = {}) -> DefaultInfo:
    forms = more | {"shared": shared, "static": archive, "static-pic": archive}
    default = shared if preferred_style(ctx, toolchain.link_style) == "shared" else archive
    return DefaultInfo(default or archive or shared, sub_targets = {name: [DefaultInfo(file)] for name, file in forms.items()})

def _cxx_library(ctx: AnalysisContext) -> list[Provider]:
    check_languages({"deps": ctx.attrs.deps, "exported_deps": ctx.attrs.exported_deps}, [CXX], _USABLE)
    toolchain = ctx.attrs._toolchain[CxxToolchainInfo]
    deps = ctx.attrs.deps + ctx.attrs.exported_deps
    exported = _exported_includes(ctx, deps if ctx.attrs.reexport_all_header_dependencies else ctx.attrs.exported_deps)
    private = private_includes(ctx, [exported] + inherited_includes(ctx, ctx.attrs.deps))
    objects, notes = compile(ctx, toolchain, private)

    # Both forms are declared, and only one that is asked for is built.
    archive, shared, named, stripped, symbols, soname = None, None, None, None, None, _soname(ctx, toolchain)
    linkage = linkage_of(ctx.actions, deps, ctx.attrs.link_style or "shared")
    if objects:
        archive = make_archive(ctx.actions, toolchain, "lib{}.a".format(ctx.label.name.replace("/", "_")), objects)
        shared = link_shared_library(ctx, toolchain, soname, objects, linkage)
        stripped, symbols = split_debug_info(ctx.actions, toolchain, shared)
        named = SharedLibrary(name = soname, file = shared, link_args = [shared], stripped = stripped, soname_file = read_soname(ctx, shared) if _has_soname_flag(ctx) else None)
    return [
        _library_outputs(ctx, toolchain, archive, shared, {"debuginfo": symbols, "stripped": stripped}),
        CXX,
        CxxHeadersInfo(exported = exported, private = private, tests = [test.raw_target() for test in ctx.attrs.tests]),
        library_link_info(ctx, toolchain, archive = archive, shared = named, needed_by_shared = linkage),
    ] + ([coverage_info(ctx, deps, **library_part(toolchain, [exported, private], notes))] if is_measured(ctx) else [])

cxx_library = rule(
    impl = _cxx_library,
    doc = "A C or C++ library. `:name[static]` and `:name[shared]` are its two forms.",
    attrs = _BASE_ATTRS | _SOURCE_ATTRS | _LIBRARY_ATTRS | {
        "reexport_all_header_dependencies": optional.flag("`True` passes on the headers of its `deps` to its dependents."),
    },
)

def _prebuilt_cxx_library(ctx: AnalysisContext) -> list[Provider]:
    check_languages({"deps": ctx.attrs.deps, "exported_deps": ctx.attrs.exported_deps}, [CXX], _USABLE)
    toolchain = ctx.attrs._toolchain[CxxToolchainInfo]
    archive, shared = ctx.attrs.static_pic_lib or ctx.attrs.static_lib, ctx.attrs.shared_lib
    if ctx.attrs.header_only:
        archive, shared = None, None
    named = None
    if shared:
        name = _soname(ctx, toolchain) if ctx.attrs.soname else shared.basename
        link_args = link_by_name(ctx.actions, toolchain, name, shared)
        named = SharedLibrary(name = name, file = shared, link_args = link_args, is_prebuilt = True, soname_file = read_soname(ctx, shared))
    exported = _exported_includes(ctx, ctx.attrs.exported_deps, ctx.attrs.header_dirs)
    return [
        _library_outputs(ctx, toolchain, archive, shared),
        CXX,
        CxxHeadersInfo(exported = exported),
        library_link_info(
            ctx,
            toolchain,
            archive = archive,
            shared = named,
            is_prebuilt = True,
            needed_by_shared = linkage_of(ctx.actions, ctx.attrs.deps, "shared"),
            is_provided = ctx.attrs.provided,
        ),
    ] + ([coverage_info(ctx, ctx.attrs.deps + ctx.attrs.exported_deps, **library_part(toolchain, [exported], []))] if is_measured(ctx) else [])

prebuilt_cxx_library = rule(
    impl = _prebuilt_cxx_library,
    doc = "A C or C++ library that is already compiled, or has only headers.",
    attrs = _BASE_ATTRS | _LIBRARY_ATTRS | {
        "header_dirs": optional.paths("Directories of headers, searched with `-isystem`."),
        "header_only": optional.flag("Links none of the files."),
        "provided": optional.flag("The machine that runs the program has the shared library, so it is left out of `__libs__`."),
        "shared_lib": optional.file(
            """Its shared form. bk reads the soname inside, such as `libz.so.1`, and puts the library in `__libs__`
            under that name too. On macOS it does not: give `soname` if the install name differs from the
            file's.""",
        ),
        "static_lib": optional.file("Its static form."),
        "static_pic_lib": optional.file("Its static form, compiled with `-fPIC`. It is preferred to `static_lib`."),
    },
)

def _executable(ctx: AnalysisContext) -> (list[Provider], cmd_args):
    check_languages({"deps": ctx.attrs.deps}, [CXX], _USABLE)
    toolchain = ctx.attrs._toolchain[CxxToolchainInfo]
    private = private_includes(ctx, inherited_includes(ctx, ctx.attrs.deps))
    objects, notes = compile(ctx, toolchain, private)
    linkage = linkage_of(ctx.actions, ctx.attrs.deps, ctx.attrs.link_style or toolchain.link_style)
    program, libraries = link_executable(ctx, toolchain, ctx.attrs.executable_name or ctx.label.name, objects, linkage)
    needed = libraries + list(by_name(ctx.attrs.resources).values())
    sub_targets, shipping = shipped_forms(ctx, toolchain, program, linkage, libraries, placed_resources(ctx, ctx.attrs.resources))
    providers = [DefaultInfo(program.with_associated_artifacts(needed), other_outputs = needed, sub_targets = sub_targets), CXX] + shipping
    if is_measured(ctx):
        llvm = program_part(toolchain, [program], linkage)
        providers.append(coverage_info(ctx, ctx.attrs.deps, llvm = llvm, **library_part(toolchain, [private], notes)))
    return providers, cmd_args(program, hidden = needed)

def _cxx_binary(ctx: AnalysisContext) -> list[Provider]:
    providers, command = _executable(ctx)
    return providers + [RunInfo(command)]

cxx_binary = rule(
    impl = _cxx_binary,
    doc = "A C or C++ program.",
    supports_incoming_transition = True,
    attrs = _EXECUTABLE_ATTRS,
)

def _cxx_test(ctx: AnalysisContext) -> list[Provider]:
    providers, command = _executable(ctx)
    return providers + test_providers(ctx, "cxx", command, measured = providers)

cxx_test = rule(
    impl = _cxx_test,
    doc = "A C or C++ program that is run as a test, and passes if it exits with 0.",
    supports_incoming_transition = True,
    attrs = _EXECUTABLE_ATTRS | TEST_ATTRS | ignored_attrs("framework", "use_default_test_main"),
)

CXX_RULES = {
    "cxx_binary": cxx_binary,
    "cxx_library": cxx_library,
    "cxx_test": cxx_test,
    "prebuilt_cxx_library": prebuilt_cxx_library,
}
