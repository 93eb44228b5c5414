# What a crate is made of: its sources, the crates and C libraries that it uses, and its Cargo package.

load("//common:languages.bzl", "CXX", "RUST", "check_languages")
load("//cxx:link.bzl", "CxxLinkInfo")

# Each value is a compiled crate, in a directory of its own. rustc searches those for indirect dependencies.
CrateSet = transitive_set(args_projections = {"search": lambda file: cmd_args(file, parent = 1, format = "-Ldependency={}")})

# Each value is a list of dependencies on C and C++ libraries. None stands for an empty set, which needs no walk.
NativeSet = transitive_set()

# Each value is for one of Cargo's crates. `flags` let rustc find the libraries that its build script has made or found,
# and its downloaded sources. `files` are those of its package, which its code may open when it runs, as by
# `env!("CARGO_MANIFEST_DIR")`.
SearchSet = transitive_set(args_projections = {"files": lambda crate: crate.files, "flags": lambda crate: crate.flags})

# `host` and `target` map a form to a `CrateSet`: "link" for the code, "metadata" for all that another library needs, and
# "check" for metadata that was made without any code. A procedural macro runs in the compiler, so it and what it uses
# are built for the host.
RustLibraryInfo = provider(fields = {"crate": str, "host": dict, "native": NativeSet | None, "search": SearchSet, "target": dict})

CargoPackageInfo = provider(fields = {
    # From the project's root, or the directory of a download.
    "directory": str | Artifact,
    "env": dict[str, str],
    # What a command needs in order to read any of its files.
    "files": cmd_args,
    "is_own": bool,
    # Variables whose values are paths.
    "path_env": dict,
    "srcs": list[Artifact],
    "workspace": str,
})

# `directives` has a file for each kind of reader, which the helper `build-script.tool.ts` describes.
BuildScriptInfo = provider(fields = {"directives": Artifact, "out_dir": cmd_args, "search": cmd_args})

# `root` is the argument that names the first file, with all the others as its hidden inputs.
Sources = record(root = cmd_args, flags = list)

def crate_name(ctx: AnalysisContext) -> str:
    return (ctx.attrs.crate or ctx.label.name).replace("-", "_")

def cargo_package(ctx: AnalysisContext) -> CargoPackageInfo | None:
    return ctx.attrs.cargo_package[CargoPackageInfo] if ctx.attrs.cargo_package else None

def build_script(ctx: AnalysisContext) -> BuildScriptInfo | None:
    return ctx.attrs.build_script[BuildScriptInfo] if ctx.attrs.build_script else None

def named_deps(ctx: AnalysisContext) -> list[(str | None, Dependency)]:
    renamed = ctx.attrs.named_deps
    named = list(renamed.items()) if isinstance(renamed, dict) else renamed
    check_languages({"deps": ctx.attrs.deps, "named_deps": [dep for _, dep in named]}, [RUST, CXX], [RustLibraryInfo, CxxLinkInfo])
    return [(None, dep) for dep in ctx.attrs.deps] + named

def rust_deps(ctx: AnalysisContext, form: str, for_host: bool) -> list[(str, CrateSet)]:
    """The crates that this one can name."""
    infos = [(name, dep[RustLibraryInfo]) for name, dep in named_deps(ctx) if RustLibraryInfo in dep]
    return [((name or info.crate).replace("-", "_"), (info.host if for_host else info.target)[form]) for name, info in infos]

def native_deps(ctx: AnalysisContext) -> NativeSet | None:
    deps = [dep for _, dep in named_deps(ctx)]
    children = [dep[RustLibraryInfo].native for dep in deps if RustLibraryInfo in dep and dep[RustLibraryInfo].native != None]
    direct = [dep for dep in deps if CxxLinkInfo in dep]
    return ctx.actions.tset(NativeSet, value = direct, children = children) if direct or children else None

def native_libraries(ctx: AnalysisContext) -> list[Dependency]:
    native = native_deps(ctx)
    return [] if native == None else [dep for deps in native.traverse() for dep in deps]

def library_search(ctx: AnalysisContext) -> SearchSet:
    children = [dep[RustLibraryInfo].search for _, dep in named_deps(ctx) if RustLibraryInfo in dep]
    package, script = cargo_package(ctx), build_script(ctx)
    flags = ([script.search] if script else []) + _download(package)
    return ctx.actions.tset(SearchSet, children = children, value = struct(files = flags + ([package.files] if package else []), flags = flags))

def macro_search(ctx: AnalysisContext) -> SearchSet:
    """All that a procedural macro uses is linked into it."""
    return ctx.actions.tset(SearchSet, value = struct(files = [], flags = _download(cargo_package(ctx))))

def _download(package: CargoPackageInfo | None) -> list[cmd_args]:
    """rustc opens the source of a macro that it expands, if that is on disk. In a new checkout, only an input would be."""
    return [cmd_args(hidden = package.files)] if package and isinstance(package.directory, Artifact) else []

def source_files(ctx: AnalysisContext) -> dict[str, Artifact]:
    return {src.short_path: src for src in ctx.attrs.srcs} | {path: src for src, path in ctx.attrs.mapped_srcs.items()}

def crate_sources(ctx: AnalysisContext, usual_roots: list[str]) -> Sources:
    package = cargo_package(ctx)
    if package:
        # Cargo's crates may read any file by a relative path, so they are compiled where they are.
        start = [package.directory, "/"] if package.directory else []
        return Sources(root = cmd_args(start, ctx.attrs.crate_root, delimiter = "", hidden = [ctx.attrs.srcs, package.files]), flags = [])

    # In a tree of the declared sources, rustc can read no others.
    files = source_files(ctx)
    tree = ctx.actions.symlinked_dir("__srcs__", files)
    root = cmd_args(tree, "/", _crate_root(ctx, list(files), usual_roots), delimiter = "")
    return Sources(root = root, flags = [cmd_args("--remap-path-prefix=", tree, "=", ctx.label.package, delimiter = "")])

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
