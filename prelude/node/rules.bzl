# The rules of the targets that are derived from package.json. A script runs in a working copy of the project, which has
# the installed packages and what the scripts before it made.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")
load("//common:languages.bzl", "TYPESCRIPT")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//core:rules.bzl", "CORE_RULES")
load("//modes:defs.bzl", "WITHOUT_MODES")
load("//tools:defs.bzl", "tool_attr")
load("//typescript:npm.bzl", "NpmInfo")
load(":standalone.bzl", "PACKAGE_STANDALONE_ATTRS", "bin_standalone", "script_standalone")

load_symbols({"alias": CORE_RULES["alias"]})

# Each value is a directory with the project's layout.
_OutputSet = transitive_set()

_ScriptInfo = provider(fields = {"outputs": _OutputSet})
_InstallationInfo = provider(fields = {"directory": str, "manager": str, "members": list[str], "tree": Artifact})

# Tools' own caches, which are no output.
_CACHES = "(^|/)(node_modules/\\.(cache|tmp|vite|vite-temp)|\\.next/(cache|trace)|\\.turbo|\\.nx|\\.parcel-cache|\\.eslintcache)$"

# Jest and `node --test` look at every file while they search for tests.
_DOCUMENTS = "\\.(md|markdown)$|(^|/)(README|CHANGELOG|LICEN[CS]E)(\\.(txt|rst))?$"

# They describe the machine, the shell or bk's own run, so no two checkouts would agree on them.
_INCIDENTAL_VARIABLES = "PATH|HOME|USER|LOGNAME|HOSTNAME|SHELL|SHLVL|(OLD)?PWD|INIT_CWD|TMP(DIR)?|TEMP|COLUMNS|LINES|COLORTERM|(TERM|SSH|XDG|BK)(_\\w*)?"

# A script is a whole suite, for which the manager has no limit at all.
_TEST_TIMEOUT_MS = 60 * 60 * 1000

def _node_modules(ctx: AnalysisContext) -> list[Provider]:
    # With paths by content, all configurations share one installation.
    tree = ctx.actions.declare_output("installed", dir = True, has_content_based_path = True)
    layout = ctx.actions.declare_output("layout.json", has_content_based_path = True)
    request = ctx.actions.write_json("request.json", {
        "directory": ctx.label.package,
        "injected": ctx.attrs.injected,
        "layout": layout.as_output(),
        "lockfile": ctx.attrs.lockfile,
        "manager": ctx.attrs.manager,
        "manifests": ctx.attrs.manifests,
        "out": tree.as_output(),
        "programs": ctx.attrs.programs,
        "settings": ctx.attrs.settings,
        "srcs": ctx.attrs.srcs,
    }, with_inputs = True, has_content_based_path = True)

    # What an install script compiles fits only one Node. Naming it as the program puts it in the key.
    command = ["node", ctx.attrs._install[DefaultInfo].default_outputs, request]
    ctx.actions.run(command, env = ctx.attrs.env, category = ctx.attrs.manager + "_install", fetches = True)
    return [
        DefaultInfo(tree),
        TYPESCRIPT,
        NpmInfo(layout = layout, root = cmd_args(".", delimiter = ""), tree = tree),
        _InstallationInfo(directory = ctx.label.package, manager = ctx.attrs.manager, members = list(ctx.attrs.manifests), tree = tree),
    ]

node_modules = rule(
    impl = _node_modules,
    cfg = WITHOUT_MODES,
    doc = "Installs the packages of a workspace with its own package manager. bk derives it from the lock file.",
    attrs = COMMON_ATTRS | {
        "env": optional.string_dict("Variables for the package manager."),
        "injected": optional.strings("The workspace's packages that pnpm installs as copies, and not as links."),
        "lockfile": attrs.string(doc = "The lock file's name."),
        "manager": attrs.enum(["npm", "pnpm"], doc = "The package manager."),
        "manifests": optional.string_dict("The JSON of each package, by its directory."),
        "programs": optional.string_dict("The first line of each program of the workspace's own packages."),
        "settings": attrs.string(doc = "A digest of the package manager and of its settings that decide what is installed."),
        "srcs": attrs.dict(
            attrs.string(),
            attrs.source(allow_directory = True),
            default = {},
            doc = "The other files that the installation reads, by path.",
        ),
        "_install": tool_attr("node-install"),
    },
)

