# `npm_packages`: the node_modules that a package-lock.json describes.

load("//common:attributes.bzl", "COMMON_ATTRS")
load("//common:languages.bzl", "TYPESCRIPT")
load("//tools:defs.bzl", "tool_attr")
load(":lockfile.bzl", "choose_packages", "comes_inside_another", "package_name")

# `root` is the project's directory that `tree` stands for: that of the lock file.
NpmInfo = provider(fields = {"root": cmd_args, "tree": Artifact})

def checked_in_path(file: Artifact) -> cmd_args:
    """Where a file is in the project, or would be if it were not generated."""
    if file.is_source:
        return cmd_args(file, ignore_artifacts = True, delimiter = "")
    return cmd_args(file.owner.path, file.short_path, delimiter = "/")

def _urls(file: str, path: str, entry: dict, registry: str | None) -> list[str]:
    name = package_name(path, entry)
    in_registry = "/{}/-/{}-{}.tgz".format(name, name.split("/")[-1], entry.get("version"))
    resolved = entry.get("resolved")
    if resolved and not resolved.startswith(("http://", "https://")):
        fail("{}: `{}` comes from `{}`, but only packages from HTTP servers can be installed".format(file, path, resolved))
    if not entry.get("integrity"):
        fail("{}: `{}` has no `integrity` to check it against; remove the entry and run `npm install`".format(file, path))
    if not resolved and not registry:
        fail("{}: `{}` has no `resolved` URL; set `[npm] registry` in .buckconfig to what `npm config get registry` prints".format(file, path))
    urls = [registry.rstrip("/") + in_registry] if registry and (not resolved or resolved.endswith(in_registry)) else []
    return urls + ([resolved] if resolved and resolved not in urls else [])

def _install(actions: AnalysisActions, lock: ArtifactValue, out: OutputArtifact, options: struct) -> list[Provider]:
    chosen = choose_packages(options.file, lock.read_json(), options.packages, options.dev, options.platform)
    names = [package_name(path, entry) for path, entry in chosen.items()]
    for name in options.install_scripts:
        if name not in names:
            fail("`install_scripts` names `{}`, which this target does not install".format(name))

    archives, packages, links = {}, {}, {}
    for path, entry in chosen.items():
        if entry.get("link"):
            links[path] = entry["resolved"]
        elif not comes_inside_another(chosen, path):
            urls = _urls(options.file, path, entry, options.registry)
            if entry["integrity"] not in archives:
                name = path.replace("/", "+") + ".tgz"
                archives[entry["integrity"]] = actions.download_file(name, urls[0], mirrors = urls[1:], integrity = entry["integrity"])
            packages[path] = {"archive": archives[entry["integrity"]], "bin": entry.get("bin", {})}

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
        packages = ctx.attrs.packages,
        platform = platform,
        registry = ctx.attrs.registry,
    )))
    return [DefaultInfo(tree), TYPESCRIPT, NpmInfo(root = cmd_args(checked_in_path(lockfile), "..", delimiter = "/"), tree = tree)]

npm_packages = rule(impl = _npm_packages, attrs = COMMON_ATTRS | {
    "cpu": attrs.string(default = select({"prelude//cpu:arm64": "arm64", "DEFAULT": "x64"})),
    "dev": attrs.bool(default = True),
    "install_env": attrs.dict(attrs.string(), attrs.string(), default = {}),
    "install_scripts": attrs.list(attrs.string(), default = []),
    "libc": attrs.enum(["glibc", "musl"], default = "glibc"),
    "lockfile": attrs.source(),
    "os": attrs.string(default = select({"prelude//os:macos": "darwin", "prelude//os:windows": "win32", "DEFAULT": "linux"})),
    "packages": attrs.option(attrs.list(attrs.string()), default = None),
    "registry": attrs.option(attrs.string(), default = None),
    "_install": tool_attr("npm-install"),
})

def npm_packages_macro(*, registry = None, lockfile = "package-lock.json", **kwargs):
    npm_packages(registry = registry or read_root_config("npm", "registry"), lockfile = lockfile, **kwargs)
