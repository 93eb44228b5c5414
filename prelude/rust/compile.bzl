# The rustc command of one crate.

load("//common:languages.bzl", "CXX", "RUST", "check_languages")
load("//common:shell.bzl", "beside_script")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//cxx:argument_file.bzl", "argument_file")
load("//cxx:coverage.bzl", "coverage_link_flags", "is_clang", "program_part")
load("//cxx:link.bzl", "CxxLinkInfo", "link_args", "linkage_of", "runtime_libraries")
load("//toolchains:cxx.bzl", "CxxToolchainInfo")
load("//toolchains:rust.bzl", "RustToolchainInfo")

# Each value is a compiled crate, in a directory of its own. rustc searches those for indirect dependencies.
CrateSet = transitive_set(args_projections = {"search": lambda file: cmd_args(file, parent = 1, format = "-Ldependency={}")})

# Each value is a list of dependencies on C and C++ libraries.
NativeSet = transitive_set()

# A procedural macro runs in the compiler, so it and what it uses are built for the host.
RustLibraryInfo = provider(fields = {"crate": str, "host": CrateSet, "native": NativeSet, "target": CrateSet})

def crate_name(ctx: AnalysisContext) -> str:
    return (ctx.attrs.crate or ctx.label.name).replace("-", "_")

def _named_deps(ctx: AnalysisContext) -> list[(str | None, Dependency)]:
    renamed = ctx.attrs.named_deps
    named = list(renamed.items()) if isinstance(renamed, dict) else renamed
    check_languages({"deps": ctx.attrs.deps, "named_deps": [dep for _, dep in named]}, [RUST, CXX], [RustLibraryInfo, CxxLinkInfo])
    return [(None, dep) for dep in ctx.attrs.deps] + named

def rust_deps(ctx: AnalysisContext, for_host: bool) -> list[(str, CrateSet)]:
    """The crates that this one can name."""
    infos = [(name, dep[RustLibraryInfo]) for name, dep in _named_deps(ctx) if RustLibraryInfo in dep]
    return [((name or info.crate).replace("-", "_"), info.host if for_host else info.target) for name, info in infos]

def native_deps(ctx: AnalysisContext) -> NativeSet:
    deps = [dep for _, dep in _named_deps(ctx)]
    children = [dep[RustLibraryInfo].native for dep in deps if RustLibraryInfo in dep]
    return ctx.actions.tset(NativeSet, value = [dep for dep in deps if CxxLinkInfo in dep], children = children)

def _files(ctx: AnalysisContext) -> dict[str, Artifact]:
    return {src.short_path: src for src in ctx.attrs.srcs} | {path: src for src, path in ctx.attrs.mapped_srcs.items()}

def crate_sources(ctx: AnalysisContext, usual_roots: list[str]) -> (Artifact, str):
    """A tree of the declared sources, so that rustc can read no others, and the path of the crate's root in it."""
    files = _files(ctx)
    return ctx.actions.symlinked_dir("__srcs__", files), _crate_root(ctx, list(files), usual_roots)

def _crate_root(ctx: AnalysisContext, paths: list[str], usual_roots: list[str]) -> str:
    given = ctx.attrs.crate_root
    if given:
        if not [path for path in paths if (given + "/").startswith(path + "/")]:
            fail("the crate_root `{}` is not among `srcs` and `mapped_srcs`".format(given))
        return given
    if len(paths) == 1 and paths[0].endswith(".rs"):
        return paths[0]
    names = usual_roots + [crate_name(ctx) + ".rs"]
    candidates = [path for path in paths if path.split("/")[-1] in names]
    nearest = [path for path in candidates if path.count("/") == min([other.count("/") for other in candidates])]
    if len(nearest) != 1:
        found = "it could be " + " or ".join(nearest) if nearest else "no source is named " + " or ".join(names)
        fail("cannot tell which file is the root of the crate: {}; set `crate_root`".format(found))
    return nearest[0]

def _native_linkage(ctx: AnalysisContext):
    """The C and C++ libraries, and how they are linked."""
    libraries = [dep for deps in native_deps(ctx).traverse() for dep in deps]

    # clang and rustc may have two versions of LLVM, whose counters cannot share a file.
    is_apart = is_measured(ctx) and is_clang(ctx.attrs._cxx_toolchain[CxxToolchainInfo])
    return libraries, linkage_of(ctx.actions, libraries, "shared" if is_apart else ctx.attrs.link_style)

