# `tar_file` and `oci_image`, which pack files and programs.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")
load("//tools:defs.bzl", "run_tool", "tool_attr")
load(":registry.bzl", "pull_image")
load(":standalone.bzl", "FILE_OR_TARGET", "StandaloneInfo", "add_files", "add_program", "add_program_at", "assignments", "files_of", "in_folder", "joined")

# The next is no id to Linux.
_MAX_ID = 4294967294

def _is_directory(path: str) -> bool:
    return path in ("", ".") or path.endswith("/")

def _add_source(ctx: AnalysisContext, groups: list, path: str, source: Dependency | Artifact, prefix: str):
    """A `path` that ends in a slash is the directory in which the source keeps its own name."""
    place = joined(prefix, path.rstrip("/"))
    info = source.get(StandaloneInfo) if isinstance(source, Dependency) else None
    if info and _is_directory(path):
        add_program(ctx.actions, groups, info, place, "pack")
    elif info and ("/" + path).endswith("/" + info.name):
        add_program(ctx.actions, groups, info, place.removesuffix(info.name), "pack")
    elif info:
        add_program_at(ctx.actions, groups, info, place, "pack")
    else:
        files = files_of(source)
        if not files or len(files) > 1 and not _is_directory(path):
            remedy = "; end its path `{}` with a slash to put them into that directory".format(path) if files else ""
            fail("{} has {} default outputs{}".format(source.label.raw_target(), len(files) or "no", remedy))
        for file in files:
            name = "" if path == "." or not _is_directory(path) else file.short_path if file.is_source and not path else file.basename
            add_files(groups, files = [(joined(place, name), file)])

def _add_sources(ctx: AnalysisContext, groups: list, sources: list | dict, prefix: str = ""):
    for path, source in sources.items() if isinstance(sources, dict) else [("", each) for each in sources]:
        _add_source(ctx, groups, path, source, prefix)

def _access(ctx: AnalysisContext, prefix: str = "") -> dict:
    for path, mode in ctx.attrs.modes.items():
        if not regex_match("^0?[0-7]{3,4}$", mode):
            fail("the mode of `{}` is `{}`, but must be octal, such as `0600`".format(path, mode))
    for path, owner in ctx.attrs.owners.items():
        if not regex_match("^[0-9]+:[0-9]+$", owner) or max([int(id, 10) for id in owner.split(":")]) > _MAX_ID:
            fail("the owner of `{}` is `{}`, but must be two numbers up to {}, such as `1000:1000`".format(path, owner, _MAX_ID))
    return {name: {joined(prefix, path): value for path, value in getattr(ctx.attrs, name).items()} for name in ["modes", "owners"]}

def _tar_file(ctx: AnalysisContext) -> list[Provider]:
    name, prefix = ctx.attrs.out or ctx.label.name + (".tar.gz" if ctx.attrs.compression == "gzip" else ".tar"), ctx.attrs.prefix
    if ctx.attrs.compression == None and name.endswith((".bz2", ".tbz2", ".txz", ".tzst", ".xz", ".zip", ".zst")):
        fail("`out` is `{}`, but a tar_file is plain (.tar) or compressed with gzip (.tar.gz, .tgz)".format(name))
    groups = []
    _add_sources(ctx, groups, ctx.attrs.srcs, prefix)
    add_files(groups, links = [(joined(prefix, path), target) for path, target in ctx.attrs.symlinks.items()])
    out = ctx.actions.declare_output(name)
    run_tool(ctx.actions, ctx.attrs._tar, category = "tar", request = _access(ctx, prefix) | {
        "groups": groups,
        "isCompressed": ctx.attrs.compression == "gzip" if ctx.attrs.compression else name.endswith((".gz", ".tgz")),
        "out": out.as_output(),
    })
    return [DefaultInfo(out)]

def _platform(text: str) -> dict[str, str]:
    if not regex_match("^[a-z0-9]+/[a-z0-9]+(/[a-z0-9.]+)?$", text):
        fail("`platform` is `{}`, but must be OS/ARCHITECTURE or OS/ARCHITECTURE/VARIANT, such as `linux/arm64`".format(text))
    return dict(zip(["os", "architecture", "variant"], text.split("/")))

