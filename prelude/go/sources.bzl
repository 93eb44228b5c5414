# Chooses the files of a package for one configuration, and finds what they import and embed. It goes by each file's
# *facts*, which `packages/prelude-tools/src/go/facts.ts` describes.

load(":compile.bzl", "COUNTS", "Compiler", "StandardInfo", "Unit", "cgo_imports", "compile_package", "listed", "named")

# A package as its target declares it, for every platform.
Sources = record(
    path = str,
    # By name. `directory` holds the first of them.
    files = dict[str, Artifact],
    directory = typing.Any,
    # JSON that maps the names of files to their facts. An action finds those of the other files.
    facts = list[str],
    embeddable = dict[str, Artifact],
    go_version = str | None,
    compiler_flags = list,
    # More words for `compile.sh`, and inputs, for a package with assembly or C.
    native_words = list,
    native_inputs = list,
    # What messages put before a file's name, and what traces have in place of the directory if it is not in the project.
    shown = str,
    traced = field(str | None, None),
    is_measured = bool,
    module = str | None,
    # Why this package cannot be built, and why it cannot have some imports.
    problem = str | None,
    refused = dict[str, str],
)

# The dynamic value of a target. `package` is a `PackageSet`, unless `absence` says why there is none.
CompiledInfo = provider(fields = {"absence": str | None, "package": typing.Any, "path": str})

_KINDS = {".S": "c", ".c": "c", ".cc": "cxx", ".cpp": "cxx", ".cxx": "cxx", ".go": "go", ".m": "c", ".s": "asm", ".sx": "c", ".syso": "objects"}
_UNSUPPORTED = {".F": "Fortran", ".f": "Fortran", ".f90": "Fortran", ".for": "Fortran", ".swig": "SWIG", ".swigcxx": "SWIG"}
_CGO_LISTS = {"CFLAGS": "cflags", "CPPFLAGS": "cppflags", "CXXFLAGS": "cxxflags", "LDFLAGS": "ldflags", "pkg-config": "pkgs"}

def _holds(constraint, tags: dict) -> bool:
    if isinstance(constraint, str):
        return constraint in tags
    values = [_holds(operand, tags) for operand in constraint[1:]]
    return not values[0] if constraint[0] == "!" else all(values) if constraint[0] == "&&" else any(values)

def chosen_facts(compiler: Compiler, sources: Sources, scanned: ArtifactValue | None) -> dict[str, dict]:
    """The facts of the files whose constraints hold, sorted by name."""
    facts = dict(scanned.read_json()) if scanned else {}
    for text in sources.facts:
        facts.update(json.decode(text))
    return {name: facts[name] for name in sorted(facts) if _holds(facts[name]["when"], compiler.tags)}

def _cgo_word(word: str, previous: str, directory) -> cmd_args:
    """Go runs C's tools in the package's directory, and bk in the project's root."""
    if "${SRCDIR}" not in word:
        if previous in ["-I", "-L"] and not word.startswith("/"):
            word = "${SRCDIR}/" + word
        elif word[:2] in ["-I", "-L"] and word[2:3] not in ["", "/"]:
            word = word[:2] + "${SRCDIR}/" + word[2:]
    pieces = [each for piece in word.split("${SRCDIR}") for each in [directory, piece]]
    return cmd_args(pieces[1:], delimiter = "")

def _cgo_words(compiler: Compiler, directory, facts: dict) -> list:
    return [
        listed(_CGO_LISTS[directive["verb"]], _cgo_word(word, previous, directory))
        for each in facts.values()
        for directive in each.get("cgo", [])
        if directive["verb"] in _CGO_LISTS and _holds(directive["when"], compiler.tags)
        for previous, word in zip([""] + directive["words"], directive["words"])
    ]

def _counters(actions: AnalysisActions, name: str, package: str, files: list[Artifact]) -> Artifact:
    """`compile.sh` numbers the counters of the files in this order."""
    call = "\tbk_counts.Register(`{{}}`, bkCounts{0}.Count[:], bkCounts{0}.Pos[:], bkCounts{0}.NumStmt[:])"
    calls = [cmd_args(file, format = call.format(number)) for number, file in enumerate(files)]
    return actions.write(name + "/bk_counts.go", ["package " + package, 'import bk_counts "{}"'.format(COUNTS), "func init() {", calls, "}"])

