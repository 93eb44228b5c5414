# The rules of the targets that are derived from pyproject.toml and uv.lock.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional", "outputs_of")
load("//common:languages.bzl", "PYTHON")
load("//common:shell.bzl", "beside_script", "quoted", "write_launcher")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//core:rules.bzl", "CORE_RULES")
load("//coverage:defs.bzl", "is_measured")
load("//modes:defs.bzl", "WITHOUT_MODES")
load("//ship:standalone.bzl", "StandaloneInfo", "inside", "programs_of", "standalone", "support_directory")
load(":environment.bzl", "ENVIRONMENT_ATTRS", "INSTALLER_ATTRS", "INTERPRETER", "PORTABLE_ATTRS", "PythonFileSet", "PythonLibraryInfo", "installed", "installed_set", "link_environment", "portable_environment", "virtual_environment")

load_symbols({"alias": CORE_RULES["alias"]})

_COVERAGE = "coverage>=7.6,<8"

_FilesInfo = provider(fields = ["offer", "srcs"])
_EditableInfo = provider(fields = ["part"])
_SyncInfo = provider(fields = ["for_coverage", "part"])
_EnvironmentInfo = provider(fields = ["env", "own_env", "programs", "venv"])

# All tests share one set. A list in each would grow with the square of the workspace.
_InputSet = transitive_set(args_projections = {"inputs": lambda inputs: cmd_args(hidden = inputs)})

_UV_ATTRS = INSTALLER_ATTRS | {
    "python": attrs.string(doc = "The interpreter."),
    "python_version": attrs.string(doc = "The interpreter's version."),
    "workspace": attrs.string(doc = "The directory that has uv.lock."),
}

def _install(ctx: AnalysisContext, kind: str, request: dict, env: dict = {}) -> Artifact:
    prefix = ctx.actions.declare_output("." + kind, dir = True, has_content_based_path = False)
    request = request | {"python_version": ctx.attrs.python_version, "workspace": ctx.attrs.workspace}
    command = cmd_args(ctx.attrs.python, "-I", "-B", ctx.attrs._install, kind, prefix.as_output())
    command.add(ctx.actions.write_json(kind + ".json", request, with_inputs = True))
    ctx.actions.run(command, env = env, category = "uv_" + kind, fetches = True)
    return prefix

def _uv_files(ctx: AnalysisContext) -> list[Provider]:
    return [DefaultInfo(), _FilesInfo(offer = ctx.actions.offered_files("files", ctx.attrs.srcs), srcs = ctx.attrs.srcs)]

uv_files = rule(
    impl = _uv_files,
    doc = "The files of a member of a uv workspace. bk derives it from pyproject.toml.",
    attrs = COMMON_ATTRS | {
        "srcs": optional.paths("The files that may be read. Only those that are read count."),
    },
)

# It has no default output, so that `bk build //...` does not install every group.
def _uv_sync(ctx: AnalysisContext) -> list[Provider]:
    prefix = _install(ctx, "sync", {"flags": ctx.attrs.flags, "srcs": ctx.attrs.srcs}, ctx.attrs.env)
    for_coverage = []
    if is_measured(ctx):
        for_coverage = [installed(prefix if ctx.attrs.has_coverage else _install(ctx, "tool", {"requirement": _COVERAGE}), names = ["coverage"])]
    return [DefaultInfo(), _SyncInfo(for_coverage = for_coverage, part = installed(prefix, ctx.attrs.python))]

uv_sync = rule(
    impl = _uv_sync,
    cfg = WITHOUT_MODES,
    doc = "Installs locked packages with `uv sync`. bk derives it from uv.lock.",
    attrs = _UV_ATTRS | {
        "env": optional.string_dict("Variables for uv."),
        "flags": optional.strings("The flags that choose the packages."),
        "has_coverage": attrs.bool(doc = "Whether coverage.py is among the packages."),
        "srcs": optional.paths("The files that uv reads."),
    },
)

