# Go libraries, programs and tests.

load("//common:attributes.bzl", "COMMON_ATTRS", "by_name", "ignored_attrs", "optional", "toolchain_attr")
load("//common:languages.bzl", "CXX", "GO", "check_languages")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//cxx:argument_file.bzl", "argument_file")
load("//cxx:headers.bzl", "IncludesSet", "header_tree", "inherited_includes")
load("//cxx:link.bzl", "CxxLinkInfo", "ForeignLinkInfo", "Linkage", "link_args", "linkage_of", "runtime_libraries")
load("//cxx:modes.bzl", "c_modes", "mode_link_flags")
load("//cxx:shipping.bzl", "linked_program")
load("//modes:defs.bzl", "modes_of")
load("//ship:standalone.bzl", "STANDALONE_ATTRS", "placed_resources", "standalone")
load("//toolchains:cxx.bzl", "CxxToolchainInfo", "LINK_STYLES")
load("//toolchains:go.bzl", "GoToolchainInfo")
load("//tools:defs.bzl", "run_tool", "tool_attr")
load(":compile.bzl", "StandardInfo", "listed", "refuse")
load(":link.bzl", "Link", "link_program")
load(":sources.bzl", "Sources", "available_packages", "chosen_facts", "compile_sources")
load(":test_program.bzl", "PROGRAM_ATTRS", "test_program")

# Each value is a pair: the C libraries among a package's `deps`, and its `external_linker_flags`.
_NativeSet = transitive_set()

# `compiled` resolves to a `CompiledInfo`. A test compiles `sources` again, and with `unknown` finds the missing facts.
GoPackageInfo = provider(fields = {"compiled": DynamicValue, "deps": list, "native": _NativeSet, "sources": Sources, "unknown": dict})

def _library(actions: AnalysisActions, out: OutputArtifact, sources: Sources, scanned, standard, deps: list) -> list[Provider]:
    standard = standard.providers[StandardInfo]
    facts = {name: each for name, each in chosen_facts(standard.compiler, sources, scanned).items() if not name.endswith("_test.go")}
    compiled = compile_sources(actions, standard, "package", sources, sources.path, facts, available_packages(deps))
    if compiled.package:
        actions.symlink_file(out, compiled.package.value.archive)
    elif sources.problem:
        refuse(actions, "package", [out], sources.problem)
    else:
        # Like `go build ./...`, this passes over a package that is for other platforms.
        actions.write(out, "")
    return [compiled]

def _program(actions: AnalysisActions, out: OutputArtifact, link: Link, sources: Sources, scanned, standard, deps: list) -> list[Provider]:
    standard = standard.providers[StandardInfo]
    facts = {name: each for name, each in chosen_facts(standard.compiler, sources, scanned).items() if not name.endswith("_test.go")}
    compiled = compile_sources(actions, standard, "main", sources, "main", facts, available_packages(deps))
    if compiled.package:
        link_program(actions, standard, link, out, compiled.package, sources.path, sources.module, facts)
    else:
        refuse(actions, "main", [out], "`{}` cannot be built: {}".format(sources.path, compiled.absence))
    return []

_dynamic_library = dynamic_actions(impl = _library, attrs = {name: attr for name, attr in PROGRAM_ATTRS.items() if name != "link"})
_dynamic_program = dynamic_actions(impl = _program, attrs = PROGRAM_ATTRS)

def _go_deps(deps: list[Dependency]) -> list[GoPackageInfo]:
    return [dep[GoPackageInfo] for dep in deps if GoPackageInfo in dep]

def _native_set(ctx: AnalysisContext, deps: list[Dependency]) -> _NativeSet:
    libraries = [dep for dep in deps if CxxLinkInfo in dep or ForeignLinkInfo in dep]
    own = {"value": (libraries, ctx.attrs.external_linker_flags)} if libraries or ctx.attrs.external_linker_flags else {}
    return ctx.actions.tset(_NativeSet, children = [dep.native for dep in _go_deps(deps)], **own)

