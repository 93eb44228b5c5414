# Archives, shared libraries and executables, and what a library hands to those who link it.

load("//toolchains:cxx.bzl", "CxxToolchainInfo")
load(":argument_file.bzl", "argument_file")
load(":coverage.bzl", "coverage_link_flags")
load(":modes.bzl", "c_modes", "mode_link_flags")
load(":shared_libraries.bzl", "SharedLibrary", "library_directory")

LinkArgsSet = transitive_set(args_projections = {"args": lambda args: args})

# Each value is a `SharedLibrary`.
SharedLibrarySet = transitive_set()

# What to put on a linker's command line, and what the result loads when it runs. `has_whole` is true if a
# `link_whole` library is among all that.
Linkage = record(args = LinkArgsSet, has_whole = bool, shared_libraries = SharedLibrarySet)

# A library's linkage for a dependent of each `link_style`.
CxxLinkInfo = provider(fields = {"shared": Linkage, "static": Linkage})

# The same for a library of another language. It is apart so that a user's rule can add a `CxxLinkInfo`, which then wins.
ForeignLinkInfo = provider(fields = {"shared": Linkage, "static": Linkage})

LIBRARY_DIRECTORY = "__libs__"

# Keeps Apple's ar and ld from writing the dates of object files into their output.
_WITHOUT_DATES = {"ZERO_AR_DATE": "1"} if host_info().os.is_macos else {}

def _linkages(deps: list[Dependency], style: str) -> list[Linkage]:
    infos = filter(None, [dep.get(CxxLinkInfo) or dep.get(ForeignLinkInfo) for dep in deps])
    return [info.shared if style == "shared" else info.static for info in infos]

def _combine(actions: AnalysisActions, linked: list[Linkage], args = None, library = None, loaded: list[Linkage] = [], is_whole: bool = False) -> Linkage:
    own_library = {"value": library} if library else {}
    return Linkage(
        args = actions.tset(LinkArgsSet, value = cmd_args(args or []), children = [each.args for each in linked]),
        has_whole = is_whole or any([each.has_whole for each in linked + loaded]),
        shared_libraries = actions.tset(SharedLibrarySet, children = [each.shared_libraries for each in linked + loaded], **own_library),
    )

def linkage_of(actions: AnalysisActions, deps: list[Dependency], style: str) -> Linkage:
    return _combine(actions, _linkages(deps, style))

def archive_link_info(actions: AnalysisActions, args: list, deps: list[Dependency]) -> ForeignLinkInfo:
    """For a library that is an archive in every link style."""
    return ForeignLinkInfo(**{style: _combine(actions, _linkages(deps, style), args) for style in ["shared", "static"]})

def link_args(linkage: Linkage):
    """Each library comes before all that it depends on, as linkers need."""
    return linkage.args.project_as_args("args", ordering = "topological")

def _always_loaded(toolchain: CxxToolchainInfo, libraries: list) -> list:
    """gcc and rustc pass `--as-needed`, which drops a shared library that nothing refers to, and with it all that it loads."""
    return libraries if toolchain.is_macos or not libraries else ["-Wl,--push-state,--no-as-needed", libraries, "-Wl,--pop-state"]

def library_link_info(
        ctx: AnalysisContext,
        toolchain: CxxToolchainInfo,
        *,
        archive: Artifact | None,
        shared: SharedLibrary | None,
        needed_by_shared: Linkage,
        is_prebuilt: bool = False,
        is_provided: bool = False) -> CxxLinkInfo:
    """Offers a library in the forms that it has."""
    static = [archive] if archive else []
    if archive and ctx.attrs.link_whole:
        static = ["-Xlinker", "-force_load", "-Xlinker", archive] if toolchain.is_macos else ["-Wl,--whole-archive", archive, "-Wl,--no-whole-archive"]
    dynamic = shared.link_args if shared else []
    if ctx.attrs.link_whole or needed_by_shared.has_whole:
        dynamic = _always_loaded(toolchain, dynamic)
    if is_prebuilt:
        # It may not name its `deps`, or may look for them in directories of its own, so the program loads them for it.
        dynamic = dynamic + _always_loaded(toolchain, [each.link_args for each in needed_by_shared.shared_libraries.traverse()])
    before, after = ctx.attrs.exported_linker_flags, ctx.attrs.exported_post_linker_flags

    def linkage(style: str) -> Linkage:
        exported = _linkages(ctx.attrs.exported_deps, style)
        if shared and (not archive or preferred_style(ctx, style) == "shared"):
            linked = exported + ([needed_by_shared] if is_prebuilt and needed_by_shared.has_whole else [])
            return _combine(ctx.actions, linked, [before, dynamic, after], None if is_provided else shared, [needed_by_shared], ctx.attrs.link_whole)
        return _combine(ctx.actions, _linkages(ctx.attrs.deps, style) + exported, [before, static, after], is_whole = ctx.attrs.link_whole)

    return CxxLinkInfo(shared = linkage("shared"), static = linkage("static"))

