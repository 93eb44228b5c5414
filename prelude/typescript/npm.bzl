# `npm_packages`: the node_modules that a package-lock.json describes.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")
load("//common:languages.bzl", "TYPESCRIPT")
load("//modes:defs.bzl", "WITHOUT_MODES")
load("//tools:defs.bzl", "tool_attr")
load(":lockfile.bzl", "choose_packages", "comes_inside_another", "package_name")
load(":lockfile_versions.bzl", "entries_of", "is_from_git")

# `root` is the project's directory that `tree` stands for: that of the lock file. `layout` lists its packages, if the tree does not.
NpmInfo = provider(fields = {"layout": provider_field(Artifact | None, default = None), "root": cmd_args, "tree": Artifact})

def checked_in_path(file: Artifact) -> cmd_args:
    """Where a file is in the project, or would be if it were not generated."""
    if file.is_source:
        return cmd_args(file, ignore_artifacts = True, delimiter = "")
    return cmd_args(file.owner.path, file.short_path, delimiter = "/")

def _tarball(actions: AnalysisActions, path: str, entry: dict, options: struct) -> Artifact:
    name, resolved = package_name(path, entry), entry.get("resolved") or ""
    output = path + "/package.tgz"
    if is_from_git(resolved):
        if not regex_match("#[0-9a-f]{40}", resolved):
            fail("{}: `{}` comes from git, but no commit is locked; run `npm install`".format(options.file, path))
        tarball = actions.declare_output(output)
        request = {"out": tarball.as_output(), "runsScripts": name in options.install_scripts, "url": resolved}
        file = actions.write_json(path + "/request.json", request, with_inputs = True)
        actions.run([options.packer, file], category = "npm_pack", identifier = path, local_only = True)
        return tarball
    if resolved and not resolved.startswith(("http://", "https://", "file:")):
        fail("{}: `{}` comes from `{}`, which is not an HTTP server, a git repository or a file".format(options.file, path, resolved))
    if not resolved and not entry.get("version"):
        fail("{}: `{}` has neither a `version` nor a `resolved` URL; run `npm install`".format(options.file, path))
    return actions.download_file(
        output,
        resolved,
        integrity = entry.get("integrity") or None,
        npm_lockfile = options.lockfile,
        npm_package = "{}@{}".format(name, entry.get("version", "")),
        npm_registry = options.registry,
    )

def _warn_of_unchecked(file: str, fetched: dict[str, dict]):
    unchecked = [path for path, entry in fetched.items() if not entry.get("integrity") and not is_from_git(entry.get("resolved") or "")]
    if unchecked:
        others = " and {} more".format(len(unchecked) - 1) if len(unchecked) > 1 else ""
        warning("{}: there is no `integrity` to check for `{}`{}".format(file, unchecked[0], others))

def _install(actions: AnalysisActions, lock: ArtifactValue, out: OutputArtifact, options: struct) -> list[Provider]:
    entries = entries_of(options.file, lock.read_json())
    chosen = choose_packages(options.file, entries, options.packages, options.dev, options.platform)
    names = [package_name(path, entry) for path, entry in chosen.items()]
    for name in options.install_scripts:
        if name not in names:
            fail("`install_scripts` names `{}`, which this target does not install".format(name))

    links = {path: entry["resolved"] for path, entry in chosen.items() if entry.get("link")}
    fetched = {path: entry for path, entry in chosen.items() if path not in links and not comes_inside_another(chosen, path)}
    _warn_of_unchecked(options.file, fetched)
    archives, packages = {}, {}
    for path, entry in chosen.items():
        identity = entry.get("integrity") or path
        if path in fetched and identity not in archives:
            archives[identity] = _tarball(actions, path, entry, options)
        if path not in links:
            packages[path] = {
                "archive": archives[identity] if path in fetched else None,
                "bin": None if entry.get("isBare") else entry.get("bin", {}),
                "onlyFor": options.platform if entry.get("isBare") and entry.get("optional") else None,
            }

    request = {"links": links, "out": out, "packages": packages, "scripts": options.install_scripts}
    file = actions.write_json("request.json", request, with_inputs = True)
    actions.run([options.installer, file], env = options.install_env, category = "npm_install")
    return []

