# Scripts and other commands, as programs and as tests.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional", "outputs_of")
load("//common:shell.bzl", "beside_script", "write_launcher")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//ship:standalone.bzl", "FILE_OR_TARGET", "STANDALONE_ATTRS", "StandaloneInfo", "files_of", "inside", "placed_resources", "standalone", "support_directory")

def _command(program: Dependency | Artifact | None) -> cmd_args:
    if not isinstance(program, Dependency):
        return cmd_args(program or [])
    if RunInfo in program:
        return cmd_args(program[RunInfo])
    if not program[DefaultInfo].default_outputs:
        fail("{} is not a program, and makes no file that could be run".format(program.label.raw_target()))
    return cmd_args(program[DefaultInfo].default_outputs, hidden = outputs_of(program))

def _measured(ctx: AnalysisContext, programs: list) -> list[Provider]:
    return [coverage_info(ctx, programs)] if is_measured(ctx) else []

def _alias_standalone(ctx: AnalysisContext, name: str) -> StandaloneInfo | None:
    """None if `exe` is a target that does not say what it needs."""
    exe, path = ctx.attrs.exe, support_directory(name) + "/exe"
    programs, files = {}, {}
    if isinstance(exe, Dependency) and StandaloneInfo in exe:
        path += "/" + exe[StandaloneInfo].name.split("/")[-1]
        programs[path] = exe[StandaloneInfo]
    elif exe != None:
        outputs = files_of(exe)
        if len(outputs) != 1 or len(_command(exe).inputs) > 1:
            return None
        path += "/" + outputs[0].basename
        files[path] = outputs[0]
    root = support_directory(name) + "/resources"
    resources = {root + "/" + path: file for path, file in placed_resources(ctx, ctx.attrs.resources).items()}
    return StandaloneInfo(
        name = name,
        command = ([inside(path)] if exe != None else []) + ctx.attrs.args,
        env = ctx.attrs.env,
        files = files | resources,
        programs = programs,
        working_directory = root if resources else None,
    )

def _command_alias(ctx: AnalysisContext) -> list[Provider]:
    if ctx.attrs.exe == None and not ctx.attrs.args:
        fail("a command_alias needs `exe`, or a program as the first of `args`")
    command = cmd_args(_command(ctx.attrs.exe), ctx.attrs.args, hidden = ctx.attrs.resources)
    exports = [
        cmd_args("export", beside_script(cmd_args(name, "=", value, delimiter = "")), delimiter = " ")
        for name, value in ctx.attrs.env.items()
    ]
    start = cmd_args("exec", beside_script(command), '"$@"', delimiter = " ")
    script = write_launcher(ctx.actions, ctx.attrs.executable_name or ctx.label.name, exports + [start])
    info = _alias_standalone(ctx, script.basename)
    sub_targets, shipping = standalone(ctx, info, starts_alone = len(cmd_args(command, exports).inputs) == 0) if info else ({}, [])

    # One word that works from any directory, also where `$(exe …)` is pasted into a shell command.
    return [DefaultInfo(script, sub_targets = sub_targets), RunInfo(script)] + shipping + _measured(ctx, [ctx.attrs.exe])

command_alias = rule(
    impl = _command_alias,
    doc = "A program with arguments and variables. Its output is a script that works from any directory.",
    attrs = COMMON_ATTRS | STANDALONE_ATTRS | {
        "args": optional.args("Arguments, with macros, whose paths are absolute. No shell interprets them."),
        "env": optional.env("Variables, with macros as in `args`."),
        "exe": attrs.option(
            attrs.one_of(attrs.dep(), attrs.source()),
            default = None,
            doc = "A target that can run, or a file. Without it, the first of `args` is the program.",
        ),
        "executable_name": optional.string("The script's name."),
        "resources": optional.paths("Files that must be there when it runs."),
    } | ignored_attrs("run_using_single_arg"),
)

def command_alias_macro(*, exe = None, platform_exe: dict = {}, **kwargs):
    """
    Args:
        platform_exe: A dict from an operating system, such as `"macos"`, to what replaces `exe` there.
    """
    if platform_exe:
        exe = select({"prelude//os:" + os: program for os, program in platform_exe.items()} | {"DEFAULT": exe})
    command_alias(exe = exe, **kwargs)

def _resource_name(file: Artifact) -> str:
    return file.short_path if file.is_source else "{}/{}".format(file.owner.package, file.owner.name).lstrip("/")

