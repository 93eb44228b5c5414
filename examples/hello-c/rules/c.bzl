"""Rules for C, written from nothing: they need no prelude, only `cc` and `ar`."""

CLibraryInfo = provider(
    doc = "What a dependent needs in order to compile and link against a library.",
    fields = ["archives", "headers"],
)

_ATTRS = {
    "cc": attrs.string(default = read_config("c", "compiler", "cc")),
    "deps": attrs.list(attrs.dep(providers = [CLibraryInfo]), default = []),
    "headers": attrs.list(attrs.source(), default = []),
    "srcs": attrs.list(attrs.source()),
}

def _visible_headers(ctx: AnalysisContext) -> list[Artifact]:
    return ctx.attrs.headers + [header for dep in ctx.attrs.deps for header in dep[CLibraryInfo].headers]

def _dep_archives(ctx: AnalysisContext) -> list[Artifact]:
    return [archive for dep in ctx.attrs.deps for archive in dep[CLibraryInfo].archives]

def _compile(ctx: AnalysisContext) -> list[Artifact]:
    objects = []
    for src in ctx.attrs.srcs:
        obj = ctx.actions.declare_output(src.short_path + ".o")
        ctx.actions.run(
            # Headers are not on the command line, but an edit to one must compile this again.
            cmd_args(ctx.attrs.cc, "-I.", "-c", src, "-o", obj.as_output(), hidden = _visible_headers(ctx)),
            category = "compile",
            identifier = src.short_path,
        )
        objects.append(obj)
    return objects

def _c_library(ctx: AnalysisContext) -> list[Provider]:
    archive = ctx.actions.declare_output("lib{}.a".format(ctx.label.name))
    ctx.actions.run(["ar", "rcs", archive.as_output(), _compile(ctx)], category = "archive")
    return [
        DefaultInfo(default_output = archive),
        CLibraryInfo(archives = [archive] + _dep_archives(ctx), headers = _visible_headers(ctx)),
    ]

def _c_binary(ctx: AnalysisContext) -> list[Provider]:
    program = ctx.actions.declare_output(ctx.label.name)
    ctx.actions.run([ctx.attrs.cc, "-o", program.as_output(), _compile(ctx), _dep_archives(ctx)], category = "link")
    return [DefaultInfo(default_output = program), RunInfo(args = [program])]

c_library = rule(impl = _c_library, attrs = _ATTRS)
c_binary = rule(impl = _c_binary, attrs = _ATTRS)
