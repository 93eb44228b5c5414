# The rules of the targets that are derived from Cargo.toml. Crates are the usual Rust rules, with a package from here.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional", "toolchain_attr")
load("//core:rules.bzl", "CORE_RULES")
load("//coverage:defs.bzl", "is_measured")
load("//modes:defs.bzl", "WITHOUT_MODES", "leaving_modes")
load("//toolchains:rust.bzl", "RustToolchainInfo")
load("//tools:defs.bzl", "tool_attr")
load(":compile.bzl", "WITHOUT_COUNTS", "rust_toolchain")
load(":crate.bzl", "BuildScriptInfo", "CargoPackageInfo")
load(":modes.bzl", "KEPT_MODES_ATTR", "of_profile")
load(":rules.bzl", "RUST_RULES")

load_symbols(RUST_RULES | {"alias": CORE_RULES["alias"]})

def _download(ctx: AnalysisContext) -> Artifact:
    stem = "{CARGO_PKG_NAME}-{CARGO_PKG_VERSION}".format(**ctx.attrs.env)
    out = ctx.actions.declare_output(stem, dir = True)
    wanted = ["crate", stem, ctx.attrs.sha256] if ctx.attrs.sha256 else ["git", ctx.attrs.commit]
    ctx.actions.run(["sh", ctx.attrs._fetch, out.as_output(), ctx.attrs.workspace, wanted], category = "cargo_fetch", fetches = True)
    return out

def _cargo_package(ctx: AnalysisContext) -> list[Provider]:
    directory = ctx.attrs.directory
    download = _download(ctx) if ctx.attrs.sha256 or ctx.attrs.commit else None
    if download:
        directory = download.project(directory) if directory else download

    # The version is in no command, but every key needs it.
    compiler = ctx.actions.write("compiler", ctx.attrs.compiler)

    # Without /proc, `start.sh` compiles the checkout's own path in.
    checkout = [] if host_info().os.is_linux else ctx.actions.write("checkout", compiler, absolute = True)
    manifest = cmd_args([directory, "/"] if directory else [], "Cargo.toml", delimiter = "")
    return [DefaultInfo(download), CargoPackageInfo(
        directory = directory,
        env = ctx.attrs.env,
        files = cmd_args(download or ctx.actions.offered_files("files", ctx.attrs.srcs), compiler, checkout),
        is_own = ctx.attrs.is_own,
        path_env = ctx.attrs.path_env | {"CARGO_MANIFEST_DIR": directory, "CARGO_MANIFEST_PATH": manifest},
        srcs = ctx.attrs.srcs,
        workspace = ctx.attrs.workspace,
    )]

cargo_package = rule(
    impl = _cargo_package,
    doc = "The files and variables of a Cargo package. bk derives it from Cargo.toml.",
    cfg = WITHOUT_MODES,
    attrs = COMMON_ATTRS | {
        "commit": optional.string("The commit to download, for a package from git."),
        "compiler": attrs.string(doc = "The compiler's version, for the keys of the package's actions."),
        "directory": attrs.string(default = "", doc = "The package's directory, in the project or in the download."),
        "env": optional.string_dict("The variables that Cargo gives the package's crates, such as `CARGO_PKG_NAME`."),
        "is_own": attrs.bool(doc = "Whether it is the project's own package, and not a third party's."),
        "path_env": optional.string_dict("More variables, whose values are paths."),
        "sha256": optional.string("The checksum of the download, for a package from a registry."),
        "srcs": optional.paths("The files that its crates may read. Only those that they do read count."),
        "workspace": attrs.string(doc = "The directory that has Cargo.lock."),
        "_fetch": attrs.default_only(attrs.source(default = "prelude//rust:fetch_package.sh")),
    },
)

