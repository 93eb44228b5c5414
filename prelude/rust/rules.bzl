# Rust libraries, procedural macros, programs and tests.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional", "toolchain_attr")
load("//common:languages.bzl", "RUST")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//cxx:link.bzl", "ForeignLinkInfo", "archive_link_info")
load("//cxx:shipping.bzl", "linked_program")
load("//ship:standalone.bzl", "STANDALONE_ATTRS", "StandaloneInfo", "inside", "placed_resources", "standalone", "support_directory")
load("//toolchains:cxx.bzl", "CxxToolchainInfo", "LINK_STYLES")
load("//toolchains:rust.bzl", "EDITIONS", "RustToolchainInfo")
load(":compile.bzl", "compile_crate", "crate_coverage", "crosses", "doc_test_command", "document_crate", "linker_args", "lost_in_shell", "native_linkage", "rust_toolchain", "start_command")
load(":crate.bzl", "BuildScriptInfo", "CargoPackageInfo", "CrateSet", "RustLibraryInfo", "Sources", "cargo_package", "crate_name", "crate_sources", "library_search", "macro_search", "native_deps", "native_libraries", "rust_deps")
load(":modes.bzl", "FOR_BUILD_TOOLS", "KEPT_MODES_ATTR")

_SHARED_EXTENSION = ".dylib" if host_info().os.is_macos else ".so"

def _place(for_host: bool) -> str:
    return "host" if for_host else "target"

def _library_file(ctx: AnalysisContext, folder: str, extension: str) -> Artifact:
    return ctx.actions.declare_output(folder, "lib" + crate_name(ctx) + extension)

def _check(ctx: AnalysisContext, sources: Sources, flags: list, for_host: bool, clippy: bool = False) -> Artifact:
    name = "clippy" if clippy else "check-" + _place(for_host)
    out = _library_file(ctx, "__{}__".format(name), ".rmeta")
    compile_crate(ctx, out, sources, flags + ["--emit=metadata"], name = name, form = "check", for_host = for_host, clippy = clippy)
    return out

def _reviews(ctx: AnalysisContext, sources: Sources, flags: list, for_host: bool, checked: Artifact | None = None) -> dict:
    """The sub-targets `[check]` and `[clippy]`."""
    return {
        "check": [DefaultInfo(checked or _check(ctx, sources, flags, for_host))],
        "clippy": [DefaultInfo(_check(ctx, sources, flags, for_host, clippy = True))],
    }

def _with_deps(ctx: AnalysisContext, files: dict[str, Artifact], for_host: bool) -> dict[str, CrateSet]:
    return {
        form: ctx.actions.tset(CrateSet, value = file, children = [crates for _, crates in rust_deps(ctx, form, for_host)])
        for form, file in files.items()
    }

def _rlib(ctx: AnalysisContext, sources: Sources, for_host: bool) -> dict[str, CrateSet]:
    place, flags = _place(for_host), ["--crate-type=rlib"]
    code, emitted = _library_file(ctx, place, ".rlib"), _library_file(ctx, "__emitted__/" + place, ".rmeta")
    compile_crate(ctx, code, sources, flags + ["--emit=link"], name = place, form = "metadata", for_host = for_host, metadata = emitted)

    # The libraries above start from it while rustc still makes this one's code.
    metadata = ctx.actions.early_copy(_library_file(ctx, "metadata-" + place, ".rmeta"), emitted)
    return _with_deps(ctx, {"check": _check(ctx, sources, flags, for_host), "link": code, "metadata": metadata}, for_host)

def _proc_macro(ctx: AnalysisContext, sources: Sources) -> list[Provider]:
    out, flags = _library_file(ctx, "host", _SHARED_EXTENSION), ["--crate-type=proc-macro"]
    link_flags, _ = linker_args(ctx, "host/macro", "other")
    compile_crate(ctx, out, sources, flags + ["--emit=link"], name = "host", form = "link", for_host = True, direct_flags = link_flags)

    # All that it uses is linked into it.
    alone = ctx.actions.tset(CrateSet, value = out)
    forms = {"check": alone, "link": alone, "metadata": alone}
    info = RustLibraryInfo(crate = crate_name(ctx), host = forms, native = None, search = macro_search(ctx), target = forms)
    sub_targets = _reviews(ctx, sources, flags, True) | {"doc": [DefaultInfo(document_crate(ctx, sources, "proc-macro", True))]}
    return [DefaultInfo(out, sub_targets = sub_targets), info]