_install_action = dynamic_actions(impl = _install, attrs = {
    "lock": dynattrs.artifact_value(),
    "options": dynattrs.value(struct),
    "out": dynattrs.output(),
})

def _npm_packages(ctx: AnalysisContext) -> list[Provider]:
    lockfile = ctx.attrs.lockfile
    tree = ctx.actions.declare_output("installed", dir = True, has_content_based_path = False)
    platform = {"cpu": ctx.attrs.cpu, "os": ctx.attrs.os} | ({"libc": ctx.attrs.libc} if ctx.attrs.os == "linux" else {})

    # What a script compiles fits only one Node. Naming it as the program puts it in the key.
    installer = ctx.attrs._install
    command = cmd_args("node", installer[DefaultInfo].default_outputs) if ctx.attrs.install_scripts else cmd_args(installer[RunInfo])
    ctx.actions.dynamic_output_new(_install_action(lock = lockfile, out = tree.as_output(), options = struct(
        dev = ctx.attrs.dev,
        file = (ctx.label.package + "/" + lockfile.short_path).lstrip("/"),
        install_env = ctx.attrs.install_env,
        install_scripts = ctx.attrs.install_scripts,
        installer = command,
        lockfile = lockfile,
        packages = ctx.attrs.packages,
        packer = cmd_args(ctx.attrs._pack[RunInfo]),
        platform = platform,
        registry = ctx.attrs.registry,
    )))
    return [DefaultInfo(tree), TYPESCRIPT, NpmInfo(root = cmd_args(checked_in_path(lockfile), "..", delimiter = "/"), tree = tree)]

npm_packages = rule(
    impl = _npm_packages,
    cfg = WITHOUT_MODES,
    doc = "Installs what `npm ci` would, in the same layout. The output is a directory with a `node_modules` in it.",
    attrs = COMMON_ATTRS | {
        "cpu": attrs.string(
            default = select({"prelude//cpu:arm64": "arm64", "DEFAULT": "x64"}),
            doc = "The processor, in npm's words; by default the target platform's.",
        ),
        "dev": attrs.bool(default = True, doc = "Whether to install `devDependencies`."),
        "install_env": optional.string_dict("Variables for the install scripts."),
        "install_scripts": optional.strings("The packages whose install scripts may run."),
        "libc": attrs.enum(["glibc", "musl"], default = "glibc", doc = "The C library, in npm's words."),
        "lockfile": attrs.source(doc = "A lock file of any version. By default `npm-shrinkwrap.json`, or else `package-lock.json`."),
        "os": attrs.string(
            default = select({"prelude//os:macos": "darwin", "prelude//os:windows": "win32", "DEFAULT": "linux"}),
            doc = """The operating system, in npm's words; by default the target platform's. An optional package for
            another `os`, `cpu` or `libc` is left out.""",
        ),
        "packages": attrs.option(
            attrs.list(attrs.string()),
            default = None,
            doc = "Installs only these, and what they need. Other changes to the lock file then rebuild nothing.",
        ),
        "registry": optional.string(
            """Where to download from: by default `[npm] registry`, or else npm's. It is tried before a `resolved`
            URL of a registry's form.""",
        ),
        "_install": tool_attr("npm-install"),
        "_pack": tool_attr("npm-pack"),
    },
)

def npm_packages_macro(*, registry = None, lockfile = None, **kwargs):
    lockfile = lockfile or (glob(["npm-shrinkwrap.json"]) + ["package-lock.json"])[0]
    npm_packages(registry = registry or read_root_config("npm", "registry"), lockfile = lockfile, **kwargs)
