# Programs that run on the Node that runs bk.

def _node_tool(ctx: AnalysisContext) -> list[Provider]:
    return [DefaultInfo(ctx.attrs.script), RunInfo(cmd_args(ctx.attrs.node, ctx.attrs.script or [], hidden = ctx.attrs.resources))]

node_tool = rule(
    impl = _node_tool,
    doc = "One of the prelude's helpers.",
    attrs = {
        "node": attrs.source(doc = "The script that starts Node."),
        "resources": attrs.list(attrs.source(), default = [], doc = "Files that it loads when it runs."),
        "script": attrs.option(attrs.source(), default = None, doc = "Its bundle. Without one, the target is Node itself."),
    },
)

def tool_attr(name: str) -> Attr:
    """A hidden attribute whose `RunInfo` runs the helper `NAME.tool.ts`, or with "node", Node itself."""
    return attrs.default_only(attrs.exec_dep(default = "prelude//tools:" + name, providers = [RunInfo]))

def run_tool(actions: AnalysisActions, tool: Dependency, *, category: str, request: dict, prefer_local: bool = False):
    """Runs a helper, whose inputs and outputs are the artifacts in `request`."""
    file = actions.write_json("__{}__.json".format(category), request, with_inputs = True)
    actions.run([tool[RunInfo], file], category = category, prefer_local = prefer_local)