def _base(ctx: AnalysisContext, platform: dict) -> (dict | None, Artifact | None):
    """What the image needs of its base, and what a layer does."""
    base, tag = ctx.attrs.base, ctx.attrs.base_tag
    if tag != None and not isinstance(base, Artifact):
        fail("`base_tag` chooses an image of a local layout, and `base` is none")
    if base == None:
        return None, None
    layout = base if isinstance(base, Artifact) else pull_image(ctx.actions, base, platform)
    summary, tree = ctx.actions.declare_output("__base__.json"), ctx.actions.declare_output("__base_tree__.json")
    request = {"layout": layout, "platform": platform, "step": "base", "summary": summary.as_output(), "tag": tag, "tree": tree.as_output()}
    run_tool(ctx.actions, ctx.attrs._oci, category = "oci_base", request = request)
    return {"layout": layout, "summary": summary}, tree

def _layer(ctx: AnalysisContext, category: str, groups: list, tree: Artifact | None, is_third_party: bool) -> Artifact:
    out = ctx.actions.declare_output("__{}__".format(category), dir = True)
    request = {"groups": groups, "isThirdParty": is_third_party, "out": out.as_output(), "step": "layer", "tree": tree}
    run_tool(ctx.actions, ctx.attrs._oci, category = category, request = _access(ctx) | request)
    return out

def _program(program: Dependency | Artifact) -> StandaloneInfo:
    if isinstance(program, Dependency) and StandaloneInfo in program:
        return program[StandaloneInfo]
    files = files_of(program)
    if len(files) != 1 or isinstance(program, Dependency) and RunInfo not in program:
        fail("`program` is {}, which has no [standalone] form and is no executable file".format(program.label.raw_target()))
    return StandaloneInfo(name = files[0].basename, files = {files[0].basename: files[0]})

def _check_settings(attrs):
    for name in attrs.env:
        if not name or "=" in name:
            fail("`env` has `{}`, which cannot be a variable's name".format(name))
    for port in attrs.ports:
        if not regex_match("^[0-9]{1,5}(/(tcp|udp|sctp))?$", str(port)) or int(str(port).split("/")[0], 10) not in range(1, 65536):
            fail("`ports` has `{}`, but takes such as `8080` or `53/udp`".format(port))
    if not regex_match("^[A-Za-z0-9]+(([-._:@+/]|--)[A-Za-z0-9]+)*$", attrs.tag):
        fail("`tag` is `{}`, but must be letters and digits with one of `-._:@+/` between them".format(attrs.tag))
    if not (attrs.working_directory or "/").startswith("/"):
        fail("`working_directory` must be absolute, but is `{}`".format(attrs.working_directory))

def _oci_image(ctx: AnalysisContext) -> list[Provider]:
    attrs, actions = ctx.attrs, ctx.actions
    _check_settings(attrs)
    platform = _platform(attrs.platform)
    base, tree = _base(ctx, platform)

    groups, program, working_directory = [], None, attrs.working_directory
    _add_sources(ctx, groups, attrs.third_party_srcs)
    groups = [group | {"files": [], "thirdParty": group["files"] + group["thirdParty"]} for group in groups]
    _add_sources(ctx, groups, attrs.srcs)
    add_files(groups, links = list(attrs.symlinks.items()))
    if attrs.program:
        info = _program(attrs.program)
        add_program(actions, groups, info, attrs.directory, "pack")
        command = in_folder(info, info.command) if info.command != None else None
        program = {"command": command, "directory": attrs.directory, "env": in_folder(info, assignments(info.env)), "name": info.name}
        if working_directory == None and info.working_directory != None:
            working_directory = "/" + joined(attrs.directory.strip("/"), info.working_directory)

    third_party = []
    for group in groups:
        if group["thirdParty"]:
            add_files(third_party, third_party = group["thirdParty"])
    layers = [_layer(ctx, "oci_third_party_layer", third_party, tree, True)] if third_party else []
    layers.append(_layer(ctx, "oci_layer", groups, tree, False))

    out, digest = actions.declare_output(ctx.label.name, dir = True), actions.declare_output("__digest__.txt")
    run_tool(actions, attrs._oci, category = "oci_image", request = {
        "base": base,
        "cmd": attrs.cmd,
        "digest": digest.as_output(),
        "entrypoint": attrs.entrypoint,
        "env": assignments(attrs.env),
        "labels": attrs.image_labels,
        "layers": layers,
        "out": out.as_output(),
        "platform": platform,
        "ports": [str(port) for port in attrs.ports],
        "program": program,
        "step": "image",
        "tag": attrs.tag,
        "user": attrs.user,
        "workingDirectory": working_directory,
    })
    archive, whole = actions.declare_output(ctx.label.name + ".tar"), []
    add_files(whole, files = [("", out)])
    run_tool(actions, attrs._tar, category = "tar", request = {"groups": whole, "isCompressed": False, "modes": {}, "out": archive.as_output(), "owners": {}})
    return [DefaultInfo(out, sub_targets = {"digest": [DefaultInfo(digest)], "tar": [DefaultInfo(archive)]})]

