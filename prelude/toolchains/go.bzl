# The toolchain of the Go rules. It asks `go` for its settings and its standard library, of which each package is an
# action of its own: only those that something imports are compiled.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")
load("//cxx:modes.bzl", "c_modes", "mode_compile_flags", "mode_link_flags")
load("//go:compile.bzl", "COUNTS", "Compiler", "StandardInfo", "Unit", "VARIABLES", "cgo_imports", "compile_package", "listed")

# `standard` resolves to a `StandardInfo`.
GoToolchainInfo = provider(fields = {"is_for_windows": bool, "standard": DynamicValue})

_SYSTEMS = {"android": "android", "freebsd": "freebsd", "illumos": "illumos", "iphoneos": "ios", "linux": "linux", "macos": "darwin", "netbsd": "netbsd", "wasi": "wasip1", "windows": "windows"}
_PROCESSORS = {"arm32": "arm", "arm64": "arm64", "riscv64": "riscv64", "wasm32": "wasm", "x86_32": "386", "x86_64": "amd64"}
_IMPLIED_SYSTEMS = {"android": "linux", "illumos": "solaris", "ios": "darwin"}
_NOT_UNIX = ["js", "plan9", "wasip1", "windows"]
_PIE_SYSTEMS = ["android", "darwin", "ios", "windows"]
_OLDEST_RELEASE = "go1.22"

# Go's tools read these. Every action has them all, so that none is inherited unseen.
_TOOL_VARIABLES = "CC CGO_ENABLED CXX GO386 GOAMD64 GOARCH GOARM GOARM64 GOEXPERIMENT GOMIPS GOMIPS64 GOOS GOPPC64 GORISCV64 GOROOT GOWASM PKG_CONFIG".split()
_C_FLAGS = {"cflags": "CGO_CFLAGS", "cppflags": "CGO_CPPFLAGS", "cxxflags": "CGO_CXXFLAGS", "ldflags": "CGO_LDFLAGS"}
_USERS_VARIABLES = _TOOL_VARIABLES + _C_FLAGS.values() + ["GOENV", "GOFLAGS", "GOTOOLCHAIN"]
_SETTINGS = _TOOL_VARIABLES + _C_FLAGS.values() + ["GOFLAGS", "GOTOOLDIR", "GOVERSION"]
_C_PROCESSOR_FLAGS = {"386": ["-m32"], "amd64": ["-m64"], "arm": ["-marm"]}

# A go.mod may ask for a newer Go than the one on PATH, so this asks in the workspace that gets the newest.
_ASK = '''go=$(command -v "$1") || { echo "$1 is not on PATH: install Go" >&2; exit 1; }
case $go in /*) ;; *) go=$PWD/$go ;; esac
shift
exec >"$0"
export GOCACHE="$TMPDIR"
cd "./$(printf %s "$WORKSPACES" | while read -r each; do
  (cd "./$each" && printf '%s /%s\\n' "$("$go" env GOVERSION)" "$each") 2>/dev/null
done | sort -V | sed -n '$s/^[^/]* \\///p')" && exec "$go" "$@"'''

_Options = record(assembler_flags = list, compiler_flags = list, counts = Artifact, linker_flags = list, modes = list[str], race = bool, script = Artifact, tags = list[str], variables = Artifact, vet_script = Artifact | None)

def _tags(options: _Options, settings: dict) -> list[str]:
    inherited = [flag.split("=", 1)[1] for flag in settings["GOFLAGS"].split() if flag.lstrip("-").startswith("tags=")]
    return filter(None, options.tags + "".join(inherited[-1:]).split(","))

def _env(settings: dict) -> dict[str, str]:
    # The version is there for the key.
    return {name: settings[name] for name in _TOOL_VARIABLES + ["GOVERSION"]} | {"GOFIPS140": "off"}

def _has_asan(options: _Options, settings: dict) -> bool:
    """It is for C code and `unsafe`, and its runtime comes through cgo."""
    return "asan" in options.modes and settings["CGO_ENABLED"] == "1" and settings["GOOS"] == "linux" and not options.race