def make_unit(actions: AnalysisActions, compiler: Compiler, name: str, sources: Sources, path: str, facts: dict) -> (Unit | None, str | None):
    """Also gives the first mistake in the files. There is no unit without a Go file."""
    files = {"asm": [], "c": [], "cgo": [], "cxx": [], "go": [], "objects": []}
    imports, embeds, problems, package = {}, {}, [], None
    for file_name, each in facts.items():
        file, place = sources.files[file_name], sources.shown + file_name
        kind = "cgo" if "C" in each.get("imports", {}) else _KINDS.get(file.extension)
        if kind:
            files[kind].append(file)
        if file.extension in _UNSUPPORTED:
            problems.append("{}: bk cannot compile {}".format(place, _UNSUPPORTED[file.extension]))
        if "problem" in each:
            problems.append("{}:{}: {}".format(place, *each["problem"]))
        package = package or each.get("package")
        for imported, line in each.get("imports", {}).items():
            imports.setdefault(imported, "{}:{}".format(place, line))
        for embed in each.get("embeds", []):
            pattern = regex(embed["files"])
            embeds[embed["pattern"]] = {path: sources.embeddable[path] for path in sorted(sources.embeddable) if pattern.match(path)}
            if not embeds[embed["pattern"]]:
                problems.append("{}:{}: the pattern `{}` matches no file that the package may embed".format(place, embed["line"], embed["pattern"]))
    if not files["go"] and not files["cgo"]:
        return None, None
    words = [named("from", sources.directory), "to=" + sources.traced] if sources.traced else []
    is_native = files["cgo"] or files["asm"]
    if files["cgo"]:
        imports.update({imported: imports["C"] for imported in cgo_imports(path)})
        files["c"] += files["asm"]
        files["asm"] = []
        words += compiler.mode_words + _cgo_words(compiler, sources.directory, facts)
        if any([file.extension == ".m" for file in files["c"]]):
            words.append(listed("ldflags", ["-lobjc"]))
    counted = [file for file in files["go"] + files["cgo"] if not file.basename.endswith("_test.go")] if sources.is_measured else []
    if counted and package:
        files["go"].append(_counters(actions, name, package, counted))
        imports.update({COUNTS: sources.shown, "sync/atomic": sources.shown})
        words += [listed("counted", counted), "mode=" + ("atomic" if compiler.race else "count")]
    language = ["-lang=go" + ".".join(sources.go_version.split("rc")[0].split(".")[:2])] if sources.go_version else []
    unit = Unit(
        path = path,
        name = package or "",
        directory = sources.directory,
        embeds = embeds,
        imports = {imported: place for imported, place in imports.items() if imported not in ["C", "unsafe"]},
        flags = language + ([] if is_native or files["objects"] else ["-complete"]) + compiler.mode_flags + sources.compiler_flags,
        words = words + (sources.native_words if is_native else []),
        hidden = sources.files.values() + sources.native_inputs if is_native else [],
        module = sources.module,
        **files
    )
    return unit, problems[0] if problems else None

def available_packages(deps: list[ResolvedDynamicValue]) -> dict[str, CompiledInfo]:
    return {dep.providers[CompiledInfo].path: dep.providers[CompiledInfo] for dep in deps}

def resolve_imports(standard: StandardInfo, sources: Sources, unit: Unit, available: dict) -> (dict, str | None):
    """Gives a `PackageSet` for each import, and the first that has none."""
    deps, problem = {}, None
    for path, place in unit.imports.items():
        package = (available[path].package if path in available else None) or standard.packages.get(path)
        if package and path not in sources.refused:
            deps[path] = package
        elif not problem:
            cause = available[path].absence if path in available else "it is neither in the standard library nor in `deps`"
            problem = "{}: `{}` cannot be imported: {}".format(place, path, sources.refused.get(path, cause))
    return deps, problem

def compile_sources(actions: AnalysisActions, standard: StandardInfo, name: str, sources: Sources, path: str, facts: dict, available: dict) -> CompiledInfo:
    unit, problem = make_unit(actions, standard.compiler, name, sources, path, facts)
    if not unit:
        settings = standard.compiler.settings
        excluded = "build constraints exclude all its Go files on {GOOS}/{GOARCH}".format(**settings)
        return CompiledInfo(absence = sources.problem or excluded, package = None, path = path)
    deps, unresolved = resolve_imports(standard, sources, unit, available)
    package = compile_package(actions, standard.compiler, name, unit, deps, sources.problem or problem or unresolved)
    return CompiledInfo(absence = None, package = package, path = path)
