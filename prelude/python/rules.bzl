# Python libraries, programs and tests. A program is a tree of links to its modules, and a script that runs one of them.

load("//common:attributes.bzl", "COMMON_ATTRS", "by_name", "ignored_attrs", "optional", "toolchain_attr")
load("//common:languages.bzl", "PYTHON")
load("//common:shell.bzl", "beside_script", "write_launcher")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "is_measured")
load("//ship:standalone.bzl", "StandaloneInfo", "inside", "programs_of", "standalone", "support_directory")
load("//toolchains:python.bzl", "PythonToolchainInfo")
load(":environment.bzl", "ENVIRONMENT_ATTRS", "INSTALLER_ATTRS", "INTERPRETER", "PORTABLE_ATTRS", "installed", "installed_set", "link_environment", "portable_environment", _PythonFileSet = "PythonFileSet", _PythonLibraryInfo = "PythonLibraryInfo")

PythonFileSet = _PythonFileSet

PythonLibraryInfo = _PythonLibraryInfo

# Without an `__init__.py`, an installed package of the same name would win. With an empty one, the installed parts of a
# namespace package, such as `google`, would be hidden.
_GENERATED_INIT = '__path__ = __import__("pkgutil").extend_path(__path__, __name__)\n'

def _placed(ctx: AnalysisContext, sources) -> dict[str, Artifact]:
    base = ctx.label.package if ctx.attrs.base_module == None else ctx.attrs.base_module.replace(".", "/")
    return {(base + "/" + name).lstrip("/"): file for name, file in by_name(sources).items()}

def _module_name(path: str) -> str:
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")

def _file_set(ctx: AnalysisContext, modules: dict[str, Artifact]) -> PythonFileSet:
    children = [dep[PythonLibraryInfo].files for dep in ctx.attrs.deps]
    return ctx.actions.tset(PythonFileSet, value = _placed(ctx, ctx.attrs.resources) | modules, children = children)

def _resource_programs(ctx: AnalysisContext) -> dict[Artifact, StandaloneInfo]:
    programs = programs_of(ctx) if ctx.attrs.resources else {}
    for dep in ctx.attrs.deps:
        programs.update(dep[PythonLibraryInfo].programs)
    return programs

def _tree_files(actions: AnalysisActions, file_set: PythonFileSet) -> dict[str, Artifact]:
    files = {}
    for library in file_set.traverse():
        for path, file in library.items():
            other = files.setdefault(path, file)
            if other != file:
                fail("two files would be at `{}` in the program: {} and {}".format(path, other, file))

    init = actions.write("__package__.py", _GENERATED_INIT)
    for path in [path for path in files if path.endswith(".py")]:
        parts = path.split("/")
        for length in range(1, len(parts)):
            files.setdefault("/".join(parts[:length] + ["__init__.py"]), init)
    return files

def _program(ctx: AnalysisContext, modules: dict[str, Artifact], entry: dict, helpers: list[Artifact] = []) -> struct:
    """Gives the `launcher`, the `command` that it runs, the `tree`, its `files` and the installed `parts`. start.py loads `helpers`."""
    toolchain = ctx.attrs._python_toolchain[PythonToolchainInfo]
    files = _tree_files(ctx.actions, _file_set(ctx, modules))
    tree = ctx.actions.symlinked_dir("__modules__", files, has_content_based_path = False)
    if is_measured(ctx):
        entry, helpers = entry | {"is_measured": True}, helpers + [ctx.attrs._measure]

    interpreter, packages = toolchain.interpreter, installed_set(ctx, [], ctx.attrs.deps)
    parts = [part for each in packages.traverse() for part in each] if packages else []
    if parts:
        interpreter = link_environment(ctx, parts, interpreter).python

    # Bytecode would be written into the tree, which is an output.
    command = cmd_args(interpreter, "-B", ctx.attrs._start, tree, ctx.actions.write_json("__entry__.json", entry), hidden = helpers)
    name = ctx.label.name + (toolchain.extension if ctx.attrs.extension == None else ctx.attrs.extension)
    script = write_launcher(ctx.actions, name, [cmd_args("exec", beside_script(command), '"$@"', delimiter = " ")])
    return struct(command = command, files = files, launcher = script, parts = parts, tree = tree)

def _standalone_info(ctx: AnalysisContext, program: struct, entry: dict) -> StandaloneInfo:
    name = program.launcher.basename
    root = support_directory(name)
    files, third_party = portable_environment(ctx, program.parts, ctx.attrs._python_toolchain[PythonToolchainInfo].interpreter, root)
    tree, known = program.tree, _resource_programs(ctx)
    programs = {root + "/__modules__/" + path: known[file] for path, file in program.files.items() if file in known} if known else {}
    if programs:
        tree = ctx.actions.symlinked_dir("__plain_modules__", {path: file for path, file in program.files.items() if file not in known})
    starter = {"start.py": ctx.attrs._start, "__modules__": tree, "entry.json": ctx.actions.write_json("__standalone_entry__.json", entry)}
    return StandaloneInfo(
        name = name,
        command = [inside(root + "/" + path) for path in [INTERPRETER] + list(starter)],
        files = files | {root + "/" + path: file for path, file in starter.items()},
        third_party = third_party,
        programs = programs,
    )

def _python_library(ctx: AnalysisContext) -> list[Provider]:
    files = _file_set(ctx, _placed(ctx, ctx.attrs.srcs))
    info = PythonLibraryInfo(files = files, installed = installed_set(ctx, [], ctx.attrs.deps), programs = _resource_programs(ctx))
    return [DefaultInfo(other_outputs = list(files.value.values())), PYTHON, info]