node_sources = rule(
    impl = lambda _ctx: [DefaultInfo()],
    doc = "The files of a package, for queries and `--affected`. What a script depends on is what it reads.",
    attrs = COMMON_ATTRS | {
        "deps": optional.deps("The sources of the packages that it depends on."),
        "srcs": optional.paths("The package's files."),
    },
)

def _outputs_before(ctx: AnalysisContext) -> _OutputSet:
    return ctx.actions.tset(_OutputSet, children = [dep[_ScriptInfo].outputs for dep in ctx.attrs.deps])

def _in_order(outputs: _OutputSet) -> list[Artifact]:
    return list(outputs.traverse(ordering = "postorder"))

def _path_in_project(ctx: AnalysisContext, path: str) -> str:
    parts = []
    for part in ctx.label.package.split("/") + path.split("/"):
        if part == ".." and parts:
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return "/".join(parts)

def _command(ctx: AnalysisContext, root) -> cmd_args:
    manager = ctx.attrs.node_modules[_InstallationInfo].manager
    return cmd_args("sh", ctx.attrs._runner, root, manager, ctx.label.package, ctx.attrs.script, ctx.attrs.commands)

def _mentions(ctx: AnalysisContext) -> dict[str, str]:
    """Where the project's own files name variables: in code, in shell scripts and in `.env` files."""
    ignored = "|".join([_INCIDENTAL_VARIABLES] + [name.replace("*", "\\w*") for name in ctx.attrs.ignored_variables])
    name = "\\b(?!(?:" + ignored + ")\\b)([A-Z][A-Z0-9_]*)\\b"
    own = "^(?!(.*/)?node_modules/)"
    expanded = "\\$\\{?" + name
    as_property = "\\benv(?:\\??\\.|\\[[\"'`])" + name
    destructured = "[{,]\\s*" + name + "(?=[^{}]{0,500}\\}\\s*=\\s*process\\.env\\b)"
    return {
        own + ".*\\.([cm]?[jt]sx?|vue|svelte|astro)$": as_property + "|" + destructured,
        own + ".*\\.sh$": expanded,
        own + "(.*/)?\\.env(\\.[^/]*)?$": expanded + "|" + name + "[ \\t]*=",
    }

def _in_working_copy(ctx: AnalysisContext, before: _OutputSet, runs_code: bool = True) -> cmd_args:
    copy = ctx.actions.working_copy(
        "working-copy",
        shared_layers = [("", ctx.attrs.node_modules[_InstallationInfo].tree)],
        layers = _layers(ctx, before),
        variables = ctx.attrs.variables,
        discards = _CACHES,
        documents = _DOCUMENTS,
        mentions = _mentions(ctx) if runs_code else {},
    )
    return cmd_args(_command(ctx, "-"), hidden = copy)

def _run_as_action(ctx: AnalysisContext, command: cmd_args, before: _OutputSet) -> _ScriptInfo:
    out = ctx.actions.declare_output("out", dir = True, has_content_based_path = False)
    ctx.actions.run(
        cmd_args(command, ctx.attrs.args, hidden = out.as_output()),
        env = ctx.attrs.env,
        category = "script",
        identifier = ctx.attrs.script,
        changes_output = out.as_output(),
        cacheable = ctx.attrs.cacheable,
    )
    return _ScriptInfo(outputs = ctx.actions.tset(_OutputSet, value = out, children = [before]))

def _in_checkout(ctx: AnalysisContext, outputs: _OutputSet, runs_script: bool) -> RunInfo:
    """Copies the outputs into the checkout. A script also gets the installed packages there, unless the user has some."""
    installation = ctx.attrs.node_modules[_InstallationInfo]
    request = ctx.actions.write_json("checkout.json", {
        "directory": installation.directory,
        "installed": installation.tree if runs_script else None,
        "outputs": _in_order(outputs),
    }, with_inputs = True)
    place = cmd_args(ctx.attrs._place[RunInfo], request, ctx.label.project_root)
    if not runs_script:
        return RunInfo(place)
    assignments = [cmd_args(name, "=", cmd_args(value, delimiter = " "), delimiter = "") for name, value in ctx.attrs.env.items()]
    both = '"$0" "$1" "$2" "$3" && shift 3 && exec env -- "$@"'
    return RunInfo(cmd_args("sh", "-c", both, place, assignments, _command(ctx, ctx.label.project_root), ctx.attrs.args))

