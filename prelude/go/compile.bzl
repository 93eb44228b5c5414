# The action that compiles a package. Which files and imports a package has is known only from its sources and from the
# installed Go, so all of this runs in dynamic actions.

# Go as it is set up for one configuration.
Compiler = record(
    asan = bool,
    asm_flags = list,
    # Words for `compile.sh` that hold for all C code.
    c_words = list,
    # Each is a GODEBUG setting, the release that changed its default, and its value before.
    changes = list,
    # Added to `env` for a package with cgo.
    cgo_env = dict[str, str],
    env = dict[str, str],
    flags = list,
    is_pie = bool,
    linker_flags = list,
    # What the build modes add outside the standard library: the compiler's flags, and words for `compile.sh` under cgo.
    mode_flags = list,
    mode_words = list,
    race = bool,
    script = Artifact,
    settings = dict[str, str],
    tags = dict[str, bool],
    # `vet.sh`, unless the user has turned vet off.
    vet_script = Artifact | None,
)

# The files of a package that take part in this configuration. Those of the standard library are plain paths.
Unit = record(
    path = str,
    name = str,
    directory = typing.Any,
    go = list,
    cgo = field(list, []),
    asm = field(list, []),
    c = field(list, []),
    cxx = field(list, []),
    objects = field(list, []),
    # The files that each pattern embeds, by name.
    embeds = field(dict, {}),
    # Where each import is written.
    imports = field(dict, {}),
    flags = field(list, []),
    # More words for `compile.sh`.
    words = field(list, []),
    # What its C and assembly may include.
    hidden = field(list, []),
    # `PATH\tVERSION\tSUM`, for a program's record of what it was built from.
    module = field(str | None, None),
)

# `deps` maps each import, as it is written, to a `PackageSet`. `vetted` is what vet has learnt of it for its
# importers, such as which functions wrap `Printf`. Vet knows that of the standard library already.
Package = record(unit = Unit, deps = dict, export = Artifact, archive = Artifact, vetted = Artifact | None)

def _package_file(package: Package) -> cmd_args:
    return cmd_args("packagefile ", package.unit.path, "=", package.archive, delimiter = "")

# A compiled package, with all that it imports.
PackageSet = transitive_set(args_projections = {"archives": _package_file})

# The dynamic value of the toolchain. `packages` maps import paths to `PackageSet`s.
StandardInfo = provider(fields = {"compiler": Compiler, "packages": dict})

# The packages that `counts.go` and `variables.go` are compiled as. Of those that are ready, Go starts the first by its path.
COUNTS = "bk/counts"
VARIABLES = "0bk/variables"

# The packages that cgo's own code must not import, since they would import it in turn.
_BELOW_SYSCALL = ["runtime/asan", "runtime/cgo", "runtime/msan", "runtime/race"]

# Those that `go test` runs, each with the release that added it.
_VET_CHECKS = {name: "go1.22" for name in "atomic bools buildtag directive errorsas ifaceassert nilfunc printf slog stringintconv".split()} | {"tests": "go1.24"}

def listed(name: str, items) -> cmd_args:
    """Adds to a list of `compile.sh`."""
    return cmd_args(items, format = name + "+={}")

def named(name: str, value) -> cmd_args:
    return cmd_args(value, format = name + "={}")

def cgo_imports(path: str) -> list[str]:
    return ([] if path == "runtime/cgo" else ["runtime/cgo"]) + ([] if path in _BELOW_SYSCALL else ["syscall"])

def refuse(actions: AnalysisActions, name: str, outputs: list[OutputArtifact], problem: str):
    """Makes the outputs fail. `fail` would also stop those who import the package only on another platform."""
    actions.run(cmd_args("sh", "-c", 'printf "%s\\n" "$0" >&2; exit 1', problem, hidden = outputs), category = "go_check", identifier = name)

