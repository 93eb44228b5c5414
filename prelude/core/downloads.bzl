# Files and archives from HTTP servers.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional")
load("//tools:defs.bzl", "run_tool", "tool_attr")

_DOWNLOAD_ATTRS = COMMON_ATTRS | {
    "out": optional.string("The output's name."),
    "sha1": optional.string("The SHA-1 of the download, in place of `sha256`."),
    "sha256": optional.string("The SHA-256 of the download. It needs this or `sha1`."),
    "size_bytes": attrs.option(attrs.int(), default = None, doc = "The size that the download must have."),
}

def _base_version(version: str) -> str:
    """The folder of a version: a snapshot's build, such as 1.0-20240101.120000-3, lies in 1.0-SNAPSHOT."""
    parts = version.split("-")
    is_build = regex_match(r"(^|-)[0-9]{8}\.[0-9]{6}-[0-9]+$", version)
    return "-".join(parts[:-2] + ["SNAPSHOT"]) if is_build else version

def _locate(url: str, repositories: dict[str, str]) -> (str, dict[str, str] | None):
    """For a `mvn:` URL, a path and the repositories to look for it in."""
    if not url.startswith("mvn:"):
        if repositories:
            fail("`repositories` is only for a `mvn:` URL")
        return url, None
    parts = url.split(":")[1:]
    if parts[0] in ("http", "https", "file"):
        length = 3 if len(parts) > 2 and parts[2].split("/")[0].isdigit() else 2  # With or without a port.
        repositories, parts = {"": ":".join(parts[:length])} | repositories, parts[length:]
    if len(parts) not in (4, 5) or "" in parts:
        fail("`{}` is not of the form mvn:[REPOSITORY:]GROUP:NAME:TYPE:[CLASSIFIER:]VERSION".format(url))
    group, name, kind, version = parts[0], parts[1], parts[2], parts[-1]
    file = "-".join([name, version] + parts[3:-1]) + ("-sources.jar" if kind == "src" else "." + kind)
    return "/".join([group.replace(".", "/"), name, _base_version(version), file]), repositories

def _download(ctx: AnalysisContext, name: str, urls: list[str], executable: bool = False) -> Artifact:
    if not urls:
        fail("`urls` is empty")
    url, repositories = _locate(urls[0], getattr(ctx.attrs, "repositories", {}))
    if ctx.attrs.sha256 == None and ctx.attrs.sha1 == None:
        fail("a download needs `sha256` or `sha1`; `sha256sum FILE` prints the first")
    return ctx.actions.download_file(
        name,
        url,
        maven_repositories = repositories,
        mirrors = urls[1:],
        sha1 = ctx.attrs.sha1,
        sha256 = ctx.attrs.sha256,
        size_bytes = ctx.attrs.size_bytes,
        is_executable = executable,
    )

def _file(ctx: AnalysisContext, urls: list[str], executable: bool) -> list[Provider]:
    file = _download(ctx, ctx.attrs.out or ctx.label.name, urls, executable)
    return [DefaultInfo(file)] + ([RunInfo(file)] if executable else [])

def _directory(ctx: AnalysisContext, urls: list[str], strip_prefix: str = "", excludes: list[str] = []) -> Artifact:
    out = ctx.actions.declare_output(ctx.attrs.out or ctx.label.name, dir = True)
    run_tool(ctx.actions, ctx.attrs._unpack, category = "unpack", request = {
        "archive": _download(ctx, "__archive__", urls),
        "excludes": excludes,
        "out": out.as_output(),
        "stripPrefix": strip_prefix,
    })
    return out

http_file = rule(
    impl = lambda ctx: _file(ctx, ctx.attrs.urls, ctx.attrs.executable),
    doc = "Downloads a file.",
    attrs = _DOWNLOAD_ATTRS | {
        "executable": optional.flag("Sets the executable bit, and lets it run."),
        "urls": attrs.list(attrs.string(), doc = "They are tried in turn until one gives the right bytes."),
    } | ignored_attrs("vpnless_urls"),
)

def _http_archive(ctx: AnalysisContext) -> list[Provider]:
    out = _directory(ctx, ctx.attrs.urls, ctx.attrs.strip_prefix or "", ctx.attrs.excludes)
    parts = ctx.attrs.sub_targets
    if isinstance(parts, list):
        parts = {path: [path] for path in parts}
    sub_targets = {name: [DefaultInfo(default_outputs = [out.project(path) for path in paths])] for name, paths in parts.items()}
    return [DefaultInfo(out, sub_targets = sub_targets)]

http_archive = rule(
    impl = _http_archive,
    doc = "Downloads an archive and unpacks it. Its content tells the format: see docs/downloads.md#archives.",
    attrs = _DOWNLOAD_ATTRS | {
        "excludes": optional.strings("JavaScript regular expressions. An entry is left out if one is found in its name, prefix included."),
        "strip_prefix": optional.string("Unpacks only this directory of the archive."),
        "sub_targets": attrs.one_of(
            attrs.list(attrs.string()),
            attrs.dict(attrs.string(), attrs.list(attrs.string())),
            default = [],
            doc = "Paths in the output that become `:name[path]`, or a dict from a name to paths.",
        ),
        "urls": attrs.list(attrs.string(), doc = "They are tried in turn until one gives the right bytes."),
        "_unpack": tool_attr("unpack"),
    } | ignored_attrs("type", "vpnless_urls"),
)

def _remote_file(ctx: AnalysisContext) -> list[Provider]:
    urls = [ctx.attrs.url]
    if ctx.attrs.type == "exploded_zip":
        return [DefaultInfo(_directory(ctx, urls))]
    return _file(ctx, urls, ctx.attrs.type == "executable")

remote_file = rule(
    impl = _remote_file,
    doc = "Downloads a file from one URL, or from a Maven repository.",
    attrs = _DOWNLOAD_ATTRS | {
        "repositories": optional.string_dict("For a `mvn:` URL, the URLs of repositories by id. Only bk has it."),
        "type": attrs.enum(
            ["data", "executable", "exploded_zip"],
            default = "data",
            doc = '`"data"`, `"executable"` for a program, or `"exploded_zip"` for a zip to unpack.',
        ),
        "url": attrs.string(doc = "A URL, or `mvn:` and coordinates. See docs/maven.md#downloads."),
        "_unpack": tool_attr("unpack"),
    } | ignored_attrs("vpnless_url"),
)