def _uv_editable(ctx: AnalysisContext) -> list[Provider]:
    request = {"directory": ctx.attrs.directory, "module_names": ctx.attrs.module_names, "srcs": ctx.attrs.srcs}
    prefix = _install(ctx, "editable", request, ctx.attrs.env)
    files = ctx.attrs.files[_FilesInfo]
    return [DefaultInfo(), _EditableInfo(part = installed(prefix, ctx.attrs.python, sources = [files.offer], shipped = files.srcs))]

uv_editable = rule(
    impl = _uv_editable,
    cfg = WITHOUT_MODES,
    doc = "Installs a member of a uv workspace so that it runs from its sources. bk derives it from pyproject.toml.",
    attrs = _UV_ATTRS | {
        "directory": attrs.string(doc = "The member's directory."),
        "env": optional.string_dict("Variables for uv."),
        "files": attrs.dep(providers = [_FilesInfo], doc = "The member's `uv_files`."),
        "module_names": optional.strings("Paths of modules whose content its build backend does not need."),
        "srcs": optional.paths("The files that its build backend reads."),
    },
)

_PART_ATTRS = COMMON_ATTRS | {
    "editables": attrs.list(attrs.dep(providers = [_EditableInfo]), doc = "The members to install."),
    "sync": attrs.dep(providers = [_SyncInfo], doc = "The `uv_sync` that has the locked packages."),
}

def _parts(ctx: AnalysisContext, names: list[str] | None) -> list:
    sync = ctx.attrs.sync[_SyncInfo]
    return [dep[_EditableInfo].part for dep in ctx.attrs.editables] + [installed(sync.part.prefix, sync.part.python, names)] + sync.for_coverage

def _uv_package(ctx: AnalysisContext) -> list[Provider]:
    parts = _parts(ctx, ctx.attrs.names)
    return [DefaultInfo(), PYTHON, PythonLibraryInfo(files = ctx.actions.tset(PythonFileSet, value = {}), installed = installed_set(ctx, parts, []))]

uv_package = rule(
    impl = _uv_package,
    doc = "A package of a uv workspace, for the `deps` of the Python rules. bk derives it from uv.lock.",
    attrs = _PART_ATTRS | {
        "names": optional.strings("The locked packages to take from `sync`."),
    },
)

def _launcher(ctx: AnalysisContext, file: str, environment: _EnvironmentInfo, command: list) -> Artifact:
    """A script that runs `command` as `uv run` does."""
    variables = [cmd_args("export", beside_script(cmd_args(name, "=", value, delimiter = "")), delimiter = " ") for name, value in environment.env.items()]
    return write_launcher(ctx.actions, file, variables + [
        cmd_args(beside_script(environment.venv.directory), format = "VIRTUAL_ENV=$(cd {} && pwd)"),
        'export VIRTUAL_ENV PATH="$VIRTUAL_ENV/bin:$PATH"',
        cmd_args("exec", command, '"$@"', delimiter = " "),
    ], environment.venv.hidden)

def _uv_environment(ctx: AnalysisContext) -> list[Provider]:
    venv = link_environment(ctx, _parts(ctx, None), None)
    inputs = [venv.hidden, [dep[_FilesInfo].offer for dep in ctx.attrs.files], [outputs_of(dep) for dep in ctx.attrs.data]]
    venv = virtual_environment(venv.directory, [ctx.actions.tset(_InputSet, value = inputs).project_as_args("inputs")])
    info = _EnvironmentInfo(env = ctx.attrs.inherited | ctx.attrs.env, own_env = ctx.attrs.env, programs = programs_of(ctx), venv = venv)
    launcher = _launcher(ctx, "run", info, [])
    return [DefaultInfo(venv.directory, other_outputs = [launcher]), RunInfo(launcher), info]

uv_environment = rule(
    impl = _uv_environment,
    doc = "A virtual environment. Running it runs a command there, as `uv run` does. bk derives it from uv.lock.",
    attrs = _PART_ATTRS | ENVIRONMENT_ATTRS | {
        "data": optional.deps("Targets whose outputs its programs read."),
        "env": optional.env("Variables for its programs, with macros."),
        "files": attrs.list(attrs.dep(providers = [_FilesInfo]), doc = "The `uv_files` that its programs may read."),
        "inherited": optional.string_dict("More variables, without macros. `env` wins over them."),
    },
)