def _cargo_build_script(ctx: AnalysisContext) -> list[Provider]:
    package, toolchain = ctx.attrs.cargo_package[CargoPackageInfo], rust_toolchain(ctx)
    target = ctx.actions.declare_output("target", dir = True)
    directives = ctx.actions.declare_output("directives", dir = True)
    variables = ctx.actions.declare_output("variables").as_output()
    written = ctx.actions.declare_output("written-sources")
    cargo_env = ctx.attrs.cargo_env | of_profile(ctx, ctx.attrs.cargo_profiles, {})

    # Scripts find Cargo's own directories by going up from OUT_DIR.
    below_target = "{}/build/{}/out".format(cargo_env["PROFILE"], package.env["CARGO_PKG_NAME"])
    linked = [dep[BuildScriptInfo] for dep in ctx.attrs.linked_scripts]
    script = ctx.attrs.script
    request = ctx.actions.write_json("request.json", {
        "directives": directives.as_output(),
        "hasLibrary": ctx.attrs.has_library,
        "isOwn": package.is_own,
        "linked": [each.directives.project("metadata") for each in linked],
        "links": ctx.attrs.links,
        "outDir": below_target,
        "paths": {name: cmd_args(path, delimiter = "") for name, path in package.path_env.items()},
        "printed": ctx.attrs.printed,
        "programs": ctx.attrs.programs,
        "script": script[DefaultInfo].default_outputs[0] if script else None,
        "target": target.as_output(),
        "variables": variables,
        "writtenSources": written.as_output(),
    }, with_inputs = True)
    tools = {"CARGO": "cargo", "RUSTC": toolchain.compiler, "RUSTDOC": toolchain.rustdoc}
    ctx.actions.run(
        cmd_args(ctx.attrs._runner[RunInfo], request, hidden = [script[RunInfo] if script else [], ctx.attrs.srcs, [each.search for each in linked]]),
        env = tools | (WITHOUT_COUNTS if is_measured(ctx) else {}) | package.env | cargo_env | ctx.attrs.env,
        category = "cargo_build_script",
        variables_output = variables,
        written_sources_output = written.as_output(),
    )

    # What it has made may name its own files, and what the scripts before it made.
    made = [target, written, package.files, [each.search for each in linked]]
    search = cmd_args(directives.project("search"), format = "@{}", hidden = made)
    return [DefaultInfo(target), BuildScriptInfo(directives = directives, out_dir = cmd_args(target.project(below_target), hidden = [target, written]), search = search)]

_FOR_BUILD_SCRIPTS = leaving_modes(lambda attrs: attrs.kept_modes, ["kept_modes"])

cargo_build_script = rule(
    impl = _cargo_build_script,
    doc = "Runs the build script of a Cargo package. bk derives it from Cargo.toml.",
    cfg = _FOR_BUILD_SCRIPTS,
    attrs = COMMON_ATTRS | {
        "cargo_env": optional.string_dict("The variables that Cargo gives a build script, such as `PROFILE`."),
        "cargo_package": attrs.dep(providers = [CargoPackageInfo], doc = "The package that it belongs to."),
        "cargo_profiles": attrs.dict(
            attrs.string(),
            attrs.dict(attrs.string(), attrs.string()),
            default = {},
            doc = "The variables of Cargo's other profiles, for build modes.",
        ),
        "env": optional.env("More variables, with macros."),
        "has_library": attrs.bool(doc = "Whether the package has a library."),
        "kept_modes": KEPT_MODES_ATTR,
        "linked_scripts": attrs.list(
            attrs.dep(providers = [BuildScriptInfo]),
            default = [],
            doc = "The build scripts whose metadata it gets, as `DEP_*` variables.",
        ),
        "links": optional.string("The package's `links` key."),
        "printed": optional.strings("Lines that stand in for the output of a script that Cargo's config overrides."),
        "programs": optional.strings("The names of the package's programs."),
        "script": attrs.option(attrs.dep(providers = [RunInfo]), default = None, doc = "The compiled script."),
        "srcs": optional.paths("More files that it reads."),
        "_runner": tool_attr("build-script"),
        "_rust_toolchain": toolchain_attr("rust", RustToolchainInfo),
    },
)
