# Rules that hand on or gather files.

load("//common:attributes.bzl", "COMMON_ATTRS", "by_name", "ignored_attrs", "optional")
load("//ship:standalone.bzl", "FILE_OR_TARGET", "files_of")
load("//tools:defs.bzl", "run_tool", "tool_attr")

def _export_file(ctx: AnalysisContext) -> list[Provider]:
    out, executable = ctx.attrs.out, ctx.attrs.executable_bit_override
    if ctx.attrs.mode == "copy":
        return [DefaultInfo(ctx.actions.copy_file(out or ctx.label.name, ctx.attrs.src, executable_bit_override = executable))]
    if out != None or executable != None:
        fail('`out` and `executable_bit_override` need `mode = "copy"`')
    return [DefaultInfo(ctx.attrs.src)]

export_file = rule(
    impl = _export_file,
    doc = "Makes a file of this package usable by others.",
    attrs = COMMON_ATTRS | {
        "executable_bit_override": attrs.option(attrs.bool(), default = None, doc = "Sets or clears the executable bit of copies."),
        "mode": attrs.enum(["copy", "reference"], default = "copy", doc = '`"copy"`, or `"reference"` for the source itself.'),
        "out": optional.string("The output's name; by default the target's."),
        "src": attrs.source(allow_directory = True, doc = "The file or directory; by default the target's name."),
    },
)

def export_file_macro(*, name: str, src = None, **kwargs):
    export_file(name = name, src = name if src == None else src, **kwargs)

def _filegroup(ctx: AnalysisContext) -> list[Provider]:
    out, files, executable = ctx.attrs.out or ctx.label.name, by_name(ctx.attrs.srcs), ctx.attrs.executable_bit_override
    if ctx.attrs.copy:
        return [DefaultInfo(ctx.actions.copied_dir(out, files, executable_bit_override = executable))]
    if executable != None:
        fail("`executable_bit_override` needs `copy = True`")
    return [DefaultInfo(ctx.actions.symlinked_dir(out, files))]

filegroup = rule(
    impl = _filegroup,
    doc = "Makes a directory of files.",
    attrs = COMMON_ATTRS | {
        "copy": attrs.bool(default = True, doc = "`False` makes symlinks."),
        "executable_bit_override": attrs.option(attrs.bool(), default = None, doc = "Sets or clears the executable bit of copies."),
        "out": optional.string("The output's name; by default the target's."),
        "srcs": optional.named_files("A list of files, or a dict from a path in the directory to a file."),
    },
)

def _zipped(src: Dependency | Artifact) -> list:
    """Pairs of a name and a file. A folder without a name gives its entries, with their symlinks."""
    if isinstance(src, Dependency) and PortableCopyInfo in src:
        return [("", src[PortableCopyInfo].output)]
    return [(file.short_path if file.is_source else file.basename, file) for file in files_of(src)]

def _zip_file(ctx: AnalysisContext) -> list[Provider]:
    out = ctx.actions.declare_output(ctx.attrs.out or ctx.label.name + ".zip")
    run_tool(ctx.actions, ctx.attrs._zip, category = "zip", request = {
        "archives": ctx.attrs.zip_srcs,
        "excludes": ctx.attrs.entries_to_exclude,
        "files": [pair for src in ctx.attrs.srcs for pair in _zipped(src)],
        "onDuplicate": ctx.attrs.on_duplicate_entry,
        "out": out.as_output(),
    })
    return [DefaultInfo(out)]

zip_file = rule(
    impl = _zip_file,
    doc = "Makes a zip. The same names, contents and executable bits always give the same bytes.",
    attrs = COMMON_ATTRS | {
        "entries_to_exclude": optional.strings("JavaScript regular expressions for whole names."),
        "maven_coords": optional.string("Its coordinates, for `bk maven publish`. Only bk has it."),
        "on_duplicate_entry": attrs.enum(
            ["overwrite", "append", "fail"],
            default = "overwrite",
            doc = 'Of two entries with one name, `"overwrite"` keeps the later, `"append"` both, and `"fail"` neither.',
        ),
        "out": optional.string("The output's name; by default `NAME.zip`."),
        "srcs": attrs.list(
            FILE_OR_TARGET,
            default = [],
            doc = """Files and directories: a source under its path in the package, an output under its file name. Symlinks
            are followed. A program that would not start alone comes in its standalone form.""",
        ),
        "zip_srcs": optional.files("Zips whose entries come first."),
        "_zip": tool_attr("zip"),
    } | ignored_attrs("hardcode_permissions_for_deterministic_output"),
)
