# The commands of one crate: rustc, Clippy and rustdoc, and what starts the result.

load("//common:shell.bzl", "beside_script")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//cxx:argument_file.bzl", "argument_file")
load("//cxx:coverage.bzl", "coverage_link_flags", "is_clang", "program_part")
load("//cxx:link.bzl", "link_args", "linkage_of", "runtime_libraries")
load("//cxx:modes.bzl", "c_modes", "mode_link_flags")
load("//toolchains:cxx.bzl", "CxxToolchainInfo")
load("//toolchains:rust.bzl", "RustToolchainInfo")
load(":crate.bzl", "CrateSet", "Sources", "build_script", "cargo_package", "crate_name", "library_search", "named_deps", "native_libraries", "rust_deps", "source_files")
load(":modes.bzl", "has_asan", "is_incremental", "mode_flags", "of_profile", "sanitizer_flags")

# What `start.sh` takes for an absent argument.
_NONE = "-"

# A macro or a build script would leave the counts of its libraries in the project.
WITHOUT_COUNTS = {"LLVM_PROFILE_FILE": "/dev/null"}

def rust_toolchain(ctx: AnalysisContext) -> RustToolchainInfo:
    return ctx.attrs._rust_toolchain[RustToolchainInfo]

def native_linkage(ctx: AnalysisContext):
    """The C and C++ libraries, and how they are linked."""
    libraries = native_libraries(ctx)

    # clang and rustc may have two versions of LLVM, whose counters cannot share a file.
    is_apart = is_measured(ctx) and is_clang(ctx.attrs._cxx_toolchain[CxxToolchainInfo])
    return libraries, linkage_of(ctx.actions, libraries, "shared" if is_apart else ctx.attrs.link_style)

def _has_coverage(ctx: AnalysisContext) -> bool:
    package = cargo_package(ctx)
    return is_measured(ctx) and (not package or package.is_own and ctx.attrs.cargo_kind != "custom-build")

def crate_coverage(ctx: AnalysisContext, program: Artifact | None = None) -> list[Provider]:
    if not _has_coverage(ctx):
        return []
    package = cargo_package(ctx)
    files = {src.short_path: src for src in package.srcs if src.extension == ".rs"} if package else source_files(ctx)
    parts = [{"sources": [(file if package else (ctx.label.package + "/" + path).lstrip("/"), file) for path, file in files.items()]}]
    if program:
        parts.append({"objects": [program], "rustc": rust_toolchain(ctx).compiler})
        parts.append(program_part(ctx.attrs._cxx_toolchain[CxxToolchainInfo], [], native_linkage(ctx)[1]))
    deps = [dep for _, dep in named_deps(ctx)] + list(getattr(ctx.attrs, "programs", {}).values())
    return [coverage_info(ctx, deps, llvm = parts)]

def _directives(ctx: AnalysisContext, names: list[str]) -> list:
    script = build_script(ctx)
    return [cmd_args(script.directives.project(name), format = "@{}") for name in names] if script else []

def linker_args(ctx: AnalysisContext, name: str, product: str) -> (list, list[Artifact]):
    """The flags of a crate that is linked, and the files that the result loads when it runs.

    `product` is the kind of thing that a build script's `rustc-link-arg-…` would call it.
    """
    cxx = ctx.attrs._cxx_toolchain[CxxToolchainInfo]
    libraries, linkage = native_linkage(ctx)
    scripted = _directives(ctx, ["link-" + product])
    if ctx.attrs.cargo_package and not libraries:
        return scripted + [cmd_args(ctx.attrs.linker_flags, format = "-Clink-arg={}")], []
    coverage = coverage_link_flags(ctx, cxx) if libraries and not is_clang(cxx) else []
    sanitizers = mode_link_flags(c_modes(ctx)) if libraries else []
    search_flags, needed = runtime_libraries(ctx.actions, cxx, name, linkage)
    file = argument_file(ctx.actions, "link-" + product, [cxx.link_flags, coverage, sanitizers, search_flags, link_args(linkage), ctx.attrs.linker_flags, cxx.post_link_flags])
    flags = [cmd_args(cxx.linker, format = "-Clinker={}"), cmd_args(file, format = "-Clink-arg={}")]

    # A program can hold only one runtime of a sanitizer.
    if libraries and has_asan(ctx):
        flags.append("-Zexternal-clangrt")

    # rustc would leave out the C++ runtime.
    return scripted + flags + (["-Cdefault-linker-libraries=yes"] if libraries else []), needed

