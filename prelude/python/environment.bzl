# Virtual environments: installed packages, linked together for one interpreter.

load("//common:attributes.bzl", "COMMON_ATTRS")
load("//ship:standalone.bzl", "STANDALONE_ATTRS")

# Where every environment has its Python.
INTERPRETER = "bin/python"

# Each value is a dict from a path in a program's tree to a file.
PythonFileSet = transitive_set()

# Each value is a list of `installed`.
InstalledSet = transitive_set()

PythonLibraryInfo = provider(fields = {
    "files": PythonFileSet,
    "installed": provider_field(InstalledSet | None, default = None),
    # The `StandaloneInfo` of the resources that are programs, by their files.
    "programs": provider_field(dict, default = {}),
})

def installed(prefix: Artifact, python: str | None = None, names: list[str] | None = None, sources: list = [], shipped: list[Artifact] | None = None) -> struct:
    """Packages in `prefix`, which is laid out like a virtual environment.

    `python` is the interpreter that they are locked for, and `names` those of them that count. `sources` are the files
    of the project that they point to. The project's own packages have `shipped`: those files, one by one.
    """
    return struct(prefix = prefix, python = python, names = names, sources = sources, shipped = shipped)

def installed_set(ctx: AnalysisContext, own: list, deps: list[Dependency]) -> InstalledSet | None:
    children = [dep[PythonLibraryInfo].installed for dep in deps if dep[PythonLibraryInfo].installed]
    return ctx.actions.tset(InstalledSet, value = own, children = children) if own or children else None

def _script(name: str) -> Attr:
    return attrs.default_only(attrs.source(default = "prelude//python:" + name))

INSTALLER_ATTRS = COMMON_ATTRS | {"_install": _script("install.py")}

ENVIRONMENT_ATTRS = {"_hook": _script("environment_hook.py"), "_link": _script("link_environment.py")}

PORTABLE_ATTRS = STANDALONE_ATTRS | ENVIRONMENT_ATTRS | {"_boot": _script("standalone_boot.py"), "_bytecode": _script("standalone_bytecode.py"), "_portable": _script("standalone.py")}

def _choose(parts: list) -> (list[str], dict):
    """The interpreter that the parts are locked for, if any, and the names that count in each prefix."""
    pythons = list({part.python: True for part in parts if part.python})
    if len(pythons) > 1:
        fail("its dependencies are locked for two interpreters: {} and {}".format(*pythons[:2]))
    chosen = {}
    for part in parts:
        names = chosen.get(part.prefix, [])
        chosen[part.prefix] = None if names == None or part.names == None else list(set(names + part.names))
    return pythons, chosen

def portable_environment(ctx: AnalysisContext, parts: list, interpreter, root: str) -> (dict, dict):
    """The `files` and the `third_party` of a standalone program's environment in `root`. The first has `INTERPRETER`."""
    pythons, chosen = _choose(parts)
    shipped = {part.prefix: part.shipped for part in parts}
    own, third_party, bytecode = [ctx.actions.declare_output(".portable", name, dir = True) for name in ["own", "third-party", "bytecode"]]
    request = ctx.actions.write_json("__portable__.json", {
        "boot": ctx.attrs._boot,
        "is_isolated": bool(pythons),
        "link": ctx.attrs._link,
        "own": own.as_output(),
        "parts": [{"names": names, "prefix": prefix, "sources": shipped[prefix]} for prefix, names in chosen.items()],
        "third_party": third_party.as_output(),
    }, with_inputs = True)
    python = pythons[0] if pythons else interpreter
    ctx.actions.run(cmd_args(python, "-I", "-B", ctx.attrs._portable, request), category = "python_portable")

    # An action of its own, which an edit of the project does not run again. Before 3.11, the seed decides the order of a set.
    command = cmd_args(python, "-S", "-B", ctx.attrs._bytecode, third_party, bytecode.as_output())
    ctx.actions.run(command, category = "python_bytecode", env = {"PYTHONHASHSEED": "0", "PYTHONPATH": ""})
    return {root: own}, {root: third_party, root + "/lib": bytecode} if parts else {}

def virtual_environment(directory: Artifact, hidden: list) -> struct:
    """The `directory`, its `python`, and the `hidden` inputs of what runs in it."""
    return struct(directory = directory, hidden = hidden, python = cmd_args(directory, format = "{}/" + INTERPRETER, hidden = hidden))

def link_environment(ctx: AnalysisContext, parts: list, interpreter) -> struct:
    """Gives a `virtual_environment` that has the parts.

    Locked packages bring their own interpreter, and hide the machine's packages. Otherwise it extends `interpreter`.
    """
    pythons, chosen = _choose(parts)
    directory = ctx.actions.declare_output(".venv", dir = True, has_content_based_path = False)
    request = ctx.actions.write_json("__venv__.json", {
        "hook": ctx.attrs._hook,
        "is_isolated": bool(pythons),
        "parts": [{"names": names, "prefix": prefix} for prefix, names in chosen.items()],
    }, with_inputs = True)
    python = pythons[0] if pythons else interpreter

    # bk takes no result from a server that has a link to the interpreter. So this stays here, as locked packages' installation does.
    command = cmd_args(python, "-B", ctx.attrs._link, request, directory.as_output())
    ctx.actions.run(command, category = "python_environment", **{"fetches" if pythons else "prefer_local": True})
    return virtual_environment(directory, [directory, list(chosen), [part.sources for part in parts]])
