# Compiles Java sources and packs jars, for every rule that has a library in it.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional", "toolchain_attr")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//toolchains:java.bzl", "JavaToolchainInfo", "run_java_helper")
load(":providers.bzl", "JavaLibraryInfo", "JavaPluginInfo", "compile_classpath", "library_providers", "runtime_classpath")

JAVA_TOOLCHAIN_ATTRS = {"_java_toolchain": toolchain_attr("java", JavaToolchainInfo)}

_PLUGIN = attrs.exec_dep(providers = [JavaPluginInfo])

JAVA_LIBRARY_ATTRS = COMMON_ATTRS | JAVA_TOOLCHAIN_ATTRS | {
    "abi_generation_mode": attrs.enum(
        ["class", "migrating_to_source_only", "none", "source", "source_only"],
        default = "class",
        doc = "`none` lets dependents compile against the whole jar. The other modes all mean an ABI jar.",
    ),
    "annotation_processor_deps": attrs.list(
        attrs.exec_dep(providers = [JavaLibraryInfo]),
        default = [],
        doc = "The libraries that hold `annotation_processors`.",
    ),
    "annotation_processor_params": optional.strings("`name=value`, for all processors."),
    "annotation_processors": optional.strings("The classes of processors to run."),
    "deps": optional.deps("Libraries that it compiles against and that are packaged with it. Its dependents do not see their classes."),
    "exported_deps": optional.deps("As `deps`, but its dependents see their classes too."),
    "exported_provided_deps": optional.deps("As `provided_deps`, but its dependents see their classes too."),
    "extra_arguments": optional.strings(
        "More flags for javac, after `-g -encoding UTF-8`. A `-J` flag makes the library compile in a JVM of its own.",
    ),
    "java_version": optional.string("Sets both `source` and `target`."),
    "manifest_file": optional.file("The jar's manifest."),
    "maven_coords": optional.string("Its coordinates, for `bk maven publish`."),
    "min_release_version": optional.string(
        "javac's `--release`, which also refuses newer APIs. It replaces the levels, as does `--release` in `extra_arguments`.",
    ),
    "plugins": attrs.list(
        attrs.one_of(_PLUGIN, attrs.tuple(_PLUGIN, attrs.list(attrs.string()))),
        default = [],
        doc = '`java_annotation_processor` and `java_plugin` targets. `(":plugin", ["argument"])` gives a `java_plugin` arguments.',
    ),
    "provided_deps": optional.deps(
        "Libraries that it compiles against, but that are not packaged. Its dependents do not see their classes.",
    ),
    "remove_classes": optional.strings("Regular expressions for the names of classes to leave out."),
    "resources": optional.paths("Files and folders for the jar."),
    "resources_root": optional.string(
        """The folder, from the package, that is the jar's root. Other resources start below one of the toolchain's
        `src_roots`, or else keep their path in the cell.""",
    ),
    "runtime_deps": optional.deps("Libraries that are packaged with it, but that neither it nor its dependents compile against."),
    "source": optional.string("javac's `-source`."),
    "srcs": optional.files("`.java` files in UTF-8, generated folders of them, and archives of them (`.jar`, `.srcjar`, `.zip`)."),
    "target": optional.string("javac's `-target`."),
} | ignored_attrs(
    "concat_resources",
    "required_for_source_only_abi",
    "source_abi_verification_mode",
    "source_only_abi_deps",
)

def _level(text: str | None) -> int | None:
    if text == None:
        return None
    number = text.removeprefix("1.")
    if not number.isdigit():
        fail("`{}` is not a Java version such as \"8\" or \"17\"".format(text))
    return int(number)

def level_options(toolchain: JavaToolchainInfo, source: str | None = None, target: str | None = None) -> list[str]:
    """javac's flags for the levels. The toolchain's fill in what is missing, as far as they fit what is given."""
    own_source, own_target = _level(source), _level(target)
    source = own_source or _level(toolchain.source_level) or own_target or _level(toolchain.target_level)
    if source == None:
        return []
    target = own_target or max(source, _level(toolchain.target_level) or source)
    return ["-source", str(own_source or min(source, target)), "-target", str(target), "-Xlint:-options"]