def _arguments(ctx: AnalysisContext, name: str, sources: Sources, form: str, for_host: bool, flags: list) -> list:
    """What rustc and rustdoc have in common, followed by `flags`."""
    toolchain = rust_toolchain(ctx)
    edition = ctx.attrs.edition or toolchain.default_edition
    if not edition:
        fail("set `edition` here, or `default_edition` in toolchains//:rust")
    deps = rust_deps(ctx, form, for_host)
    args = cmd_args(
        sources.root,
        "--crate-name=" + crate_name(ctx),
        "--edition=" + edition,
        ["--target=" + toolchain.target_triple] if crosses(ctx) and not for_host else [],
        ["--cfg=feature={}".format(json.encode(feature)) for feature in ctx.attrs.features],
        [cmd_args("--extern=", name, "=", crates.value, delimiter = "") for name, crates in deps],
        ctx.actions.tset(CrateSet, children = [crates for _, crates in deps]).project_as_args("search"),
        ["--extern=proc_macro"] if ctx.attrs.proc_macro else [],
        flags,
    )
    return [_in_file(ctx, name, args), _directives(ctx, ["cfg"])]

def _in_file(ctx: AnalysisContext, name: str, args) -> cmd_args:
    file, macro_files = ctx.actions.write("__args__/" + name, args, allow_args = True)
    return cmd_args(file, format = "@{}", hidden = [args, macro_files])

def crosses(ctx: AnalysisContext) -> bool:
    """Cargo has planned for itself what is built for the host."""
    return rust_toolchain(ctx).target_triple != None and not ctx.attrs.cargo_package

def cargo_variables(ctx: AnalysisContext) -> dict[str, str]:
    package = cargo_package(ctx)
    return package.env if package else {}

def _path_words(ctx: AnalysisContext) -> list:
    """For `start.sh`: the variables of Cargo's whose values are paths."""
    package, script = cargo_package(ctx), build_script(ctx)
    paths = (package.path_env if package else {}) | ({"OUT_DIR": script.out_dir} if script else {})
    paths |= {"CARGO_BIN_EXE_" + name: dep[DefaultInfo].default_outputs[0] for name, dep in getattr(ctx.attrs, "programs", {}).items()}
    return [cmd_args("+", name, "=", path, delimiter = "") for name, path in paths.items()]

_SHELL_NAME = regex("^[A-Za-z_][A-Za-z0-9_]*$")

def lost_in_shell(env: dict) -> list[cmd_args]:
    """As `NAME=VALUE`, the variables that `sh` does not pass on."""
    return [cmd_args(name, "=", cmd_args(value, delimiter = " "), delimiter = "") for name, value in env.items() if not _SHELL_NAME.match(name)]

def _start(ctx: AnalysisContext, mode: str, env: dict, *own) -> list:
    script = build_script(ctx)
    settings = script.directives.project("env") if script else _NONE
    return ["sh", ctx.attrs._start, mode, settings, list(own), cmd_args(lost_in_shell(env), format = ":{}"), _path_words(ctx)]

def _compile_variables(ctx: AnalysisContext) -> dict:
    kind = ctx.attrs.cargo_kind
    own = rust_toolchain(ctx).env if not kind else {"CARGO": "cargo"}
    if has_asan(ctx):
        own = own | {"RUSTC_BOOTSTRAP": "1"}
    if kind in ["bin", "example"]:
        own |= {"CARGO_BIN_NAME": ctx.attrs.crate}
    if kind in ["test", "bench"]:
        own |= {"CARGO_TARGET_TMPDIR": "/proc/self/fd/8" if host_info().os.is_linux else "/tmp"}
    return own | (WITHOUT_COUNTS if is_measured(ctx) else {}) | cargo_variables(ctx) | {"CARGO_CRATE_NAME": crate_name(ctx)}

def _with_absolute_paths(env: dict) -> list:
    """Sets the user's variables that name files. `include!(env!(…))` needs absolute paths, which no key may hold."""
    exports = [beside_script(cmd_args(name, "=", value, delimiter = "")) for name, value in env.items() if len(cmd_args(value).inputs) > 0]
    return ["sh", "-c", cmd_args("here=$PWD; export", exports, '; exec "$@"', delimiter = " "), "sh"] if exports else []

def _run_tool(ctx: AnalysisContext, tool: cmd_args, args: list, *, variables = _NONE, metadata = _NONE, env: dict = {}, **options):
    # `start.sh` comes first in the command, so the key needs another way to know the compiler.
    fingerprint = [] if ctx.attrs.cargo_package else rust_toolchain(ctx).fingerprint
    env = _compile_variables(ctx) | env | ctx.attrs.env
    command = cmd_args(_with_absolute_paths(ctx.attrs.env), _start(ctx, "compile", env, variables, metadata), "--", tool, args, hidden = fingerprint)
    ctx.actions.run(command, env = env, **options)