def _for_c(ctx: AnalysisContext, sources: Sources) -> (dict[str, Artifact], Provider):
    """The crate with all that it uses, as libraries that a C linker takes."""
    archive, shared = _library_file(ctx, "staticlib", ".a"), _library_file(ctx, "cdylib", _SHARED_EXTENSION)
    system_libraries = ctx.actions.declare_output("staticlib", "libraries")
    listing = [cmd_args(system_libraries.as_output(), format = "--print=native-static-libs={}")]
    compile_crate(ctx, archive, sources, ["--crate-type=staticlib", "--emit=link"], name = "staticlib", form = "link", direct_flags = listing)
    link_flags, _ = linker_args(ctx, "cdylib/library", "cdylib")
    compile_crate(ctx, shared, sources, ["--crate-type=cdylib", "--emit=link"], name = "cdylib", form = "link", direct_flags = link_flags)
    link_info = archive_link_info(ctx.actions, [archive, cmd_args(system_libraries, format = "@{}")], native_libraries(ctx))
    return {"cdylib": shared, "staticlib": archive}, link_info

def _plain_library(ctx: AnalysisContext, sources: Sources) -> list[Provider]:
    target = _rlib(ctx, sources, for_host = False)
    host = _rlib(ctx, sources, for_host = True) if crosses(ctx) else target
    info = RustLibraryInfo(crate = crate_name(ctx), host = host, native = native_deps(ctx), search = library_search(ctx), target = target)
    for_c, link_info = _for_c(ctx, sources)
    outputs = dedupe([for_c.get(kind, target["link"].value) for kind in ctx.attrs.crate_types])
    files = for_c | {"doc": document_crate(ctx, sources, "lib", False)}
    sub_targets = _reviews(ctx, sources, ["--crate-type=rlib"], False, target["check"].value) | {name: [DefaultInfo(file)] for name, file in files.items()}

    # Unless something waits for the code of the libraries below, their compilers are stopped once they have made metadata.
    below = cmd_args(target["link"].project_as_args("search"))
    return [DefaultInfo(default_outputs = outputs, other_outputs = [below], sub_targets = sub_targets), info, link_info]

def _rust_library(ctx: AnalysisContext) -> list[Provider]:
    sources = crate_sources(ctx, ["lib.rs"])
    return (_proc_macro if ctx.attrs.proc_macro else _plain_library)(ctx, sources) + [RUST] + crate_coverage(ctx)

def _with_library(library: Dependency | None, own: dict) -> dict:
    """The sub-targets of a program that stands for its package's library too. Like Cargo, it documents the library."""
    if not library:
        return own
    inherited = {name: [each[DefaultInfo]] for name, each in library[DefaultInfo].sub_targets.items()}
    lints = DefaultInfo(default_outputs = own["clippy"][0].default_outputs, other_outputs = inherited["clippy"][0].default_outputs)
    return inherited | {"check": own["check"], "clippy": [lints]}

def _standalone_info(ctx: AnalysisContext, program: Artifact, needed: list[Artifact]) -> StandaloneInfo:
    name, resources = program.short_path, placed_resources(ctx, ctx.attrs.resources)
    linkage = native_linkage(ctx)[1] if needed else None
    if not (ctx.attrs.cargo_package and resources):
        return linked_program(name, program, linkage, needed, resources)

    # `env!("CARGO_MANIFEST_DIR")` starts at this descriptor: see `start.sh`.
    root, folder = support_directory(name) + "/project", support_directory(name) + "/bin/"
    linked = linked_program(name, program, linkage, needed, {}, folder)
    return StandaloneInfo(
        name = name,
        command = ["sh", "-c", 'exec "$@" 9<"$0"', inside(root), inside(linked.name)],
        files = linked.files | {root + "/" + path: file for path, file in resources.items()},
        third_party = linked.third_party,
        working_directory = root,
    )

def _executable(ctx: AnalysisContext, path: str, product: str, sources: Sources, flags: list, docs: dict = {}) -> (list[Provider], Artifact, list):
    """Also returns the program, and the files that it loads."""
    out = ctx.actions.declare_output(path)
    link_flags, needed = linker_args(ctx, path, product)
    compile_crate(ctx, out, sources, flags + ["--emit=link"], name = "target", form = "link", direct_flags = link_flags)
    sub_targets = _with_library(getattr(ctx.attrs, "library", None), _reviews(ctx, sources, flags, False) | docs)
    info = _standalone_info(ctx, out, needed) if hasattr(ctx.attrs, "_standalone") else None
    shipped, shipping = standalone(ctx, info, starts_alone = not needed and info.command == None) if info else ({}, [])
    outputs = DefaultInfo(out.with_associated_artifacts(needed), other_outputs = needed, sub_targets = sub_targets | shipped)
    return [outputs, RUST] + shipping + crate_coverage(ctx, out), out, needed

