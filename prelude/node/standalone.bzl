# A package of a workspace as a standalone program, which starts one of its scripts or one of its `bin`.

load("//ship:standalone.bzl", "STANDALONE_ATTRS", "StandaloneInfo", "inside", "joined", "standalone", "support_directory")
load("//tools:defs.bzl", "tool_attr")

PACKAGE_STANDALONE_ATTRS = STANDALONE_ATTRS | {"_extract": tool_attr("node-standalone")}

_FOR_NODE = (".cjs", ".cts", ".js", ".mjs", ".mts", ".ts")

def _extract(ctx: AnalysisContext, installation, layers: list, bin: str | None, commands: list[str]) -> (Artifact, Artifact):
    """The project's files and the third-party ones."""
    copy = ctx.actions.working_copy("standalone-copy", shared_layers = [("", installation.tree)], layers = layers)
    own, third_party = [ctx.actions.declare_output("__package__", name, dir = True) for name in ["own", "third-party"]]
    request = ctx.actions.write_json("__package__.json", {
        "bin": bin,
        "commands": commands,
        "directory": ctx.label.package,
        "members": installation.members,
        "own": own.as_output(),
        "thirdParty": third_party.as_output(),
        "workspace": installation.directory,
    }, with_inputs = True)
    ctx.actions.run(cmd_args(ctx.attrs._extract[RunInfo], request, hidden = copy), category = "node_standalone")
    return own, third_party

def bin_standalone(ctx: AnalysisContext, installation, layers: list, name: str, file: str, starts_alone: bool = False) -> (dict, list[Provider]):
    """As `standalone`. `layers` are the outputs of builds, as for a working copy."""
    root, path = support_directory(name), joined(ctx.label.package, file)
    own, third_party = _extract(ctx, installation, layers, path, [])
    command = (["node"] if file.endswith(_FOR_NODE) else []) + [inside(root + "/" + path)]
    return standalone(ctx, StandaloneInfo(name = name, command = command, files = {root: own}, third_party = {root: third_party}), starts_alone = starts_alone)

def script_standalone(ctx: AnalysisContext, installation, layers: list, name: str, script: struct, starts_alone: bool = False) -> (dict, list[Provider]):
    """The same for a script, which has a `name`, `commands`, `args` and `env`."""
    own, third_party = _extract(ctx, installation, layers, None, script.commands)
    runner, root = support_directory(name) + "/run_script.sh", support_directory(name) + "/project"
    return standalone(ctx, StandaloneInfo(
        name = name,
        command = ["sh", inside(runner), inside(root), installation.manager, ctx.label.package, script.name] + script.commands + script.args,
        env = script.env,
        files = {root: own, runner: ctx.attrs._runner},
        third_party = {root: third_party},
    ), starts_alone = starts_alone)