def _script_standalone(name: str, main: str, files: dict[str, Artifact]) -> StandaloneInfo:
    root = support_directory(name)
    return StandaloneInfo(
        name = name,
        command = [inside(root + "/" + main)],
        env = {variable: inside(root) for variable in ["BUCK_PROJECT_ROOT", "BUCK_DEFAULT_RUNTIME_RESOURCES"]},
        files = {root + "/" + path: file for path, file in files.items()},
    )

def _sh_binary(ctx: AnalysisContext) -> list[Provider]:
    main = ctx.attrs.main.short_path
    if ctx.attrs.append_script_extension and not main.endswith(".sh"):
        main += ".sh"
    files = {_resource_name(file): file for each in ctx.attrs.resources for file in files_of(each)} | {main: ctx.attrs.main}
    gather = ctx.actions.copied_dir if ctx.attrs.copy_resources else ctx.actions.symlinked_dir
    resources = gather("__resources__", files)
    script = write_launcher(ctx.actions, ctx.label.name, needed = [outputs_of(dep) for dep in ctx.attrs.deps], lines = [
        cmd_args(beside_script(resources), format = "export BUCK_PROJECT_ROOT={} BUCK_DEFAULT_RUNTIME_RESOURCES={}"),
        cmd_args(beside_script(resources.project(main)), format = 'exec {} "$@"'),
    ])
    sub_targets, shipping = standalone(ctx, _script_standalone(script.basename, main, files))
    return [DefaultInfo(script, sub_targets = sub_targets), RunInfo(script)] + shipping + _measured(ctx, ctx.attrs.deps)

sh_binary = rule(
    impl = _sh_binary,
    doc = "Makes a script, with the files that it needs, a program for `bk run` and `$(exe …)`.",
    attrs = COMMON_ATTRS | STANDALONE_ATTRS | {
        "append_script_extension": attrs.bool(
            default = True,
            doc = "`False` keeps `.sh` from being added to the name that the script runs under.",
        ),
        "copy_resources": optional.flag("Copies the resources instead of linking them."),
        "deps": optional.deps("Targets that are built with it."),
        "main": attrs.source(doc = "An executable script."),
        "resources": attrs.list(
            FILE_OR_TARGET,
            default = [],
            doc = """Files that it finds in `$BUCK_DEFAULT_RUNTIME_RESOURCES`, which is also `$BUCK_PROJECT_ROOT`: a
            source by its path in the package, an output as `PACKAGE/TARGET`.""",
        ),
    },
)

def _sh_test(ctx: AnalysisContext) -> list[Provider]:
    if ctx.attrs.test == None and not ctx.attrs.args:
        fail("an sh_test needs `test`, or a program as the first of `args`")
    command = cmd_args(_command(ctx.attrs.test), hidden = [ctx.attrs.resources] + [outputs_of(dep) for dep in ctx.attrs.deps])
    measured = _measured(ctx, [ctx.attrs.test] + ctx.attrs.deps)
    return [DefaultInfo(other_outputs = [command] + ctx.attrs.args)] + test_providers(ctx, ctx.attrs.type, command, measured = measured)

sh_test = rule(
    impl = _sh_test,
    doc = "Runs a program as a test, which passes if it exits with 0.",
    attrs = COMMON_ATTRS | TEST_ATTRS | {
        "deps": optional.deps("Targets whose outputs it reads. It runs again when they change."),
        "resources": optional.paths("Files that it reads. It runs again when they change."),
        "test": attrs.option(
            attrs.one_of(attrs.dep(), attrs.source()),
            default = None,
            doc = "An executable file, or a target that can run.",
        ),
        "type": attrs.string(default = "custom", doc = "Names its framework in reports."),
    },
)

def _test_suite(ctx: AnalysisContext) -> list[Provider]:
    return [DefaultInfo(other_outputs = [output for dep in ctx.attrs.test_deps for output in outputs_of(dep)])]

test_suite = rule(
    impl = _test_suite,
    doc = "A group of tests. Testing it runs its `tests` and `test_deps`.",
    attrs = COMMON_ATTRS | {
        "test_deps": optional.deps("Tests that are also built when the suite is built."),
    },
)

def test_suite_macro(*, tests = [], test_deps = [], **kwargs):
    # `bk test` follows the `tests` of any target.
    test_suite(tests = tests + test_deps, test_deps = test_deps, **kwargs)
