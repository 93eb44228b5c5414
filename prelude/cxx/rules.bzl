# The C and C++ rules.

load("//common:attributes.bzl", "COMMON_ATTRS", "by_name", "ignored_attrs", "named_sources_attr", "toolchain_attr")
load("//common:languages.bzl", "CXX", "check_languages")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//toolchains:cxx.bzl", "CxxToolchainInfo", "LINK_STYLES")
load("//tools:defs.bzl", "tool_attr")
load(":compile.bzl", "compile", "private_includes")
load(":coverage.bzl", "library_part", "program_part")
load(":headers.bzl", "CxxHeadersInfo", "Includes", "IncludesSet", "LANGUAGE_KEYS", "header_origins", "header_tree", "in_package", "inherited_includes", "not_headers", "search_flags")
load(":link.bzl", "CxxLinkInfo", "ForeignLinkInfo", "library_link_info", "link_by_name", "link_executable", "link_shared_library", "linkage_of", "make_archive", "preferred_style")
load(":shared_libraries.bzl", "SharedLibrary", "read_soname")

_USABLE = [CxxHeadersInfo, CxxLinkInfo, ForeignLinkInfo]

_DEPS = attrs.list(attrs.dep(), default = [])
_FLAGS = attrs.list(attrs.arg(), default = [])
_FLAGS_BY_LANGUAGE = attrs.dict(attrs.enum([key for keys in LANGUAGE_KEYS.values() for key in keys]), _FLAGS, default = {})
_DIRECTORIES = attrs.list(attrs.string(), default = [])
_OPTIONAL_FILE = attrs.option(attrs.source(), default = None)
_OPTIONAL_TEXT = attrs.option(attrs.string(), default = None)

_BASE_ATTRS = COMMON_ATTRS | {
    "deps": _DEPS,
    "header_namespace": _OPTIONAL_TEXT,
    "raw_headers": attrs.list(attrs.source(), default = []),
    "_toolchain": toolchain_attr("cxx", CxxToolchainInfo),
} | ignored_attrs("allow_cache_upload", "use_content_based_paths")

_SOURCE_ATTRS = {
    "compiler_flags": _FLAGS,
    "headers": named_sources_attr(),
    "include_directories": _DIRECTORIES,
    "lang_compiler_flags": _FLAGS_BY_LANGUAGE,
    "lang_preprocessor_flags": _FLAGS_BY_LANGUAGE,
    "link_style": attrs.option(attrs.enum(LINK_STYLES), default = None),
    "linker_flags": _FLAGS,
    "post_linker_flags": _FLAGS,
    "prefix_header": _OPTIONAL_FILE,
    "preprocessor_flags": _FLAGS,
    "srcs": attrs.list(attrs.one_of(attrs.source(), attrs.tuple(attrs.source(), _FLAGS)), default = []),
}

_LIBRARY_ATTRS = {
    "exported_deps": _DEPS,
    "exported_headers": named_sources_attr(),
    "exported_lang_preprocessor_flags": _FLAGS_BY_LANGUAGE,
    "exported_linker_flags": _FLAGS,
    "exported_post_linker_flags": _FLAGS,
    "exported_preprocessor_flags": _FLAGS,
    "force_static": attrs.bool(default = False),
    "link_whole": attrs.bool(default = False),
    "preferred_linkage": attrs.enum(["any", "static", "shared"], default = "any"),
    "public_include_directories": _DIRECTORIES,
    "public_system_include_directories": _DIRECTORIES,
    "soname": _OPTIONAL_TEXT,
    "_soname_tool": tool_attr("soname"),
}

_EXECUTABLE_ATTRS = _BASE_ATTRS | _SOURCE_ATTRS | {"executable_name": _OPTIONAL_TEXT, "resources": named_sources_attr()}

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