def compile_package(actions: AnalysisActions, compiler: Compiler, name: str, unit: Unit, deps: dict, problem: str | None = None) -> PackageSet:
    """Importers read only `export`, which stays the same while the package's interface does."""

    # Such paths name no configuration, so coverage and build tags do not compile the standard library again.
    export, archive = [actions.declare_output(name + extension, has_content_based_path = True) for extension in [".x", ".a"]]
    vetted = None
    if problem:
        refuse(actions, name, [export.as_output(), archive.as_output()], problem)
    else:
        command = cmd_args("sh", compiler.script, named("export", export.as_output()), named("archive", archive.as_output()), hidden = unit.hidden)
        command.add(_source_words(compiler, unit), _compiler_words(actions, compiler, name, unit, deps))
        actions.run(command, env = _env(compiler, unit), category = "go_compile", identifier = name)
        if compiler.vet_script and "-std" not in unit.flags:
            vetted = vet_package(actions, compiler, name + "/for_importers", unit, deps, export, reports = False)
    package = Package(unit = unit, deps = deps, export = export, archive = archive, vetted = vetted)
    return actions.tset(PackageSet, value = package, children = deps.values())

def vet_package(actions: AnalysisActions, compiler: Compiler, name: str, unit: Unit, deps: dict, export: Artifact, reports: bool) -> Artifact:
    """It waits for the package's `export`, so that only the compiler reports a type error."""
    imported = {written: dep.value for written, dep in deps.items()}
    languages = [flag.removeprefix("-lang=") for flag in unit.flags if flag.startswith("-lang=")]
    config = actions.write_json(name + ".vet.json", {
        "Compiler": "gc",
        "GoVersion": "".join(languages[-1:]),
        "ID": unit.path,
        "ImportMap": {written: each.unit.path for written, each in imported.items()} | {"unsafe": "unsafe"},
        "ImportPath": unit.path,
        "PackageFile": {each.unit.path: each.export for each in imported.values()},
        "PackageVetx": {each.unit.path: each.vetted for each in imported.values() if each.vetted},
        "VetxOnly": not reports,
    }, with_inputs = True, has_content_based_path = True)
    out = actions.declare_output(name + ".vetx", has_content_based_path = True)
    checks = ["-" + check for check, release in _VET_CHECKS.items() if release in compiler.tags]
    command = cmd_args("sh", compiler.script, named("vet", compiler.vet_script), named("vetted", out.as_output()), hidden = [unit.hidden, export])
    command.add(named("config", config), listed("checks", checks), ["reports=1"] if reports else [], _source_words(compiler, unit))
    actions.run(command, env = _env(compiler, unit), category = "go_vet", identifier = name)
    return out

def _env(compiler: Compiler, unit: Unit) -> dict[str, str]:
    return compiler.env | compiler.cgo_env if unit.cgo else compiler.env

def _source_words(compiler: Compiler, unit: Unit) -> list:
    """What `compile.sh` needs to make the package's Go files."""
    words = ["tools=" + compiler.settings["GOTOOLDIR"], "path=" + unit.path, named("directory", unit.directory), listed("go", unit.go)]
    if unit.cgo:
        omitted = ["-import_{}=false".format(path.replace("/", "_")) for path in ["runtime/cgo", "syscall"] if path not in cgo_imports(unit.path)]
        words += [listed("cgo", unit.cgo), listed("cgoflags", omitted), compiler.c_words]
    return words + unit.words

def _compiler_words(actions: AnalysisActions, compiler: Compiler, name: str, unit: Unit, deps: dict) -> list:
    imports = [cmd_args(dep.value.export, format = "packagefile " + dep.value.unit.path + "={}") for dep in deps.values()]
    renamed = ["importmap {}={}".format(written, dep.value.unit.path) for written, dep in deps.items() if written != dep.value.unit.path]
    words = [listed("imports", renamed + imports), listed("flags", compiler.flags + unit.flags)]
    if unit.objects:
        words.append(listed("objects", unit.objects))
    if unit.embeds:
        files = {path: file for each in unit.embeds.values() for path, file in each.items()}
        config = {"Files": files, "Patterns": {pattern: list(each) for pattern, each in unit.embeds.items()}}
        words.append(named("flags+=-embedcfg", actions.write_json(name + ".embed.json", config, with_inputs = True, has_content_based_path = True)))
    if unit.asm:
        words += [listed("asm", unit.asm), listed("asmflags", compiler.asm_flags)]
    if unit.cgo:
        words += ["package=" + unit.name, listed("c", unit.c), listed("cxx", unit.cxx)]

        # Its C may call into the `.syso` files of what it imports, as the race detector's does.
        below = actions.tset(PackageSet, children = deps.values()).traverse()
        words.append(listed("below", [file for package in below for file in package.unit.objects]))
    return words