def _list(actions: AnalysisActions, options: _Options, settings: ArtifactValue, script: Artifact, out: OutputArtifact) -> list[Provider]:
    found = settings.read_json()
    if options.race and found["CGO_ENABLED"] != "1" and found["GOOS"] != "darwin":
        fail("Go's race detector, which `tsan` also turns on, needs cgo, which is off: it takes a C compiler, and no `CGO_ENABLED=0`")
    flags = ["-tags=" + ",".join(_tags(options, found))] + (["-race"] if options.race else []) + (["-asan"] if _has_asan(options, found) else [])
    actions.run(["sh", script, out, flags], env = _env(found), category = "go_list")
    return []

def _processor_defines(settings: dict) -> list[str]:
    name = "GO" + settings["GOARCH"].upper()
    level = settings.get(name, "").split(",")[0]
    if name == "GOARM":
        return ["GOARM_" + each for each in ["5", "6", "7"] if each <= level]
    if name == "GOARM64":
        return ["GOARM64_LSE"] if level != "v8.0" or ",lse" in settings[name] else []
    return [name + "_" + level] if level else []

def _compiler(options: _Options, settings: dict, listing: dict) -> Compiler:
    system, processor = settings["GOOS"], settings["GOARCH"]
    if _OLDEST_RELEASE not in listing["tags"]:
        fail("bk needs {} or later, but `go` is {}".format(_OLDEST_RELEASE, settings["GOVERSION"]))
    asan = _has_asan(options, settings)
    switches = {"asan": asan, "cgo": settings["CGO_ENABLED"] == "1", "race": options.race, "unix": system not in _NOT_UNIX}
    tags = [system, processor, _IMPLIED_SYSTEMS.get(system, system)] + listing["tags"] + _tags(options, settings) + [tag for tag, is_on in switches.items() if is_on]
    is_pie = system in _PIE_SYSTEMS and not (system == "windows" and options.race)
    shared = ["-shared"] if is_pie and system != "windows" else []
    checks = ["-race"] if options.race else ["-asan"] if asan else []
    modes = [mode for mode in options.modes if mode != "release" and (mode != "asan" or asan)]
    for_c = _C_PROCESSOR_FLAGS.get(processor, []) + (["-mthreads"] if system == "windows" else ["-fPIC", "-pthread"])
    return Compiler(
        asan = asan,
        asm_flags = ["-D=" + name for name in ["GOOS_" + system, "GOARCH_" + processor] + _processor_defines(settings)] + shared + options.assembler_flags,
        c_words = [listed("cc", settings["CC"].split() + for_c), listed("cxxc", settings["CXX"].split() + for_c)] +
                  [listed(name, settings[variable].split()) for name, variable in _C_FLAGS.items()],
        # cgo gives C's compiler absolute paths, and this sanitizer compiles them in.
        cgo_env = {"PWD": "/proc/self/cwd"} if "ubsan" in modes and host_info().os.is_linux else {},
        changes = listing["changes"],
        env = _env(settings),
        flags = shared + checks + options.compiler_flags,
        is_pie = is_pie,
        linker_flags = checks + options.linker_flags,
        mode_flags = ["-N", "-l"] if "debug" in modes else [],
        mode_words = [listed(name, mode_compile_flags(modes)) for name in ["cflags", "cxxflags"]] + [listed("ldflags", mode_link_flags(modes))],
        race = options.race,
        script = options.script,
        settings = settings,
        tags = {tag: True for tag in tags},
        vet_script = None if "vet=off" in [flag.lstrip("-") for flag in settings["GOFLAGS"].split()] else options.vet_script,
    )