def _native_parts(ctx: AnalysisContext) -> (list, list):
    """The words for `compile.sh` and the inputs that only a package with assembly or C needs."""
    attrs, inherited = ctx.attrs, inherited_includes(ctx, ctx.attrs.deps)
    trees = header_tree(ctx, "__headers__", attrs.headers)
    flags, inputs = [cmd_args(trees, format = "-I{}"), attrs.cxx_preprocessor_flags], by_name(attrs.headers).values()
    if inherited:
        includes = ctx.actions.tset(IncludesSet, children = inherited)
        flags.append(includes.project_as_args("c"))
        inputs += [includes.project_as_args("headers"), includes.project_as_args("other_files")]
    if attrs.includable:
        inputs.append(ctx.actions.offered_files("__includable__", attrs.includable))
    compiler_flags = [listed(name, attrs.cxx_compiler_flags) for name in ["cflags", "cxxflags"]]
    return [listed("asmflags", attrs.assembler_flags), listed("cppflags", flags)] + compiler_flags, inputs

def _embeddable(ctx: AnalysisContext) -> dict[str, Artifact]:
    files, root = ctx.attrs.embed_srcs, ctx.attrs.package_root
    if isinstance(files, dict) or not files:
        return files or {}
    if root == None:
        root = ([src.short_path.rpartition("/")[0] for src in ctx.attrs.srcs if src.is_source] + [""])[0]
    return {name.removeprefix(root.rstrip("/") + "/"): file for name, file in by_name(files).items()}

def _own_sources(ctx: AnalysisContext, tested: Sources | None = None) -> (Sources, dict):
    """Also gives the files whose facts are unknown. A test's sources include those of the tested package."""
    attrs, files = ctx.attrs, dict(tested.files) if tested else {}
    for src in attrs.srcs:
        if files.setdefault(src.basename, src) != src:
            fail("two sources are named `{}`: {} and {}".format(src.basename, files[src.basename], src))
    written = [file for file in files.values() if file.is_source]
    folder = attrs.package_root if attrs.package_root != None else written[0].short_path.rpartition("/")[0] if written else ""
    words, inputs = _native_parts(ctx)
    sources = Sources(
        path = attrs.package_name or (tested.path if tested else ctx.label.package or ctx.label.name),
        files = files,
        directory = cmd_args(ctx.label.path, "/" + folder if folder else "", delimiter = ""),
        facts = (tested.facts if tested else []) + ([facts_text(attrs.facts)] if attrs.facts else []),
        embeddable = (tested.embeddable if tested else {}) | _embeddable(ctx),
        go_version = attrs.go_version or (tested.go_version if tested else None),
        compiler_flags = (tested.compiler_flags if tested else []) + attrs.compiler_flags,
        native_words = (tested.native_words if tested else []) + words,
        native_inputs = (tested.native_inputs if tested else []) + inputs,
        shown = "".join([part + "/" for part in [ctx.label.package, folder] if part]),
        is_measured = is_measured(ctx) and attrs.coverage_enabled,
        module = attrs.module,
        problem = attrs.problem,
        refused = (tested.refused if tested else {}) | attrs.refused_imports,
    )
    return sources, {src.basename: src for src in attrs.srcs if src.basename not in attrs.facts}

def facts_text(facts: dict[str, str]) -> str:
    return "{" + ",".join([json.encode(name) + ":" + text for name, text in facts.items()]) + "}"

def _scan(ctx: AnalysisContext, unknown: dict) -> Artifact | None:
    if not unknown:
        return None
    out = ctx.actions.declare_output("__facts__.json")

    # A remote worker for Go may have no Node.
    run_tool(ctx.actions, ctx.attrs._facts_tool, category = "go_facts", request = {"files": unknown, "out": out.as_output()}, prefer_local = True)
    return out

def _dynamic_inputs(ctx: AnalysisContext, sources: Sources, unknown: dict, deps: list[Dependency]) -> dict:
    check_languages({"deps": ctx.attrs.deps}, [GO, CXX], [ForeignLinkInfo])
    standard = ctx.attrs._go_toolchain[GoToolchainInfo].standard
    return {"deps": [dep.compiled for dep in _go_deps(deps)], "scanned": _scan(ctx, unknown), "sources": sources, "standard": standard}

