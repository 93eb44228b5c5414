# What a JVM library tells the rules that depend on it.

load("//common:languages.bzl", "JAVA", "check_languages")

JavaLibrary = record(
    label = TargetLabel,
    # None for a library that only exports others.
    jar = field(Artifact | None, None),
    # What dependents compile against. None if there are no classes.
    abi = field(Artifact | None, None),
    sources_jar = field(Artifact | None, None),
    # The folder of sources that annotation processors wrote, if there are processors.
    generated_sources = field(Artifact | None, None),
    maven_coords = field(str | None, None),
    # The language level, such as "8". None for the JDK's own.
    source_level = field(str | None, None),
    # Jars that javac sees and that come from no dependency.
    platform_jars = field(list, []),
    provided_jars = field(list, []),
    # What an APK needs beside the jar: see ../android.
    android = field(typing.Any, None),
    is_prebuilt = field(bool, False),
    # The labels of its direct dependencies, by attribute.
    deps = field(list, []),
    exported_deps = field(list, []),
    provided_deps = field(list, []),
    exported_provided_deps = field(list, []),
    runtime_deps = field(list, []),
    # Stands in for a missing jar, since queries find a target through an output.
    marker = field(Artifact | None, None),
)

# Each value is a JavaLibrary.
JavaLibrarySet = transitive_set(args_projections = {
    "abis": lambda library: library.abi or [],
    "jars": lambda library: library.jar or [],
    "labels": lambda library: str(library.label) if library.jar else [],
    "outputs": lambda library: library.jar or library.marker,
})

JavaLibraryInfo = provider(fields = {
    "library": JavaLibrary,
    # The library and all that it exports: what a dependent compiles against.
    "exported": JavaLibrarySet,
    # The library and all that it needs to run: what a binary packages.
    "packaged": JavaLibrarySet,
})

# An annotation processor or a plugin of javac: one of the two names is set.
JavaPluginInfo = provider(fields = {"classpath": JavaLibrarySet, "plugin_name": str | None, "processor_class": str | None})

_DEP_KINDS = ["deps", "exported_deps", "provided_deps", "exported_provided_deps", "runtime_deps"]

def _sets(deps: list[Dependency], name: str) -> list:
    return [getattr(dep[JavaLibraryInfo], name) for dep in deps if JavaLibraryInfo in dep]

def compile_classpath(actions: AnalysisActions, deps: list[Dependency]) -> JavaLibrarySet:
    """The first-order class path: `deps`, and all that they export."""
    return actions.tset(JavaLibrarySet, children = _sets(deps, "exported"))

def runtime_classpath(actions: AnalysisActions, deps: list[Dependency]) -> JavaLibrarySet:
    """The transitive class path: `deps`, and all that they need to run."""
    return actions.tset(JavaLibrarySet, children = _sets(deps, "packaged"))

def classpath_placeholders(packaged: JavaLibrarySet, first_order: list) -> TemplatePlaceholderInfo:
    """For `$(classpath TARGET)`, the query function `classpath` and `bk audit classpath`."""
    return TemplatePlaceholderInfo(keyed_variables = {
        "classpath": cmd_args(packaged.project_as_args("jars"), delimiter = ":"),
        "classpath_including_targets_with_no_output": cmd_args(packaged.project_as_args("outputs"), delimiter = ":"),
        "first_order_classpath": cmd_args(first_order, delimiter = ":"),
    })

def classpath_sub_targets(actions: AnalysisActions, packaged: JavaLibrarySet) -> dict[str, list[Provider]]:
    """Files with a line for each jar of the transitive class path."""
    jars = packaged.project_as_args("jars")
    return {
        "classpath": [DefaultInfo(actions.write("__classpath__.txt", jars), other_outputs = [jars])],
        "classpath_targets": [DefaultInfo(actions.write("__classpath_targets__.txt", packaged.project_as_args("labels")))],
    }

def library_providers(ctx: AnalysisContext, deps: dict[str, list], **fields) -> list[Provider]:
    """DefaultInfo, JavaLibraryInfo, the placeholders and the language, in that order.

    `deps` maps some of the five attribute names to dependencies, and `fields` are the JavaLibrary's other fields.
    """
    check_languages(deps, [JAVA])
    deps = {kind: [dep for dep in deps.get(kind, []) if JavaLibraryInfo in dep] for kind in _DEP_KINDS}
    library = JavaLibrary(
        label = ctx.label.raw_target(),
        marker = None if fields.get("jar") else ctx.actions.write("__no_jar__", ""),
        **(fields | {kind: [dep[JavaLibraryInfo].library.label for dep in each] for kind, each in deps.items()})
    )
    exported = _sets(deps["exported_deps"] + deps["exported_provided_deps"], "exported")
    needed = deps["deps"] + deps["exported_deps"] + deps["runtime_deps"]
    packaged = ctx.actions.tset(JavaLibrarySet, value = library, children = _sets(needed, "packaged"))
    first_order = compile_classpath(ctx.actions, needed).project_as_args("jars")
    parts = {"abi": library.abi, "generated_sources": library.generated_sources, "sources": library.sources_jar}
    return [
        DefaultInfo(
            default_output = library.jar,
            other_outputs = [] if library.jar else [cmd_args(first_order)],
            sub_targets = {name: [DefaultInfo(part)] for name, part in parts.items() if part} | classpath_sub_targets(ctx.actions, packaged),
        ),
        JavaLibraryInfo(
            library = library,
            exported = ctx.actions.tset(JavaLibrarySet, value = library, children = exported),
            packaged = packaged,
        ),
        classpath_placeholders(packaged, [library.jar or [], first_order]),
        JAVA,
    ]