def _product(ctx: AnalysisContext) -> str:
    kind = ctx.attrs.cargo_kind
    return "bin-" + ctx.attrs.crate if kind == "bin" else kind if kind in ["bench", "example", "test"] else "other"

def _rust_binary(ctx: AnalysisContext) -> list[Provider]:
    package, sources = cargo_package(ctx), crate_sources(ctx, ["main.rs"])
    docs = {"doc": [DefaultInfo(document_crate(ctx, sources, "bin", False))]}
    flags = ["--crate-type=bin", rust_toolchain(ctx).binary_flags]
    providers, out, needed = _executable(ctx, ctx.attrs.crate if package else crate_name(ctx), _product(ctx), sources, flags, docs)
    library = filter(None, [ctx.attrs.library.get(kind) for kind in [RustLibraryInfo, ForeignLinkInfo]]) if ctx.attrs.library else []
    return providers + library + [RunInfo(cmd_args(start_command(ctx, out, None) if package else out, hidden = [needed, ctx.attrs.resources]))]

def _rust_test(ctx: AnalysisContext) -> list[Provider]:
    package = cargo_package(ctx)
    flags = (["--test"] if ctx.attrs.framework else ["--crate-type=bin", "--cfg=test"]) + rust_toolchain(ctx).test_flags

    # Cargo's tests look for their package's programs one directory above their own.
    path = ("debug/deps/" if package else "") + crate_name(ctx)
    providers, out, needed = _executable(ctx, path, _product(ctx), crate_sources(ctx, ["main.rs", "lib.rs"]), flags)
    programs = [ctx.actions.symlink_file("debug/" + name, dep[DefaultInfo].default_outputs[0]) for name, dep in ctx.attrs.programs.items()]
    env = ctx.attrs.run_env | ctx.attrs.env
    lost = lost_in_shell(env)
    start = start_command(ctx, out, package.directory, env) if package else [["env", "--", lost, "nice", "-n", "0"] if lost else [], out]
    command = cmd_args(start, hidden = [needed, programs, ctx.attrs.resources])

    # Under Cargo a crate may have no tests.
    wrapper = ["sh", ctx.attrs._require_tests] if ctx.attrs.framework and not package else []
    return providers + test_providers(ctx, "rust", command, ctx.attrs.run_env, wrapper, "rust" if ctx.attrs.framework else None, providers)

def _rust_doc_test(ctx: AnalysisContext) -> list[Provider]:
    command, env = doc_test_command(ctx, crate_sources(ctx, ["lib.rs"]))
    return [DefaultInfo(), RUST] + test_providers(ctx, "rust", cmd_args(command, hidden = ctx.attrs.resources), env, framework = "rustdoc")