def package_providers(ctx: AnalysisContext, sources: Sources, unknown: dict) -> (Artifact, dict, list[Provider]):
    """Gives the package's archive, the inputs of its dynamic action, and the providers for its importers and tests."""
    out, deps = ctx.actions.declare_output("__package__.a"), ctx.attrs.deps
    inputs = _dynamic_inputs(ctx, sources, unknown, deps)
    compiled = ctx.actions.dynamic_output_new(_dynamic_library(out = out.as_output(), **inputs))
    info = GoPackageInfo(compiled = compiled, deps = deps, native = _native_set(ctx, deps), sources = sources, unknown = unknown)
    return out, inputs, [GO, info] + _coverage(ctx, deps)

def _coverage(ctx: AnalysisContext, deps: list[Dependency]) -> list[Provider]:
    return [coverage_info(ctx, deps, go = True)] if is_measured(ctx) else []

def _go_library(ctx: AnalysisContext) -> list[Provider]:
    archive, _, providers = package_providers(ctx, *_own_sources(ctx))
    return [DefaultInfo(None if ctx.attrs.on_demand else archive, sub_targets = {"archive": [DefaultInfo(archive)]})] + providers

def _executable(ctx: AnalysisContext, name: str, program, inputs: dict, native: _NativeSet, flags: list, source_root: str) -> (Artifact, list, Linkage | None):
    """Also gives the files that the program loads, and its C libraries."""
    attrs, cxx = ctx.attrs, ctx.attrs._cxx_toolchain[CxxToolchainInfo]
    name += ".exe" if attrs._go_toolchain[GoToolchainInfo].is_for_windows else ""
    parts = list(native.traverse())
    libraries = [library for each, _ in parts for library in each]
    external, needed, linkage = [flag for _, each in parts for flag in each], [], None
    if libraries:
        linkage = linkage_of(ctx.actions, libraries, attrs.link_style or "static_pic")
        search, needed = runtime_libraries(ctx.actions, cxx, name, linkage)
        external = [cxx.link_flags, mode_link_flags(c_modes(ctx)), search, link_args(linkage), external, cxx.post_link_flags]
    version = inputs["sources"].go_version
    link = Link(
        godebug = (["default=go" + version] if version else []) + attrs.godebug,
        flags = flags + (["-linkmode=" + attrs.link_mode] if attrs.link_mode else []) + attrs.linker_flags,
        external_flags = [argument_file(ctx.actions, "link", external)] if external else [],
        native_linker = cxx.linker if libraries else None,
        source_root = source_root,
    )
    out = ctx.actions.declare_output(name)
    ctx.actions.dynamic_output_new(program(out = out.as_output(), link = link, **inputs))
    return out.with_associated_artifacts(needed), needed, linkage

def _go_binary(ctx: AnalysisContext) -> list[Provider]:
    _, inputs, providers = package_providers(ctx, *_own_sources(ctx))
    out, needed, linkage = _executable(ctx, ctx.label.name, _dynamic_program, inputs, providers[1].native, [], ".")
    info = linked_program(out.short_path, out, linkage, needed, placed_resources(ctx, ctx.attrs.resources))
    sub_targets, shipping = standalone(ctx, info, starts_alone = not needed)
    return [DefaultInfo(out, other_outputs = needed, sub_targets = sub_targets), RunInfo(cmd_args(out, hidden = ctx.attrs.resources))] + providers + shipping