def _library_outputs(ctx: AnalysisContext, toolchain: CxxToolchainInfo, archive: Artifact | None, shared: Artifact | None) -> DefaultInfo:
    forms = {"shared": shared, "static": archive, "static-pic": archive}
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
    archive, shared, named, soname = None, None, None, _soname(ctx, toolchain)
    linkage = linkage_of(ctx.actions, deps, ctx.attrs.link_style or "shared")
    if objects:
        archive = make_archive(ctx.actions, toolchain, "lib{}.a".format(ctx.label.name.replace("/", "_")), objects)
        shared = link_shared_library(ctx, toolchain, soname, objects, linkage)
        named = SharedLibrary(name = soname, file = shared, link_args = [shared], soname_file = read_soname(ctx, shared) if _has_soname_flag(ctx) else None)
    return [
        _library_outputs(ctx, toolchain, archive, shared),
        CXX,
        CxxHeadersInfo(exported = exported, private = private, tests = [test.raw_target() for test in ctx.attrs.tests]),
        library_link_info(ctx, toolchain, archive = archive, shared = named, needed_by_shared = linkage),
    ] + ([coverage_info(ctx, deps, **library_part(toolchain, [exported, private], notes))] if is_measured(ctx) else [])

cxx_library = rule(impl = _cxx_library, attrs = _BASE_ATTRS | _SOURCE_ATTRS | _LIBRARY_ATTRS | {
    "reexport_all_header_dependencies": attrs.bool(default = False),
})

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
        named = SharedLibrary(name = name, file = shared, link_args = link_args, soname_file = read_soname(ctx, shared))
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

prebuilt_cxx_library = rule(impl = _prebuilt_cxx_library, attrs = _BASE_ATTRS | _LIBRARY_ATTRS | {
    "header_dirs": attrs.list(attrs.source(allow_directory = True), default = []),
    "header_only": attrs.bool(default = False),
    "provided": attrs.bool(default = False),
    "shared_lib": _OPTIONAL_FILE,
    "static_lib": _OPTIONAL_FILE,
    "static_pic_lib": _OPTIONAL_FILE,
})

def _executable(ctx: AnalysisContext) -> (list[Provider], cmd_args):
    check_languages({"deps": ctx.attrs.deps}, [CXX], _USABLE)
    toolchain = ctx.attrs._toolchain[CxxToolchainInfo]
    private = private_includes(ctx, inherited_includes(ctx, ctx.attrs.deps))
    objects, notes = compile(ctx, toolchain, private)
    linkage = linkage_of(ctx.actions, ctx.attrs.deps, ctx.attrs.link_style or toolchain.link_style)
    program, libraries = link_executable(ctx, toolchain, ctx.attrs.executable_name or ctx.label.name, objects, linkage)
    needed = libraries + list(by_name(ctx.attrs.resources).values())
    providers = [DefaultInfo(program.with_associated_artifacts(needed), other_outputs = needed), CXX]
    if is_measured(ctx):
        llvm = program_part(toolchain, [program], linkage)
        providers.append(coverage_info(ctx, ctx.attrs.deps, llvm = llvm, **library_part(toolchain, [private], notes)))
    return providers, cmd_args(program, hidden = needed)

def _cxx_binary(ctx: AnalysisContext) -> list[Provider]:
    providers, command = _executable(ctx)
    return providers + [RunInfo(command)]

cxx_binary = rule(impl = _cxx_binary, supports_incoming_transition = True, attrs = _EXECUTABLE_ATTRS)

def _cxx_test(ctx: AnalysisContext) -> list[Provider]:
    providers, command = _executable(ctx)
    return providers + test_providers(ctx, "cxx", command, measured = providers)

cxx_test = rule(impl = _cxx_test, supports_incoming_transition = True, attrs = _EXECUTABLE_ATTRS | TEST_ATTRS | ignored_attrs("framework", "use_default_test_main"))

CXX_RULES = {
    "cxx_binary": cxx_binary,
    "cxx_library": cxx_library,
    "cxx_test": cxx_test,
    "prebuilt_cxx_library": prebuilt_cxx_library,
}