_CRATE_ATTRS = COMMON_ATTRS | {
    "build_script": attrs.option(
        attrs.dep(providers = [BuildScriptInfo]),
        default = None,
        doc = "Set on derived targets: the run of the package's build script.",
    ),
    "cargo_doc_flags": optional.strings("Set on derived targets: the flags that Cargo would give `rustdoc`."),
    "cargo_flags": optional.strings("Set on derived targets: the flags that Cargo would give `rustc`."),
    "cargo_kind": attrs.option(
        attrs.enum(["bench", "bin", "custom-build", "example", "lib", "test"]),
        default = None,
        doc = "Set on derived targets: which kind of Cargo target it is.",
    ),
    "cargo_package": attrs.option(
        attrs.dep(providers = [CargoPackageInfo]),
        default = None,
        doc = "Set on derived targets: its package. The crate is compiled where the package's files are, and may read any of them.",
    ),
    "cargo_profiles": attrs.dict(
        attrs.string(),
        attrs.list(attrs.string()),
        default = {},
        doc = "Set on derived targets: the flags of Cargo's other profiles, for build modes.",
    ),
    "crate": optional.string("The crate's name; by default the target's, with `_` for `-`."),
    "crate_root": optional.string(
        """By default the only source, or else the least deep one that is named after the crate, `lib.rs` (library,
        test) or `main.rs` (binary, test).""",
    ),
    "deps": optional.deps("Rust libraries, which the crate can name, and C or C++ libraries, which are linked into the final program."),
    "edition": attrs.option(attrs.enum(EDITIONS), default = None, doc = "`2015`, `2018`, `2021` or `2024`; by default the toolchain's."),
    "env": optional.env(
        """Variables for `env!`, and in a test also when it runs. The paths of macros such as `$(location …)` are
        absolute. `CARGO_CRATE_NAME` is always set.""",
    ),
    "features": optional.strings('Each becomes `--cfg feature="…"`.'),
    "incremental_enabled": attrs.option(
        attrs.bool(),
        default = None,
        doc = "`True` for rustc's incremental mode. See docs/cargo.md#what-runs-again.",
    ),
    "kept_modes": KEPT_MODES_ATTR,
    "link_style": attrs.enum(
        LINK_STYLES,
        default = "static_pic",
        doc = "How C and C++ libraries are linked. Crates are always linked statically.",
    ),
    "linker_flags": optional.args("More flags for the linker. A plain library is not linked, so it has no use for them."),
    "mapped_srcs": attrs.dict(
        attrs.source(allow_directory = True),
        attrs.string(),
        default = {},
        doc = "A dict from a file or target to its path in the tree of `srcs`.",
    ),
    "named_deps": attrs.one_of(
        attrs.dict(attrs.string(), attrs.dep()),
        attrs.list(attrs.tuple(attrs.string(), attrs.dep())),
        default = {},
        doc = "More `deps`, by the name that the crate uses: a dict, or a list of pairs.",
    ),
    "proc_macro": optional.flag(
        "`True` for a library that is a procedural macro. With a target triple, it and its dependencies are built for the host.",
    ),
    "rustc_flags": optional.args("More flags for `rustc`."),
    "rustdoc_flags": optional.args("For `[doc]` and doc tests."),
    "srcs": optional.paths("All that the crate reads, also with `include_str!`. `rustc` sees a tree of only these."),
    "_cxx_toolchain": toolchain_attr("cxx", CxxToolchainInfo),
    "_rust_toolchain": toolchain_attr("rust", RustToolchainInfo),
    "_start": attrs.default_only(attrs.source(default = "prelude//rust:start.sh")),
}

rust_library = rule(
    impl = _rust_library,
    doc = "A library crate.",
    supports_incoming_transition = True,
    default_transition = FOR_BUILD_TOOLS,
    attrs = _CRATE_ATTRS | {
        "crate_types": attrs.list(
            attrs.enum(["cdylib", "dylib", "lib", "proc-macro", "rlib", "staticlib"]),
            default = ["rlib"],
            doc = "Which of `rlib`, `staticlib` and `cdylib` are its default outputs.",
        ),
    } | ignored_attrs("doc_deps", "doc_env", "doc_named_deps", "doctests", "preferred_linkage"),
)

rust_binary = rule(
    impl = _rust_binary,
    doc = "A Rust program.",
    supports_incoming_transition = True,
    default_transition = FOR_BUILD_TOOLS,
    attrs = _CRATE_ATTRS | STANDALONE_ATTRS | {
        "library": attrs.option(
            attrs.dep(providers = [RustLibraryInfo]),
            default = None,
            doc = "Set on derived targets: the package's library, which a target that depends on the program gets.",
        ),
        "resources": optional.paths("Files that it reads when it runs. `[standalone]` takes them along."),
        "runner": optional.strings("Set on derived targets: the command that starts the program, from Cargo's config."),
    },
)

rust_test = rule(
    impl = _rust_test,
    doc = "The tests of a crate. A library's unit tests are a `rust_test` with the same sources.",
    supports_incoming_transition = True,
    attrs = _CRATE_ATTRS | TEST_ATTRS | {
        "framework": attrs.bool(default = True, doc = "`False` for a test with its own `main`."),
        "programs": attrs.dict(attrs.string(), attrs.dep(), default = {}, doc = "Set on derived targets: the package's programs, by name."),
        "resources": optional.paths("More files that it reads when it runs."),
        "run_env": optional.env("Variables only for when it runs."),
        "runner": optional.strings("Set on derived targets: the command that starts the program, from Cargo's config."),
        "_require_tests": attrs.default_only(attrs.source(default = "prelude//rust:require_tests.sh")),
    },
)

rust_doc_test = rule(
    impl = _rust_doc_test,
    doc = "A library's doc tests. Give it the library's sources and `crate`, and the library among its `deps`.",
    attrs = _CRATE_ATTRS | TEST_ATTRS | {
        "resources": optional.paths("More files that it reads when it runs."),
    },
)

RUST_RULES = {"rust_binary": rust_binary, "rust_doc_test": rust_doc_test, "rust_library": rust_library, "rust_test": rust_test}