def _standard_unit(root: str, package: dict) -> Unit:
    path = package["ImportPath"]
    directory = root + "/src/" + path

    def files(field: str) -> list[str]:
        return [directory + "/" + name for name in package.get(field, [])]

    def embedded(pattern: str) -> dict:
        names = [name for name in package["EmbedFiles"] if name.startswith(pattern.split("*")[0])]
        return {name: directory + "/" + name for name in names}

    assembly, cgo = files("SFiles"), files("CgoFiles")
    for_c = [file for file in assembly if cgo and (path != "runtime/cgo" or "/gcc_" in file)]
    return Unit(
        path = path,
        name = path.rpartition("/")[2],
        directory = directory,
        go = files("GoFiles"),
        cgo = cgo,
        asm = [file for file in assembly if file not in for_c],
        c = files("CFiles") + for_c,
        objects = files("SysoFiles"),
        embeds = {pattern: embedded(pattern) for pattern in package.get("EmbedPatterns", [])},
        flags = ["-std"],
        words = [listed(name, package.get("Cgo" + name.upper(), [])) for name in ["cflags", "cppflags", "ldflags"] if cgo],
    )

def _standard(actions: AnalysisActions, options: _Options, settings: ArtifactValue, listing: ArtifactValue) -> list[Provider]:
    found = listing.read_json()
    compiler = _compiler(options, settings.read_json(), found)
    packages = {}

    # Each comes after all that it imports.
    for package in found["packages"]:
        unit = _standard_unit(compiler.settings["GOROOT"], package)
        if unit.path != "unsafe" and (unit.go or unit.cgo):
            written = {path: name for name, path in package.get("ImportMap", {}).items()}
            imports = package.get("Imports", []) + (cgo_imports(unit.path) if unit.cgo else [])
            deps = {written.get(path, path): packages[path] for path in imports if path in packages}
            packages[unit.path] = compile_package(actions, compiler, unit.path, unit, deps)
    counts = Unit(path = COUNTS, name = "counts", directory = ".", go = [options.counts])
    deps = {path: packages[path] for path in ["internal/runtime/exithook", "os", "strconv"] if path in packages}
    packages[COUNTS] = compile_package(actions, compiler, COUNTS, counts, deps, None if len(deps) == 3 else "coverage needs go1.23 or later")
    variables = Unit(path = VARIABLES, name = "variables", directory = ".", go = [options.variables])
    packages[VARIABLES] = compile_package(actions, compiler, VARIABLES, variables, {path: packages[path] for path in ["internal/testlog", "os", "sync"]})
    return [StandardInfo(compiler = compiler, packages = packages)]

_SHARED_ATTRS = {"options": dynattrs.value(_Options), "settings": dynattrs.artifact_value()}
_list_standard = dynamic_actions(impl = _list, attrs = _SHARED_ATTRS | {"out": dynattrs.output(), "script": dynattrs.value(Artifact)})
_compile_standard = dynamic_actions(impl = _standard, attrs = _SHARED_ATTRS | {"listing": dynattrs.artifact_value()})

def _chosen(ctx: AnalysisContext, setting: str) -> str | None:
    """What is in the brackets of the configuration's value, such as `linux` for `prelude//os/constraints:os[linux]`."""
    value = __internal__.constraint_value(ctx.label, "prelude//" + setting) or ""
    name = value.partition("[")[2].removesuffix("]")
    return None if name in ["", "auto", "unspecified"] else name

def _platform_part(ctx: AnalysisContext, kind: str, names: dict[str, str]) -> str | None:
    chosen = _chosen(ctx, "{0}/constraints:{0}".format(kind))
    if chosen and chosen not in names:
        fail("Go has no name for the {} `{}`: give the toolchain a `goos` and a `goarch`".format(kind, chosen))
    return names.get(chosen)

def _is_on(ctx: AnalysisContext, name: str) -> bool | None:
    value = _chosen(ctx, "go/constraints:" + name) or ctx.attrs.settings.get(name)
    if value not in [None, "false", "true"]:
        fail("`go.{}` is `{}`, but must be `true` or `false`".format(name, value))
    return value == "true" if value else None

