# Virtual environments: installed packages, linked together for one interpreter.

load("//common:attributes.bzl", "COMMON_ATTRS")

# Each value is a dict from a path in a program's tree to a file.
PythonFileSet = transitive_set()

# Each value is a list of `installed`.
InstalledSet = transitive_set()

PythonLibraryInfo = provider(fields = {
    "files": PythonFileSet,
    "installed": provider_field(InstalledSet | None, default = None),
})

def installed(prefix: Artifact, python: str | None = None, names: list[str] | None = None, sources: list = []) -> struct:
    """Packages in `prefix`, which is laid out like a virtual environment.

    `python` is the interpreter that they are locked for, and `names` those of them that count. `sources` are the files
    of the project that they point to.
    """
    return struct(prefix = prefix, python = python, names = names, sources = sources)

def installed_set(ctx: AnalysisContext, own: list, deps: list[Dependency]) -> InstalledSet | None:
    children = [dep[PythonLibraryInfo].installed for dep in deps if dep[PythonLibraryInfo].installed]
    return ctx.actions.tset(InstalledSet, value = own, children = children) if own or children else None

def _script(name: str) -> Attr:
    return attrs.default_only(attrs.source(default = "prelude//python:" + name))

INSTALLER_ATTRS = COMMON_ATTRS | {"_install": _script("install.py")}

ENVIRONMENT_ATTRS = {"_hook": _script("environment_hook.py"), "_link": _script("link_environment.py")}

def link_environment(ctx: AnalysisContext, parts: list, interpreter) -> struct:
    """Gives the `directory`, its `python`, and the `hidden` inputs of what runs in it.

    Locked packages bring their own interpreter, and hide the machine's packages. Otherwise it extends `interpreter`.
    """
    pythons = list({part.python: True for part in parts if part.python})
    if len(pythons) > 1:
        fail("its dependencies are locked for two interpreters: {} and {}".format(*pythons[:2]))
    chosen = {}
    for part in parts:
        names = chosen.get(part.prefix, [])
        chosen[part.prefix] = None if names == None or part.names == None else list(set(names + part.names))
    directory = ctx.actions.declare_output(".venv", dir = True, has_content_based_path = False)
    request = ctx.actions.write_json("__venv__.json", {
        "hook": ctx.attrs._hook,
        "is_isolated": bool(pythons),
        "parts": [{"names": names, "prefix": prefix} for prefix, names in chosen.items()],
    }, with_inputs = True)
    python = pythons[0] if pythons else interpreter
    ctx.actions.run(cmd_args(python, "-B", ctx.attrs._link, request, directory.as_output()), category = "python_environment")
    hidden = [directory, list(chosen), [part.sources for part in parts]]
    return struct(directory = directory, hidden = hidden, python = cmd_args(directory, format = "{}/bin/python", hidden = hidden))
