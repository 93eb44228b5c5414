# Rules that hand on or gather files.

load("//common:attributes.bzl", "COMMON_ATTRS", "by_name", "ignored_attrs", "named_sources_attr")
load("//tools:defs.bzl", "run_tool", "tool_attr")

def _export_file(ctx: AnalysisContext) -> list[Provider]:
    out, executable = ctx.attrs.out, ctx.attrs.executable_bit_override
    if ctx.attrs.mode == "copy":
        return [DefaultInfo(ctx.actions.copy_file(out or ctx.label.name, ctx.attrs.src, executable_bit_override = executable))]
    if out != None or executable != None:
        fail('`out` and `executable_bit_override` need `mode = "copy"`')
    return [DefaultInfo(ctx.attrs.src)]

export_file = rule(impl = _export_file, attrs = COMMON_ATTRS | {
    "executable_bit_override": attrs.option(attrs.bool(), default = None),
    "mode": attrs.enum(["copy", "reference"], default = "copy"),
    "out": attrs.option(attrs.string(), default = None),
    "src": attrs.source(allow_directory = True),
})

def export_file_macro(*, name: str, src = None, **kwargs):
    export_file(name = name, src = name if src == None else src, **kwargs)

def _filegroup(ctx: AnalysisContext) -> list[Provider]:
    out, files, executable = ctx.attrs.out or ctx.label.name, by_name(ctx.attrs.srcs), ctx.attrs.executable_bit_override
    if ctx.attrs.copy:
        return [DefaultInfo(ctx.actions.copied_dir(out, files, executable_bit_override = executable))]
    if executable != None:
        fail("`executable_bit_override` needs `copy = True`")
    return [DefaultInfo(ctx.actions.symlinked_dir(out, files))]

filegroup = rule(impl = _filegroup, attrs = COMMON_ATTRS | {
    "copy": attrs.bool(default = True),
    "executable_bit_override": attrs.option(attrs.bool(), default = None),
    "out": attrs.option(attrs.string(), default = None),
    "srcs": named_sources_attr(),
})

def _zip_file(ctx: AnalysisContext) -> list[Provider]:
    out = ctx.actions.declare_output(ctx.attrs.out or ctx.label.name + ".zip")
    run_tool(ctx.actions, ctx.attrs._zip, category = "zip", request = {
        "archives": ctx.attrs.zip_srcs,
        "excludes": ctx.attrs.entries_to_exclude,
        "files": [(src.short_path if src.is_source else src.basename, src) for src in ctx.attrs.srcs],
        "onDuplicate": ctx.attrs.on_duplicate_entry,
        "out": out.as_output(),
    })
    return [DefaultInfo(out)]

zip_file = rule(impl = _zip_file, attrs = COMMON_ATTRS | {
    "entries_to_exclude": attrs.list(attrs.string(), default = []),
    "maven_coords": attrs.option(attrs.string(), default = None),
    "on_duplicate_entry": attrs.enum(["overwrite", "append", "fail"], default = "overwrite"),
    "out": attrs.option(attrs.string(), default = None),
    "srcs": attrs.list(attrs.source(allow_directory = True), default = []),
    "zip_srcs": attrs.list(attrs.source(), default = []),
    "_zip": tool_attr("zip"),
} | ignored_attrs("hardcode_permissions_for_deterministic_output"))