def compile_crate(
        ctx: AnalysisContext,
        out: Artifact,
        sources: Sources,
        flags: list,
        *,
        name: str,
        form: str,
        for_host: bool = False,
        metadata: Artifact | None = None,
        direct_flags: list = [],
        clippy: bool = False):
    """`name` tells a target's runs apart, and `form` is what it needs of the crates that it uses.

    `flags` go into a file of arguments, which cannot hold an output or another such file. `direct_flags` can.
    """
    toolchain, package = rust_toolchain(ctx), cargo_package(ctx)
    measures = _has_coverage(ctx) and not for_host
    own = [
        # Keeps apart the symbols of two crates with one name.
        "-Cmetadata={}".format(ctx.label.raw_target()),
        sources.flags,
        # `file!()` starts at the workspace, as under Cargo. Coverage needs paths from the project's root.
        ["--remap-path-prefix={}=".format(package.workspace)] if package and package.workspace and not measures else [],
        of_profile(ctx, ctx.attrs.cargo_profiles, []),
        ctx.attrs.cargo_flags,
        toolchain.flags,
        [] if for_host else mode_flags(ctx),
        ["-Cinstrument-coverage"] if measures else [],
        flags,
    ]

    # They come last, so that they can replace the linker.
    users = _in_file(ctx, name + ".last", ctx.attrs.rustc_flags) if ctx.attrs.rustc_flags else []
    scripted = [library_search(ctx).project_as_args("flags"), _directives(ctx, ["libraries"] if ctx.attrs.cargo_kind == "lib" else [])]
    variables = ctx.actions.declare_output("__variables__", name).as_output()
    settings = ctx.actions.copied_dir("__clippy_settings__", {"clippy.toml": toolchain.clippy_toml}) if clippy and toolchain.clippy_toml else None
    _run_tool(
        ctx,
        toolchain.clippy if clippy else toolchain.compiler,
        [_arguments(ctx, name, sources, form, for_host, own), scripted, direct_flags, users, "-o", out.as_output()],
        variables = variables,
        metadata = metadata.as_output() if metadata else _NONE,
        env = {"CLIPPY_CONF_DIR": settings} if settings else {},
        category = "clippy" if clippy else "rustc",
        identifier = name,
        keeps_state = is_incremental(ctx) and not clippy,
        variables_output = variables,
    )

def _rustdoc_flags(ctx: AnalysisContext) -> list:
    return [ctx.attrs.cargo_doc_flags, rust_toolchain(ctx).rustdoc_flags, ctx.attrs.rustdoc_flags or []]

def document_crate(ctx: AnalysisContext, sources: Sources, crate_type: str, for_host: bool) -> Artifact:
    out = ctx.actions.declare_output("__doc__", dir = True)
    flags = ["--crate-type=" + crate_type, ["--document-private-items"] if crate_type == "bin" else [], _rustdoc_flags(ctx)]
    below = cmd_args(hidden = library_search(ctx).project_as_args("flags"))
    _run_tool(ctx, rust_toolchain(ctx).rustdoc, [_arguments(ctx, "doc", sources, "check", for_host, flags), below, "-o", out.as_output()], category = "rustdoc")
    return out

def doc_test_command(ctx: AnalysisContext, sources: Sources) -> (cmd_args, dict):
    """With its variables. It takes the arguments of a test harness."""
    package = cargo_package(ctx)
    link_flags, needed = linker_args(ctx, "doc", "other")
    directory = ["--test-run-directory=" + (package.directory or ".")] if package else []
    own = ["--test", "--crate-type=" + ("proc-macro" if ctx.attrs.proc_macro else "lib"), directory, sanitizer_flags(ctx), _rustdoc_flags(ctx)]
    args = _arguments(ctx, "doc", sources, "link", False, own)
    search = library_search(ctx)
    files = [[] if package else rust_toolchain(ctx).fingerprint, needed, search.project_as_args("files")]
    anchor = ctx.actions.write("__root__", "")
    env = _compile_variables(ctx)
    start = _start(ctx, "doctest", env | ctx.attrs.env, anchor, _NONE)
    return cmd_args(start, rust_toolchain(ctx).rustdoc, args, search.project_as_args("flags"), link_flags, "--", hidden = files), env

def start_command(ctx: AnalysisContext, program: Artifact, directory: str | None, env: dict = {}) -> cmd_args:
    """Starts a Cargo crate's program. Without `directory`, it stays in the caller's. The caller sets `env`."""
    variables = [":{}={}".format(name, value) for name, value in ({"CARGO": "cargo"} | cargo_variables(ctx)).items() if name not in ctx.attrs.env]
    runner = [("+=" if index == 0 and word.startswith("./") else ":") + word for index, word in enumerate(ctx.attrs.runner)]

    # `env` would take a path with a `=` for one more variable. `nice` only starts it.
    words = [variables, "nice", "-n", "0", runner, cmd_args(program, format = "+={}")]
    return cmd_args(_start(ctx, "run", env, program, _NONE if directory == None else directory), words, "--", hidden = library_search(ctx).project_as_args("files"))