def _system_go_toolchain(ctx: AnalysisContext) -> list[Provider]:
    system = ctx.attrs.goos or _platform_part(ctx, "os", _SYSTEMS)
    env = {name: __internal__.machine_variable(name) or "" for name in _USERS_VARIABLES} | ctx.attrs.env | {
        "GOARCH": ctx.attrs.goarch or _platform_part(ctx, "cpu", _PROCESSORS) or "",
        "GOOS": system or "",
    }
    cgo = _is_on(ctx, "cgo_enabled")
    if cgo != None:
        env["CGO_ENABLED"] = "1" if cgo else "0"
    settings, listing = [ctx.actions.declare_output(name, has_content_based_path = True) for name in ["settings.json", "standard.json"]]

    # bk keys an action by the first program of its command, which is `sh` here.
    program = __internal__.machine_program(ctx.attrs.go)
    version = __internal__.machine_file(program.removesuffix("bin/go") + "VERSION") if program and program.endswith("/bin/go") else None
    installed = [ctx.actions.copy_file("VERSION", version, has_content_based_path = True)] if version else []
    command = cmd_args("sh", "-c", _ASK, settings.as_output(), ctx.attrs.go, "env", "-json", _SETTINGS, hidden = installed)
    workspaces = [each.strip() for each in ctx.attrs.settings.get("workspaces", "").split(",") if each.strip()]
    ctx.actions.run(command, env = env | {"WORKSPACES": "" if workspaces == ["."] else "".join([each + "\n" for each in workspaces])}, category = "go_env")
    tags = ctx.attrs.settings.get("tags", "").replace(",", " ").split() + (_chosen(ctx, "go/constraints:tags") or "").split("+")
    options = _Options(
        assembler_flags = ctx.attrs.assembler_flags,
        compiler_flags = ctx.attrs.compiler_flags,
        counts = ctx.attrs._counts,
        linker_flags = ctx.attrs.linker_flags,
        modes = c_modes(ctx),
        race = _is_on(ctx, "race") == True,
        script = ctx.attrs._compile,
        tags = tags,
        variables = ctx.attrs._variables,
        vet_script = None if _is_on(ctx, "vet") == False else ctx.attrs._vet,
    )
    ctx.actions.dynamic_output_new(_list_standard(options = options, settings = settings, script = ctx.attrs._list, out = listing.as_output()))
    standard = ctx.actions.dynamic_output_new(_compile_standard(options = options, settings = settings, listing = listing))
    return [DefaultInfo(), GoToolchainInfo(is_for_windows = system == "windows", standard = standard)]

_toolchain = rule(
    impl = _system_go_toolchain,
    doc = "The Go compiler, and its standard library.",
    is_toolchain_rule = True,
    attrs = COMMON_ATTRS | {
        "assembler_flags": optional.strings("For `go tool asm` in every package, the standard library included."),
        "compiler_flags": optional.strings("For `go tool compile` in every package, the standard library included."),
        "env": optional.string_dict("Go's variables, such as `CC` or `GOAMD64`, in place of the user's."),
        "go": attrs.string(default = "go", doc = "The program: a name on `PATH`, or a path."),
        "goarch": optional.string("`GOARCH`, in place of what the target platform says."),
        "goos": optional.string("`GOOS`, in place of what the target platform says."),
        "linker_flags": optional.strings("For `go tool link` in every program."),
        "settings": optional.string_dict("The keys of `[go]` in `.buckconfig`."),
        "_compile": attrs.default_only(attrs.source(default = "prelude//go:compile.sh")),
        "_counts": attrs.default_only(attrs.source(default = "prelude//go:counts.go")),
        "_list": attrs.default_only(attrs.source(default = "prelude//go:list_standard.sh")),
        "_variables": attrs.default_only(attrs.source(default = "prelude//go:variables.go")),
        "_vet": attrs.default_only(attrs.source(default = "prelude//go:vet.sh")),
    },
)

def system_go_toolchain(**attributes):
    settings = {name: read_root_config("go", name) for name in ["cgo_enabled", "race", "tags", "vet"]} | {"workspaces": read_root_config("import", "go")}
    _toolchain(settings = {name: value for name, value in settings.items() if value}, **attributes)