def link_by_name(actions: AnalysisActions, toolchain: CxxToolchainInfo, name: str, file: Artifact) -> list:
    """For a shared library that may have no soname inside: given its path, a linker would record that path."""
    if toolchain.is_macos:
        return [file]
    return ["-L", actions.symlinked_dir("__by_name__", {name: file}), "-l:" + name]

def preferred_style(ctx: AnalysisContext, wanted: str) -> str:
    if ctx.attrs.force_static:
        return "static"
    return wanted if ctx.attrs.preferred_linkage == "any" else ctx.attrs.preferred_linkage

def make_archive(actions: AnalysisActions, toolchain: CxxToolchainInfo, name: str, objects: list[Artifact]) -> Artifact:
    out = actions.declare_output(name)

    # `q` keeps members of equal names, and `D` leaves out dates. Apple's ar has neither `D` nor argument files.
    mode, members = ("qcs", objects) if toolchain.is_macos else ("qcsD", argument_file(actions, "archive", objects))
    actions.run([toolchain.archiver, mode, out.as_output(), members], category = "archive", env = _WITHOUT_DATES)
    return out

def _link(ctx: AnalysisContext, toolchain: CxxToolchainInfo, name: str, flags: list, objects: list[Artifact], linkage: Linkage) -> Artifact:
    out = ctx.actions.declare_output(name)
    args = [
        toolchain.link_flags,
        coverage_link_flags(ctx, toolchain),
        mode_link_flags(c_modes(ctx)),
        flags,
        objects,
        link_args(linkage),
        # After the libraries, where `-lm` finds what they need.
        ctx.attrs.linker_flags,
        ctx.attrs.post_linker_flags,
        toolchain.post_link_flags,
    ]
    ctx.actions.run([toolchain.linker, "-o", out.as_output(), argument_file(ctx.actions, "link", args)], category = "cxx_link", env = _WITHOUT_DATES)
    return out

def link_shared_library(ctx: AnalysisContext, toolchain: CxxToolchainInfo, soname: str, objects: list[Artifact], linkage: Linkage) -> Artifact:
    naming = ["-install_name", "@rpath/" + soname] if toolchain.is_macos else ["-Xlinker", "-soname=" + soname]
    exported = [ctx.attrs.exported_linker_flags, ctx.attrs.exported_post_linker_flags]
    return _link(ctx, toolchain, soname, ["-shared", naming], objects, _combine(ctx.actions, [linkage], exported))

def runtime_libraries(actions: AnalysisActions, toolchain: CxxToolchainInfo, executable_name: str, linkage: Linkage) -> (list, list[Artifact]):
    """The linker flags with which an executable finds its shared libraries from any directory, and the directory of them."""
    libraries = list(linkage.shared_libraries.traverse())
    if not libraries:
        return [], []
    directory = library_directory(actions, LIBRARY_DIRECTORY, libraries)
    origin = "@loader_path/" if toolchain.is_macos else "$ORIGIN/"
    flags = ["-Wl,-rpath," + origin + "../" * executable_name.count("/") + LIBRARY_DIRECTORY]
    if not toolchain.is_macos:
        # The older kind of search path also serves the libraries' own dependencies.
        flags += ["-Wl,--disable-new-dtags", "-Xlinker", cmd_args(directory, format = "-rpath-link={}")]
    return flags, [directory]

def link_executable(ctx: AnalysisContext, toolchain: CxxToolchainInfo, name: str, objects: list[Artifact], linkage: Linkage) -> (Artifact, list[Artifact]):
    flags, needed = runtime_libraries(ctx.actions, toolchain, name, linkage)
    return _link(ctx, toolchain, name, flags, objects, linkage), needed