def _layers(ctx: AnalysisContext, outputs: _OutputSet) -> list:
    files = [(_path_in_project(ctx, path), file) for path, file in getattr(ctx.attrs, "files", {}).items()]
    return [("", output) for output in _in_order(outputs)] + files

def _built_program(ctx: AnalysisContext, outputs: _OutputSet) -> (dict, list[Provider]):
    """The package's program, if it has one. `--out` goes on copying what the build has made."""
    installation = ctx.attrs.node_modules[_InstallationInfo]
    if ctx.attrs.bin:
        return bin_standalone(ctx, installation, _layers(ctx, outputs), ctx.attrs.bin[0], ctx.attrs.bin[1], starts_alone = True)
    if not ctx.attrs.start:
        return {}, []
    env = {name: value for name, value in ctx.attrs.env.items() if name.startswith("npm_package_")}
    script = struct(name = "start", args = [], commands = ctx.attrs.start, env = env)
    return script_standalone(ctx, installation, _layers(ctx, outputs), "start", script, starts_alone = True)

def _node_build(ctx: AnalysisContext) -> list[Provider]:
    before = _outputs_before(ctx)
    info = _run_as_action(ctx, _in_working_copy(ctx, before), before)
    sub_targets, shipping = _built_program(ctx, info.outputs)
    return [DefaultInfo(info.outputs.value, sub_targets = sub_targets), info, _in_checkout(ctx, info.outputs, False)] + shipping

def _node_test(ctx: AnalysisContext) -> list[Provider]:
    before = _outputs_before(ctx)
    command = _in_working_copy(ctx, before, runs_code = ctx.attrs.has_cases)
    helpers = {
        "BK_NODE_TEST_HOOK": ctx.attrs._hook,
        "BK_NODE_TEST_HOOKS": ctx.attrs._hooks,
        "BK_NODE_TEST_REPORTER": ctx.attrs._reporter,
        "BK_NODE_TEST_RUNNER": ctx.attrs._test_runner,
    } if ctx.attrs.has_cases else {}
    env = {name: helper[DefaultInfo].default_outputs[0] for name, helper in helpers.items()}
    _, test = test_providers(ctx, "node", command, env = env, framework = "events" if ctx.attrs.has_cases else None)

    # The action is for the scripts that depend on this one.
    return [DefaultInfo(), test, _run_as_action(ctx, command, before), _in_checkout(ctx, before, True)]

def _node_run(ctx: AnalysisContext) -> list[Provider]:
    before = _outputs_before(ctx)
    built = ctx.actions.tset(_OutputSet, children = [before] + [dep[_ScriptInfo].outputs for dep in ctx.attrs.builds])
    script = struct(name = ctx.attrs.script, args = ctx.attrs.args, commands = ctx.attrs.commands, env = ctx.attrs.env)
    sub_targets, shipping = script_standalone(ctx, ctx.attrs.node_modules[_InstallationInfo], _layers(ctx, built), ctx.label.name, script)
    return [DefaultInfo(sub_targets = sub_targets), _in_checkout(ctx, before, True)] + shipping

def _node_program(ctx: AnalysisContext) -> list[Provider]:
    layers = _layers(ctx, _outputs_before(ctx))
    sub_targets, _ = bin_standalone(ctx, ctx.attrs.node_modules[_InstallationInfo], layers, ctx.label.name.removeprefix("bin/"), ctx.attrs.file)
    form = sub_targets["standalone"]
    return [DefaultInfo(default_outputs = form[0].default_outputs, sub_targets = sub_targets)] + form[1:]

def _node_scripts(ctx: AnalysisContext) -> list[Provider]:
    outputs = _outputs_before(ctx)
    if not ctx.attrs.builds:
        return [DefaultInfo(), _ScriptInfo(outputs = outputs)]
    return [DefaultInfo(default_outputs = _in_order(outputs)), _ScriptInfo(outputs = outputs), _in_checkout(ctx, outputs, False)]