def _prebuilt_python_library(ctx: AnalysisContext) -> list[Provider]:
    prefix = ctx.actions.declare_output(".prefix", dir = True, has_content_based_path = False)
    request = ctx.actions.write_json("request.json", {"src": ctx.attrs.binary_src}, with_inputs = True)
    interpreter = ctx.attrs._python_toolchain[PythonToolchainInfo].interpreter
    ctx.actions.run(cmd_args(interpreter, "-I", "-B", ctx.attrs._install, "wheel", prefix.as_output(), request), category = "python_wheel")
    files = ctx.actions.tset(PythonFileSet, value = {}, children = [dep[PythonLibraryInfo].files for dep in ctx.attrs.deps])
    return [DefaultInfo(prefix), PYTHON, PythonLibraryInfo(files = files, installed = installed_set(ctx, [installed(prefix)], ctx.attrs.deps))]

def _python_binary(ctx: AnalysisContext) -> list[Provider]:
    if len([name for name in ("main", "main_module", "main_function") if getattr(ctx.attrs, name) != None]) != 1:
        fail("a python_binary needs exactly one of `main`, `main_module` and `main_function`")
    modules = _placed(ctx, [ctx.attrs.main] if ctx.attrs.main else [])
    if ctx.attrs.main_function:
        entry = {"function": ctx.attrs.main_function}
    else:
        entry = {"module": ctx.attrs.main_module or _module_name(list(modules)[0])}
    program = _program(ctx, modules, entry)
    sub_targets, shipping = standalone(ctx, _standalone_info(ctx, program, entry))
    return [DefaultInfo(program.launcher, sub_targets = sub_targets), PYTHON, RunInfo(program.launcher)] + shipping

def _python_test(ctx: AnalysisContext) -> list[Provider]:
    modules = _placed(ctx, ctx.attrs.srcs)
    entry = {"framework": ctx.attrs.framework, "tests": [_module_name(path) for path in modules if path.endswith(".py")]}
    if ctx.attrs.main_module:
        entry["test_main"] = ctx.attrs.main_module
    program = _program(ctx, modules, entry, ctx.attrs._runner)
    return [DefaultInfo(program.launcher), PYTHON] + test_providers(ctx, "pyunit", program.command, framework = "events")

_SHARED_ATTRS = COMMON_ATTRS | {
    "base_module": optional.string(
        """The package that the files are in, such as `acme.util`, or `""` for none. By default it is the build
        file's directory, so `words/count.py` is `words.count`.""",
    ),
    "deps": attrs.list(
        attrs.dep(providers = [PythonLibraryInfo]),
        default = [],
        doc = "`python_library` targets, wheels, and the locked packages of docs/uv.md. Two files at one path are an error.",
    ),
    "resources": optional.named_files(
        "Other files: a list, or a dict from a path to a file. They lie beside the modules, for `importlib.resources` or `__file__`.",
    ),
} | ignored_attrs("zip_safe")

_PROGRAM_ATTRS = _SHARED_ATTRS | ENVIRONMENT_ATTRS | {
    "extension": optional.string("Replaces `.pex`."),
    "main_module": optional.string(
        """The module to run as `__main__`. For a test it replaces bk's runner, and its exit code decides. One that
        only defines tests fails.""",
    ),
    "package_style": attrs.enum(["inplace"], default = "inplace", doc = "Only `inplace`."),
    "_measure": attrs.default_only(attrs.source(default = "prelude//python:measure.py")),
    "_python_toolchain": toolchain_attr("python", PythonToolchainInfo),
    "_start": attrs.default_only(attrs.source(default = "prelude//python:start.py")),
} | ignored_attrs("compile")

python_library = rule(
    impl = _python_library,
    doc = "Python modules.",
    attrs = _SHARED_ATTRS | {
        "srcs": optional.named_files("Modules: a list, or a dict from a path to a file."),
    },
)

python_binary = rule(
    impl = _python_binary,
    doc = "A Python program. It has exactly one of `main`, `main_module` and `main_function`.",
    attrs = _PROGRAM_ATTRS | PORTABLE_ATTRS | {
        "main": optional.file("The file to run as `__main__`."),
        "main_function": optional.string("`module.function`, whose result is the exit code."),
    },
)

python_test = rule(
    impl = _python_test,
    doc = "Python tests, for unittest or pytest.",
    attrs = _PROGRAM_ATTRS | TEST_ATTRS | {
        "framework": attrs.option(
            attrs.enum(["pytest", "unittest"]),
            default = None,
            doc = """`pytest` or `unittest`. By default it is pytest if one of `srcs` imports it, unless all the tests
            are `TestCase` classes that use none of its fixtures or skips.""",
        ),
        "srcs": optional.named_files("Modules: a list, or a dict from a path to a file."),
        "_runner": attrs.default_only(attrs.list(attrs.source(), default = ["prelude//python:case_events.py", "prelude//python:run_tests.py"])),
    },
)

prebuilt_python_library = rule(
    impl = _prebuilt_python_library,
    doc = "A wheel. bk does not read its requirements or check its platform.",
    attrs = INSTALLER_ATTRS | {
        "binary_src": attrs.source(allow_directory = True, doc = "A wheel, or a zip or directory of modules."),
        "deps": attrs.list(attrs.dep(providers = [PythonLibraryInfo]), default = [], doc = "The libraries that it needs."),
        "_python_toolchain": _PROGRAM_ATTRS["_python_toolchain"],
    } | ignored_attrs("compile", "exclude_deps_from_merged_linking"),
)

PYTHON_RULES = {
    "prebuilt_python_library": prebuilt_python_library,
    "python_binary": python_binary,
    "python_library": python_library,
    "python_test": python_test,
}