def compile_java(
        actions: AnalysisActions,
        toolchain: JavaToolchainInfo,
        jar_name: str,
        srcs: list[Artifact],
        *,
        classpath = [],
        bootclasspath = [],
        options: list[str] = [],
        processor_path = [],
        processors: list[str] = [],
        remove_classes: list[str] = []) -> struct:
    """Returns the `jar`, its `abi` jar, and the folder of `generated_sources` if there are processors.

    The three paths are anything that `cmd_args` takes. `options` are javac's, those of `level_options` included.
    """
    jar = actions.declare_output(jar_name)
    abi = actions.declare_output("__abi__", jar_name)
    generated = actions.declare_output("__generated__", jar_name.removesuffix(".jar"), dir = True) if processors else None
    request = {
        "abi": abi.as_output(),
        "bootclasspath": bootclasspath,
        "classpath": classpath,
        "generated": generated.as_output() if generated else None,
        "jar": jar.as_output(),
        "option": [option for option in options if not option.startswith("-J")],
        "processor": processors,
        "processorpath": processor_path,
        "remove": remove_classes,
        "source": srcs,
    }
    jvm_flags = [option for option in options if option.startswith("-J")]
    run_java_helper(actions, toolchain, "compile", request, category = "javac", identifier = jar_name, jvm_flags = jvm_flags)
    return struct(abi = abi, generated_sources = generated, jar = jar)

def _options(ctx: AnalysisContext, toolchain: JavaToolchainInfo, default_level: str | None) -> list[str]:
    extra = toolchain.extra_arguments + ctx.attrs.extra_arguments
    if ctx.attrs.java_version and (ctx.attrs.source or ctx.attrs.target):
        fail("`java_version` sets both `source` and `target`: give either it or them")
    if ctx.attrs.min_release_version:
        levels = ["--release", str(_level(ctx.attrs.min_release_version)), "-Xlint:-options"]
    elif any([option.split("=")[0] == "--release" for option in extra]):
        levels = []
    else:
        levels = level_options(toolchain, ctx.attrs.source or ctx.attrs.java_version, ctx.attrs.target or ctx.attrs.java_version)
        levels = levels or level_options(toolchain, default_level)
    return levels + ["-A" + parameter for parameter in ctx.attrs.annotation_processor_params] + extra

def _compile(ctx: AnalysisContext, toolchain: JavaToolchainInfo, jar_name: str, srcs: list, deps: dict, options: list, fields: dict) -> struct:
    options = list(options)
    processors = list(ctx.attrs.annotation_processors)
    paths = [runtime_classpath(ctx.actions, ctx.attrs.annotation_processor_deps)] if processors else []
    for entry in ctx.attrs.plugins:
        dep, arguments = entry if isinstance(entry, tuple) else (entry, [])
        plugin = dep[JavaPluginInfo]
        paths.append(plugin.classpath)
        if plugin.plugin_name:
            options.append(" ".join(["-Xplugin:" + plugin.plugin_name] + arguments))
        elif arguments:
            fail("{} is an annotation processor: its arguments go in `annotation_processor_params`".format(dep.label.raw_target()))
        elif plugin.processor_class not in processors:
            processors.append(plugin.processor_class)
    visible = deps["deps"] + deps["exported_deps"] + deps["provided_deps"] + deps["exported_provided_deps"]
    classpath = [compile_classpath(ctx.actions, visible).project_as_args("abis"), fields["provided_jars"]]

    # javac takes a boot class path only for targets that have no modules.
    can_boot = "--release" not in options and (_level(_last_value(options, ["-target", "--target"])) or 9) <= 8
    return compile_java(
        ctx.actions,
        toolchain,
        jar_name,
        srcs,
        classpath = classpath + ([] if can_boot else fields["platform_jars"]),
        bootclasspath = fields["platform_jars"] if can_boot else [],
        options = options,
        processor_path = [path.project_as_args("jars") for path in paths],
        processors = processors,
        remove_classes = ctx.attrs.remove_classes,
    )

def _last_value(options: list[str], flags: list[str]) -> str | None:
    words = [word for option in options for word in option.split("=", 1)]
    levels = [level for flag, level in zip(words, words[1:]) if flag in flags]
    return levels[-1].removeprefix("1.") if levels else None

def _parts(path: str) -> list[str]:
    parts = []
    for part in path.split("/"):
        if part == ".." and parts:
            parts.pop()
        elif part not in ("", "."):
            parts.append(part)
    return parts

def _parts_in_cell(ctx: AnalysisContext, resource: Artifact) -> list[str]:
    return _parts((resource.owner or ctx.label).package + "/" + resource.short_path)

def _below_resources_root(ctx: AnalysisContext, resource: Artifact) -> str | None:
    if ctx.attrs.resources_root == None:
        return None
    parts, root = _parts_in_cell(ctx, resource), _parts(ctx.label.package + "/" + ctx.attrs.resources_root)
    return "/".join(parts[len(root):]) if parts[:len(root)] == root else None