def _go_test(ctx: AnalysisContext) -> list[Provider]:
    attrs = ctx.attrs
    tested = attrs.target_under_test[GoPackageInfo] if attrs.target_under_test else None
    sources, unknown = _own_sources(ctx, tested.sources if tested else None)
    deps = attrs.deps + (tested.deps + [attrs.target_under_test] if tested else [])
    inputs = _dynamic_inputs(ctx, sources, unknown | (tested.unknown if tested else {}), deps)

    # See `start_test.sh`. Like `go test`, this leaves out what only a debugger needs.
    root = "/proc/self/fd/9" if host_info().os.is_linux else "../" * sources.shown.count("/") + "."
    flags = ["-X=testing.testBinary=1"] + ([] if attrs.debug_info or [mode for mode in modes_of(ctx) if mode != "release"] else ["-s", "-w"])

    # Programs tell by the end of this name that they are under test.
    name = ctx.label.name.removesuffix("_test") + ".test"
    vetted = ctx.actions.declare_output("__vetted__", dir = True)
    out, needed, _ = _executable(ctx, name, test_program, inputs | {"vetted": vetted.as_output()}, _native_set(ctx, deps), flags, root)
    directory, data = sources.directory, [attrs.resources, ctx.actions.offered_files("__data__", attrs.data)]
    if not all([file.is_source for file in attrs.resources]):
        directory = ctx.actions.symlinked_dir("__resources__", by_name(attrs.data) | by_name(attrs.resources))
    command = cmd_args("sh", attrs._start, directory, out, hidden = data)
    measured = _coverage(ctx, deps)

    # Only `bk test` vets: a test with a finding can still be built, run and debugged.
    checks = [cmd_args(hidden = vetted)] if attrs.vet else []
    return [DefaultInfo(out, other_outputs = needed), GO] + test_providers(ctx, "go", command, wrapper = checks, framework = "go", measured = measured)

def _with_settings(platform: PlatformInfo, refs: struct, attrs: struct) -> PlatformInfo:
    tsan = refs.tsan[ConstraintValueInfo]
    sanitizer = platform.configuration.constraints.get(tsan.setting.label)
    has_tsan = sanitizer != None and sanitizer.label == tsan.label
    race = True if has_tsan and attrs.race == None and attrs.cgo_enabled != False else attrs.race
    values = [
        getattr(refs, "{}_{}".format(name, value).lower())[ConstraintValueInfo]
        for name, value in [("cgo_enabled", attrs.cgo_enabled), ("race", race)]
        if value != None
    ]
    if attrs.build_tags:
        setting = refs.tags[ConstraintSettingInfo]
        values.append(ConstraintValueInfo(setting = setting, label = setting.label.with_sub_target("+".join(sorted(attrs.build_tags)))))
    if not values:
        return platform
    constraints = platform.configuration.constraints | {value.setting.label: value for value in values}
    return PlatformInfo(label = "go", configuration = ConfigurationInfo(constraints = constraints, values = platform.configuration.values))

_SETTINGS = transition(impl = _with_settings, attrs = ["build_tags", "cgo_enabled", "race"], refs = {"tags": "prelude//go/constraints:tags", "tsan": "prelude//modes:tsan"} | {
    name + "_" + value: "prelude//go/constraints:{}[{}]".format(name, value)
    for name in ["cgo_enabled", "race"]
    for value in ["false", "true"]
})

# Those that a downloaded package has too.
PACKAGE_ATTRS = COMMON_ATTRS | {
    "compiler_flags": optional.strings("For `go tool compile`."),
    "deps": optional.deps("The Go packages that it imports, and for cgo, C, C++ and Rust libraries. The standard library needs none."),
    "external_linker_flags": optional.args("For C's linker, in every program that has the package."),
    "facts": optional.string_dict(
        """Set on derived targets: what each source says of its constraints, imports and tests. For the other
        sources, an action finds it.""",
    ),
    "go_version": optional.string(
        """The language version, such as `"1.22"`, and the GODEBUG defaults that go with it. By default the compiler's.""",
    ),
    "module": optional.string("Set on derived targets: the module, for the program's build information."),
    "package_name": optional.string("The import path. By default the path of the `BUCK` file's directory."),
    "refused_imports": optional.string_dict("Set on derived targets: the imports that it cannot have, each with the reason."),
    "_go_toolchain": toolchain_attr("go", GoToolchainInfo),
}