def crate_coverage(ctx: AnalysisContext, program: Artifact | None = None) -> list[Provider]:
    if not is_measured(ctx):
        return []
    parts = [{"sources": [((ctx.label.package + "/" + path).lstrip("/"), file) for path, file in _files(ctx).items()]}]
    if program:
        parts.append({"objects": [program], "rustc": ctx.attrs._rust_toolchain[RustToolchainInfo].compiler})
        parts.append(program_part(ctx.attrs._cxx_toolchain[CxxToolchainInfo], [], _native_linkage(ctx)[1]))
    return [coverage_info(ctx, [dep for _, dep in _named_deps(ctx)], llvm = parts)]

def linker_args(ctx: AnalysisContext, name: str) -> (list, list[Artifact]):
    """The flags of a crate that is linked, and the files that the result loads when it runs."""
    cxx = ctx.attrs._cxx_toolchain[CxxToolchainInfo]
    libraries, linkage = _native_linkage(ctx)
    coverage = coverage_link_flags(ctx, cxx) if libraries and not is_clang(cxx) else []
    search_flags, needed = runtime_libraries(ctx.actions, cxx, name, linkage)
    file = argument_file(ctx.actions, "link", [cxx.link_flags, coverage, search_flags, link_args(linkage), ctx.attrs.linker_flags, cxx.post_link_flags])
    flags = [cmd_args(cxx.linker, format = "-Clinker={}"), cmd_args(file, format = "-Clink-arg={}")]

    # rustc would leave out the C++ runtime.
    return flags + (["-Cdefault-linker-libraries=yes"] if libraries else []), needed

def _with_absolute_paths(toolchain: RustToolchainInfo, env: dict) -> cmd_args:
    """Starts rustc with variables that name files. `include!(env!(…))` needs absolute paths, which no key may hold."""
    exports = [beside_script(cmd_args(name, "=", value, delimiter = "")) for name, value in env.items()]
    script = cmd_args("here=$PWD; export", exports, '; exec "$@"', delimiter = " ")
    return cmd_args("sh", "-c", script, "sh", toolchain.compiler, hidden = toolchain.fingerprint)

def compile_crate(ctx: AnalysisContext, out: Artifact, sources: (Artifact, str), flags: list, for_host: bool = False):
    toolchain = ctx.attrs._rust_toolchain[RustToolchainInfo]
    edition = ctx.attrs.edition or toolchain.default_edition
    if not edition:
        fail("set `edition` here, or `default_edition` in toolchains//:rust")
    tree, root = sources
    deps = rust_deps(ctx, for_host)
    measures = is_measured(ctx)
    args = cmd_args(
        cmd_args(tree, "/", root, delimiter = ""),
        "--crate-name=" + crate_name(ctx),
        "--edition=" + edition,
        # Keeps apart the symbols of two crates with one name.
        "-Cmetadata={}".format(ctx.label.raw_target()),
        cmd_args("--remap-path-prefix=", tree, "=", ctx.label.package, delimiter = ""),
        ["--target=" + toolchain.target_triple] if toolchain.target_triple and not for_host else [],
        ["--cfg=feature={}".format(json.encode(feature)) for feature in ctx.attrs.features],
        [cmd_args("--extern=", name, "=", crates.value, delimiter = "") for name, crates in deps],
        ctx.actions.tset(CrateSet, children = [crates for _, crates in deps]).project_as_args("search"),
        toolchain.flags,
        ["-Cinstrument-coverage"] if measures and not for_host else [],
        flags,
        ctx.attrs.rustc_flags,
    )
    identifier = "host" if for_host else "target"
    file, macro_files = ctx.actions.write("__args__/" + identifier, args, allow_args = True)
    with_files = {name: value for name, value in ctx.attrs.env.items() if len(cmd_args(value).inputs) > 0}
    ctx.actions.run(
        [
            _with_absolute_paths(toolchain, with_files) if with_files else toolchain.compiler,
            cmd_args(file, format = "@{}", hidden = [args, macro_files]),
            ["-o", out.as_output()],
        ],
        # A macro would leave the counts of its libraries in the project.
        env = toolchain.env | ({"LLVM_PROFILE_FILE": "/dev/null"} if measures else {}) | {"CARGO_CRATE_NAME": crate_name(ctx)} | ctx.attrs.env,
        category = "rustc",
        identifier = identifier,
    )