def _sources(doc: str) -> Attr:
    return attrs.one_of(attrs.list(FILE_OR_TARGET), attrs.dict(attrs.string(), FILE_OR_TARGET), default = [], doc = doc)

def _optional(kind: Attr, doc: str) -> Attr:
    return attrs.option(kind, default = None, doc = doc)

_CONTENT_ATTRS = COMMON_ATTRS | {
    "modes": optional.string_dict('Octal modes by path, such as `{"etc/key": "0600"}`. Without one, a mode is 0755 or 0644.'),
    "owners": optional.string_dict('`UID:GID` by path, for it and all below it, such as `{"data": "1000:1000"}`. Without one, root owns it.'),
    "srcs": _sources("Files, directories and programs: a list, or a dict from a path to one of them. A program comes in its standalone form."),
    "symlinks": optional.string_dict("Symlinks to add: a dict from a path to its target."),
    "_tar": tool_attr("tar"),
}

tar_file = rule(impl = _tar_file, doc = "A tar of files and programs. The same inputs always give the same bytes.", attrs = _CONTENT_ATTRS | {
    "compression": _optional(attrs.enum(["gzip", "none"]), "By default `gzip` if `out` ends in `.gz` or `.tgz`."),
    "out": optional.string("The output's name. By default `NAME.tar`, or with gzip `NAME.tar.gz`."),
    "prefix": attrs.string(default = "", doc = "A directory that holds everything. The paths of the other attributes start in it."),
})

oci_image = rule(impl = _oci_image, doc = "A container image, as an OCI layout. It needs no Docker, and the same inputs always give the same digest.", attrs = _CONTENT_ATTRS | {
    "base": _optional(attrs.one_of(attrs.source(allow_directory = True), attrs.string()), "An OCI layout, such as another `oci_image`, or a reference `NAME@sha256:…`. Without it, the image starts empty."),
    "base_tag": optional.string("Chooses one of several images in a local layout."),
    "cmd": _optional(attrs.list(attrs.string()), "The entry point's default arguments."),
    "directory": attrs.string(default = "/app", doc = "Where `program` goes."),
    "entrypoint": _optional(attrs.list(attrs.string()), "The command that a container runs. By default `program`, or else that of the base."),
    "env": optional.string_dict("Variables, which add to those of the base. A `$` is plain text."),
    "image_labels": optional.string_dict("Labels of the image, which add to those of the base."),
    "platform": attrs.string(
        default = select({"prelude//cpu:arm64": "linux/arm64", "prelude//cpu:x86_64": "linux/amd64", "DEFAULT": "linux/arm64" if host_info().arch.is_aarch64 else "linux/amd64"}),
        doc = "`OS/ARCHITECTURE[/VARIANT]`, which also chooses among the images of a base. By default Linux on the target's processor.",
    ),
    "ports": attrs.list(attrs.one_of(attrs.int(), attrs.string()), default = [], doc = 'Exposed ports, such as `8080` or `"53/udp"`.'),
    "program": _optional(attrs.one_of(attrs.dep(), attrs.source()), "The program to run, which comes in its standalone form."),
    "tag": attrs.string(default = "latest", doc = "The image's name in the layout."),
    "third_party_srcs": _sources("As `srcs`, for the layer of third-party files."),
    "user": optional.string("Who runs the entry point, such as `1000:1000`."),
    "working_directory": optional.string("By default where `program` finds its resources, or else that of the base."),
    "_oci": tool_attr("oci"),
})

SHIP_RULES = {"oci_image": oci_image, "tar_file": tar_file}