def _standalone_info(ctx: AnalysisContext, name: str) -> StandaloneInfo:
    """It has the packages that the script's member depends on, and no group."""
    root = support_directory(name)
    files, third_party = portable_environment(ctx, [part for parts in ctx.attrs.library[PythonLibraryInfo].installed.traverse() for part in parts], None, root)
    return StandaloneInfo(
        name = name,
        command = [inside(root + "/" + INTERPRETER), inside(root + "/bin/" + ctx.attrs.script)],
        env = ctx.attrs.environment[_EnvironmentInfo].own_env,
        files = files,
        third_party = third_party,
    )

def _uv_script(ctx: AnalysisContext) -> list[Provider]:
    environment = ctx.attrs.environment[_EnvironmentInfo]
    launcher = _launcher(ctx, ctx.attrs.script, environment, ['"$VIRTUAL_ENV/{}"'.format(INTERPRETER), cmd_args(quoted(ctx.attrs.script), format = '"$VIRTUAL_ENV"/bin/{}')])
    sub_targets, shipping = standalone(ctx, _standalone_info(ctx, launcher.basename), inherited = environment.programs)
    return [DefaultInfo(launcher, sub_targets = sub_targets), PYTHON, RunInfo(launcher), ctx.attrs.library[PythonLibraryInfo]] + shipping

uv_script = rule(
    impl = _uv_script,
    doc = "A script that a package installs. bk derives it from pyproject.toml.",
    attrs = COMMON_ATTRS | PORTABLE_ATTRS | {
        "environment": attrs.dep(providers = [_EnvironmentInfo], doc = "The `uv_environment` that it runs in."),
        "library": attrs.dep(providers = [PythonLibraryInfo], doc = "What a Python rule gets when it depends on this target."),
        "script": attrs.string(doc = "Its name in the environment's `bin`."),
    },
)

def _uv_test(ctx: AnalysisContext) -> list[Provider]:
    environment = ctx.attrs.environment[_EnvironmentInfo]
    entry = ctx.actions.write_json("__entry__.json", {
        "directory": ctx.attrs.directory,
        "file": ctx.attrs.src,
        "is_measured": is_measured(ctx),
        "left_out": ctx.attrs.left_out,
        "without_pytest": ctx.attrs.without_pytest,
    }, with_inputs = True)
    hidden = [ctx.attrs._helpers, ctx.attrs.settings or [], [outputs_of(dep) for dep in ctx.attrs.data]]
    command = cmd_args(environment.venv.python, ctx.attrs._runner, entry, hidden = hidden)
    return [DefaultInfo(other_outputs = [environment.venv.directory]), PYTHON] + test_providers(ctx, "pyunit", command, environment.env, framework = "events")

uv_test = rule(
    impl = _uv_test,
    doc = "Runs pytest in a member of a uv workspace. bk derives it from pyproject.toml.",
    attrs = COMMON_ATTRS | TEST_ATTRS | {
        "data": optional.deps("Targets whose outputs it reads."),
        "directory": attrs.string(doc = "The directory that it runs in."),
        "environment": attrs.dep(providers = [_EnvironmentInfo], doc = "The `uv_environment` that it runs in."),
        "left_out": optional.strings("Paths that pytest is not to collect."),
        "settings": optional.file("The file that has pytest's settings."),
        "src": optional.file("The file of tests, if it runs only one."),
        "without_pytest": optional.string("If the lock file has no pytest, the command that adds it."),
        "_helpers": attrs.default_only(attrs.list(attrs.source(), default = ["prelude//python:{}.py".format(name) for name in ["case_events", "measure", "variables_read"]])),
        "_runner": attrs.default_only(attrs.source(default = "prelude//python:run_pytest.py")),
    },
)