def _node_injection(ctx: AnalysisContext) -> list[Provider]:
    installation = ctx.attrs.node_modules[_InstallationInfo]
    before = _outputs_before(ctx)
    layers = [("", output) for output in _in_order(before)]
    copy = ctx.actions.working_copy("working-copy", shared_layers = [("", installation.tree)], layers = layers)
    request = ctx.actions.write_json("request.json", {"source": ctx.label.package, "workspace": installation.directory})
    out = ctx.actions.declare_output("out", dir = True, has_content_based_path = False)
    command = cmd_args(ctx.attrs._inject[RunInfo], request, hidden = [copy, out.as_output()])
    ctx.actions.run(command, category = "inject", changes_output = out.as_output())
    return [DefaultInfo(out), _ScriptInfo(outputs = ctx.actions.tset(_OutputSet, value = out, children = [before]))]

_GROUP_ATTRS = COMMON_ATTRS | {
    "deps": attrs.list(
        attrs.dep(providers = [_ScriptInfo]),
        default = [],
        doc = "The scripts that run first, and whose outputs it gets.",
    ),
    "node_modules": attrs.dep(providers = [_InstallationInfo], doc = "The installed packages."),
    "_place": tool_attr("node-checkout"),
}

_SCRIPT_ATTRS = _GROUP_ATTRS | {
    "args": optional.args("More arguments for the script, with macros."),
    "cacheable": attrs.bool(default = True, doc = "`False` for a script that depends on more than files and variables."),
    "commands": attrs.list(attrs.string(), doc = "The commands to run, from package.json."),
    "env": optional.env("Variables for the script, with macros."),
    "ignored_variables": optional.strings("Names that do not count even if a file mentions them. `*` stands for any text."),
    "script": attrs.string(doc = "The script's name."),
    "sources": attrs.dep(doc = "The package's `node_sources`."),
    "variables": attrs.string(doc = "Which variables of the environment count as inputs."),
    "_runner": attrs.default_only(attrs.source(default = "prelude//node:run_script.sh")),
}

_COPY_ATTRS = _SCRIPT_ATTRS | {
    "files": attrs.dict(
        attrs.string(),
        attrs.source(allow_directory = True),
        default = {},
        doc = "More files for the working copy, by their paths from the package.",
    ),
}

node_build = rule(
    impl = _node_build,
    doc = "Runs a script in a working copy of the project, and keeps what it writes. bk derives it from package.json.",
    attrs = _COPY_ATTRS | PACKAGE_STANDALONE_ATTRS | {
        "bin": optional.strings("The name and the file of the package's program, which `[standalone]` starts."),
        "start": optional.strings("The commands of the package's `start` script, which `[standalone]` runs."),
    },
)
node_injection = rule(
    impl = _node_injection,
    doc = "Fills the copies that pnpm has installed of a package of the workspace. bk derives it from the lock file.",
    attrs = _GROUP_ATTRS | {"_inject": tool_attr("node-inject")},
)
node_program = rule(
    impl = _node_program,
    doc = "One of a package's `bin`, in its standalone form. bk derives it from package.json.",
    attrs = _GROUP_ATTRS | PACKAGE_STANDALONE_ATTRS | {
        "file": attrs.string(doc = "The file to start, from the package's directory."),
        "sources": _SCRIPT_ATTRS["sources"],
    },
)
node_run = rule(
    impl = _node_run,
    doc = "A script for `bk run`, which runs in the checkout. bk derives it from package.json.",
    attrs = _SCRIPT_ATTRS | PACKAGE_STANDALONE_ATTRS | {
        "builds": attrs.list(attrs.dep(providers = [_ScriptInfo]), default = [], doc = "More scripts whose outputs `[standalone]` has."),
    },
)
node_scripts = rule(
    impl = _node_scripts,
    doc = "A group of scripts. bk derives it from package.json.",
    attrs = _GROUP_ATTRS | {
        "builds": attrs.bool(doc = "Whether building the group builds its scripts."),
    },
)
node_test = rule(
    impl = _node_test,
    doc = "Runs a script as a test, in a working copy of the project. bk derives it from package.json.",
    attrs = _COPY_ATTRS | TEST_ATTRS | {
        "has_cases": attrs.bool(doc = "Whether the script runs a test framework, whose cases bk reports."),
        "test_rule_timeout_ms": attrs.int(default = _TEST_TIMEOUT_MS, doc = "The time limit. It is an hour by default."),
        "_hook": tool_attr("node-test-hook"),
        "_hooks": tool_attr("ts-test-hooks"),
        "_reporter": tool_attr("ts-test-reporter"),
        "_test_runner": tool_attr("ts-test"),
    },
)