_SOURCE_ATTRS = PACKAGE_ATTRS | {
    "assembler_flags": optional.strings("For `go tool asm`."),
    "coverage_enabled": attrs.bool(default = True, doc = "`False` leaves it out of coverage."),
    "cxx_compiler_flags": optional.args("For cgo, as `compiler_flags` of `cxx_library`. `#cgo` lines apply too."),
    "cxx_preprocessor_flags": optional.args("For cgo, as `preprocessor_flags` of `cxx_library`."),
    "embed_srcs": optional.named_files("What `//go:embed` may match: a list, or a dict from names to files."),
    "header_namespace": optional.string("For cgo, what precedes the name of one of `headers` in `#include`."),
    "headers": optional.named_files("For cgo, as in `cxx_library`."),
    "includable": optional.paths("Set on derived targets: files that C code may read. Only those that it does read count."),
    "link_style": attrs.option(
        attrs.enum(LINK_STYLES),
        default = None,
        doc = "How a program's C libraries are linked: `static_pic` by default. On a `go_library` it has no effect.",
    ),
    "package_root": optional.string("The package's directory, from that of the `BUCK` file. By default that of the first source."),
    "problem": optional.string("Set on derived targets: why it cannot be built."),
    "srcs": optional.files(
        """Go, assembly, C and C++ files and headers, written or generated, each with a name of its own. Build
        constraints choose among them, and only `go_test` compiles a `_test.go`.""",
    ),
    "_facts_tool": tool_attr("go-facts"),
}

_EXECUTABLE_ATTRS = _SOURCE_ATTRS | {
    "build_mode": attrs.option(attrs.enum(["exe"]), default = None, doc = "Only `exe`."),
    "build_tags": optional.strings(
        """Tags for it and all that it imports, in a configuration of its own. Derived packages have the `deps`
        that `[go] tags` needs, so name a tag there if its files import more.""",
    ),
    "cgo_enabled": attrs.option(
        attrs.bool(),
        default = None,
        doc = "Turns cgo on or off for it and all that it imports, in a configuration of its own.",
    ),
    "godebug": optional.strings('GODEBUG defaults, such as `["panicnil=1"]`.'),
    "link_mode": attrs.option(
        attrs.enum(["external", "internal"]),
        default = None,
        doc = "`internal` for Go's linker, or `external` for C's.",
    ),
    "linker_flags": optional.args("For `go tool link`."),
    "race": attrs.option(
        attrs.bool(),
        default = None,
        doc = "Turns the race detector on or off for it and all that it imports, in a configuration of its own.",
    ),
    "resources": optional.paths("Files that it reads when it runs."),
    "_cxx_toolchain": toolchain_attr("cxx", CxxToolchainInfo),
} | ignored_attrs("coverage_mode", "platform")

go_library = rule(
    impl = _go_library,
    doc = "A Go package.",
    attrs = _SOURCE_ATTRS | {
        "on_demand": optional.flag("Set on derived targets: the library has no default output. `[archive]` builds it."),
    },
)

go_binary = rule(
    impl = _go_binary,
    doc = "A Go program.",
    cfg = _SETTINGS,
    attrs = _EXECUTABLE_ATTRS | STANDALONE_ATTRS,
)

go_test = rule(
    impl = _go_test,
    doc = "The tests of a Go package.",
    cfg = _SETTINGS,
    attrs = _EXECUTABLE_ATTRS | TEST_ATTRS | {
        "data": optional.paths("Set on derived targets: files that it may read. Only those that it does read count."),
        "debug_info": optional.flag("`True` keeps what a debugger needs, as `-m debug` does."),
        "target_under_test": attrs.option(
            attrs.dep(providers = [GoPackageInfo]),
            default = None,
            doc = "The library or program whose sources, `deps` and `package_name` it shares.",
        ),
        "vet": optional.flag("`True` makes `bk test` first run the checks of `go vet` that `go test` runs. Derived tests have it."),
        "_start": attrs.default_only(attrs.source(default = "prelude//go:start_test.sh")),
    },
)

GO_RULES = {"go_binary": go_binary, "go_library": go_library, "go_test": go_test}