def _resource_name(ctx: AnalysisContext, src_roots: list[str], resource: Artifact) -> str:
    name = _below_resources_root(ctx, resource)
    if name != None:
        return name
    parts = _parts_in_cell(ctx, resource)
    for root in [_parts(root) for root in src_roots if root.startswith("/")]:
        if parts[:len(root)] == root:
            return "/".join(parts[len(root):])
    starts = [index + 1 for index, part in enumerate(parts[:-1]) if part in src_roots]
    return "/".join(parts[starts[-1] if starts else 0:])

def checked_in(files: list[Artifact]) -> list[Artifact]:
    return [file for file in files if file.is_source]

def _warn(ctx: AnalysisContext, message: str):
    warning("{}: {}".format(ctx.label.raw_target(), message))

def _warn_of_slips(ctx: AnalysisContext, src_roots: list[str]):
    """Meta's prelude accepts these, and the result would fail far from its cause."""
    for dep in ctx.attrs.deps + ctx.attrs.provided_deps:
        if JavaPluginInfo in dep and JavaLibraryInfo not in dep:
            _warn(ctx, "{} has no effect as a dependency: it belongs in `plugins`".format(dep.label.raw_target()))
    files = [resource for resource in ctx.attrs.resources if resource.is_source]
    if not files or any([_below_resources_root(ctx, resource) != None for resource in ctx.attrs.resources]):
        return
    name = _resource_name(ctx, src_roots, files[0])
    if ctx.attrs.resources_root != None:
        _warn(ctx, "no resource is in its `resources_root`, `{}`".format(ctx.attrs.resources_root))
    elif regex_match("(^|/)src/(main|test)/resources(/|$)", name):
        _warn(ctx, "without a `resources_root`, a resource is at `{}` in the jar".format(name))

def java_library_providers(
        ctx: AnalysisContext,
        *,
        platform_jars: list = [],
        provided_jars: list = [],
        default_level: str | None = None,
        **more_fields) -> list[Provider]:
    """All that `java_library` does, for a rule that has JAVA_LIBRARY_ATTRS. The result is that of `library_providers`.

    `platform_jars` stand in for the JDK's classes where javac allows it, and `provided_jars` join the class path.
    `default_level` applies when neither the target nor the toolchain has a level.
    """
    toolchain = ctx.attrs._java_toolchain[JavaToolchainInfo]
    deps = {kind: getattr(ctx.attrs, kind) for kind in ("deps", "exported_deps", "provided_deps", "exported_provided_deps", "runtime_deps")}
    _warn_of_slips(ctx, toolchain.src_roots)
    srcs = ctx.attrs.srcs
    jar_name = ctx.label.name + ".jar"
    has_files = bool(ctx.attrs.resources or ctx.attrs.manifest_file)
    options = _options(ctx, toolchain, default_level)
    fields = more_fields | {
        "maven_coords": ctx.attrs.maven_coords,
        "platform_jars": platform_jars,
        "provided_jars": provided_jars,
        "source_level": _last_value(options, ["-source", "--source", "--release"]),
    }
    if srcs:
        compiled = _compile(ctx, toolchain, "__classes__/" + jar_name if has_files else jar_name, srcs, deps, options, fields)
        sources_jar = ctx.actions.declare_output(ctx.label.name + "-sources.jar")
        request = {"jar": sources_jar.as_output(), "source": [srcs, compiled.generated_sources or []]}
        run_java_helper(ctx.actions, toolchain, "sources", request, category = "sources_jar", identifier = jar_name)
        fields.update(abi = compiled.abi, generated_sources = compiled.generated_sources, jar = compiled.jar, sources_jar = sources_jar)

    # An action of its own, so that editing a resource compiles nothing.
    if has_files:
        jar = ctx.actions.declare_output(jar_name)
        run_java_helper(ctx.actions, toolchain, "resources", category = "jar", identifier = jar_name, request = {
            "classes": fields.get("jar"),
            "jar": jar.as_output(),
            "manifest": ctx.attrs.manifest_file,
            "name": [_resource_name(ctx, toolchain.src_roots, resource) for resource in ctx.attrs.resources],
            "resource": ctx.attrs.resources,
        })
        fields["jar"] = jar
    if ctx.attrs.abi_generation_mode == "none":
        fields["abi"] = fields.get("jar")
    providers = library_providers(ctx, deps, **fields)
    if is_measured(ctx):
        part = {"jacoco": toolchain.jacoco | {"jar": compiled.jar, "sources": checked_in(srcs)}} if checked_in(srcs) and toolchain.jacoco else {}
        providers.append(coverage_info(ctx, deps["deps"] + deps["exported_deps"] + deps["runtime_deps"], **part))
    return providers
