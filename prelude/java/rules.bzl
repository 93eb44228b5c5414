# Java libraries, programs, tests and compiler plugins.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional")
load("//common:languages.bzl", "JAVA", "check_languages")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//ship:standalone.bzl", "STANDALONE_ATTRS", "StandaloneInfo", "inside", "standalone", "support_directory")
load("//toolchains:java.bzl", "JavaToolchainInfo", "NO_PERF_DATA", "run_java_helper")
load(":library.bzl", "JAVA_LIBRARY_ATTRS", "JAVA_TOOLCHAIN_ATTRS", "checked_in", "java_library_providers")
load(":providers.bzl", "JavaPluginInfo", "classpath_placeholders", "classpath_sub_targets", "compile_classpath", "library_providers", "runtime_classpath")

# Linux takes 128 KiB in one argument.
_MAX_JARS_IN_ARGUMENT = 250

def _prebuilt_jar(ctx: AnalysisContext) -> list[Provider]:
    check_languages({"deps": ctx.attrs.deps}, [JAVA])

    # Tools know a jar by its extension, which a download may lack.
    jar = ctx.actions.symlink_file(ctx.label.name.removesuffix(".jar") + ".jar", ctx.attrs.binary_jar, has_content_based_path = False)
    return library_providers(
        ctx,
        {"exported_deps": ctx.attrs.deps + ctx.attrs.exported_deps, "runtime_deps": ctx.attrs.runtime_deps},
        abi = jar,
        is_prebuilt = True,
        jar = jar,
        maven_coords = ctx.attrs.maven_coords,
        sources_jar = ctx.attrs.source_jar,
    )

def _standalone_info(ctx: AnalysisContext, toolchain: JavaToolchainInfo, jar: Artifact, libraries: list) -> StandaloneInfo:
    """The merged jar is split again, so that what came from prebuilt jars is apart."""
    name = ctx.label.name.split("/")[-1]
    main, other = "{}/{}.jar".format(support_directory(name), name), "lib/third-party.jar"
    prebuilt = [library.jar for library in libraries if library.is_prebuilt]

    def half(file: str, request: dict) -> Artifact:
        out = ctx.actions.declare_output("__halves__", file)
        request = request | {"jar": out.as_output(), "merged": jar, "prebuilt": prebuilt}
        run_java_helper(ctx.actions, toolchain, "split", request, category = "split_jar", identifier = file)
        return out

    return StandaloneInfo(
        name = name,
        command = ["java"] + ctx.attrs.java_args_for_run_info + ["-jar", inside(main)],
        files = {main: half("own.jar", {"other": other}) if prebuilt else jar},
        third_party = {support_directory(name) + "/" + other: half("third-party.jar", {})} if prebuilt else {},
    )

def _java_binary(ctx: AnalysisContext) -> list[Provider]:
    check_languages({"deps": ctx.attrs.deps}, [JAVA])
    toolchain = ctx.attrs._java_toolchain[JavaToolchainInfo]
    packaged = runtime_classpath(ctx.actions, ctx.attrs.deps)
    jar = ctx.actions.declare_output(ctx.label.name + ".jar")
    run_java_helper(ctx.actions, toolchain, "merge", category = "fat_jar", identifier = jar.short_path, request = {
        "append": ctx.attrs.appended_resources,
        "block": ctx.attrs.blocklist,
        "input": packaged.project_as_args("jars"),
        "jar": jar.as_output(),
        "main": ctx.attrs.main_class,
        "manifest": ctx.attrs.manifest_file,
        "meta-inf": ctx.attrs.meta_inf_directory,
    })
    sub_targets, shipping = standalone(ctx, _standalone_info(ctx, toolchain, jar, list(packaged.traverse())), starts_alone = True)
    return shipping + [
        DefaultInfo(jar, sub_targets = classpath_sub_targets(ctx.actions, packaged) | sub_targets),
        JAVA,
        RunInfo(cmd_args(toolchain.java, ctx.attrs.java_args_for_run_info, "-jar", jar)),
        classpath_placeholders(packaged, [compile_classpath(ctx.actions, ctx.attrs.deps).project_as_args("jars")]),
    ] + ([coverage_info(ctx, ctx.attrs.deps)] if is_measured(ctx) else [])

def _classpath_argument(actions: AnalysisActions, toolchain: JavaToolchainInfo, jars: list[Artifact]) -> cmd_args:
    if len(jars) <= _MAX_JARS_IN_ARGUMENT:
        return cmd_args(jars, delimiter = ":")
    index = actions.declare_output("__classpath__.jar")
    request = {"entry": cmd_args(jars, relative_to = (index, 1), ignore_artifacts = True), "jar": index.as_output()}
    run_java_helper(actions, toolchain, "classpath", request, category = "classpath_jar", identifier = index.short_path)
    return cmd_args(index, hidden = jars)

def _java_test(ctx: AnalysisContext) -> list[Provider]:
    toolchain = ctx.attrs._java_toolchain[JavaToolchainInfo]
    providers = java_library_providers(ctx)
    info = providers[1]
    libraries = list(info.packaged.traverse())

    # The runner is compiled against the test's own JUnit, of whichever version.
    runner = ctx.actions.declare_output("__runner__.jar")
    run_java_helper(ctx.actions, toolchain, "runner", category = "junit_runner", identifier = runner.short_path, request = {
        "classpath": [library.abi for library in libraries[1:] if library.abi],
        "jar": runner.as_output(),
        "source": ctx.attrs._runner_sources,
        "type": ctx.attrs.test_type,
    })
    jars = [library.jar for library in libraries if library.jar] + [runner]
    command = cmd_args(
        toolchain.java,
        "-ea",
        NO_PERF_DATA,
        cmd_args(ctx.actions.write("__sources__.txt", checked_in(ctx.attrs.srcs)), format = "-Dbk.sources={}"),
        cmd_args(ctx.attrs.java_agents, format = "-javaagent:{}"),
        ctx.attrs.vm_args,
        "-classpath",
        _classpath_argument(ctx.actions, toolchain, jars),
        "bk.testing.TestMain",
        # It lists the classes, and no resource that looks like one.
        info.library.abi or runner,
        hidden = toolchain.identity,
    )
    return providers + test_providers(ctx, "junit", command, env = {"LC_ALL": "C.UTF-8"}, framework = "events", measured = providers)

def _plugin(ctx: AnalysisContext, plugin_name: str | None = None, processor_class: str | None = None) -> list[Provider]:
    check_languages({"deps": ctx.attrs.deps}, [JAVA])
    classpath = runtime_classpath(ctx.actions, ctx.attrs.deps)
    return [
        DefaultInfo(other_outputs = [cmd_args(classpath.project_as_args("jars"))]),
        JAVA,
        JavaPluginInfo(classpath = classpath, plugin_name = plugin_name, processor_class = processor_class),
    ]

_PLUGIN_ATTRS = COMMON_ATTRS | {
    "deps": optional.deps("The libraries that hold its classes."),
} | ignored_attrs(
    "does_not_affect_abi",
    "isolate_class_loader",
    "supports_abi_generation_from_source",
)

java_annotation_processor = rule(
    impl = lambda ctx: _plugin(ctx, processor_class = ctx.attrs.processor_class),
    doc = "An annotation processor, for a library's `plugins`.",
    attrs = _PLUGIN_ATTRS | {
        "processor_class": attrs.string(doc = "The processor's class, with its package."),
    } | ignored_attrs("runs_on_java_only"),
)

java_plugin = rule(
    impl = lambda ctx: _plugin(ctx, plugin_name = ctx.attrs.plugin_name),
    doc = "A javac plugin, for a library's `plugins`.",
    attrs = _PLUGIN_ATTRS | {
        "plugin_name": attrs.string(doc = "The name that the plugin gives itself."),
    },
)

java_library = rule(
    impl = java_library_providers,
    doc = "Compiles Java sources, and packs the classes and resources in a jar.",
    attrs = JAVA_LIBRARY_ATTRS,
)

prebuilt_jar = rule(
    impl = _prebuilt_jar,
    doc = "A library that is already compiled.",
    attrs = COMMON_ATTRS | {
        "binary_jar": attrs.source(doc = "The jar."),
        "deps": optional.deps("The libraries that it needs. Its dependents see their classes too."),
        "exported_deps": optional.deps("The same as `deps`."),
        "maven_coords": optional.string("Its Maven coordinates."),
        "runtime_deps": optional.deps("Libraries that are packaged with it, but that its dependents do not compile against."),
        "source_jar": optional.file("A jar of its sources."),
    } | ignored_attrs("generate_abi", "javadoc_url", "required_for_source_only_abi"),
)

java_binary = rule(
    impl = _java_binary,
    doc = "One jar with all that its `deps` need to run.",
    attrs = COMMON_ATTRS | STANDALONE_ATTRS | JAVA_TOOLCHAIN_ATTRS | {
        "appended_resources": optional.strings(
            """Regular expressions for the paths of more files to merge. Their copies are joined in the order of
            the class path, with line breaks between.""",
        ),
        "blocklist": optional.strings("Regular expressions for the paths of files to leave out."),
        "deps": optional.deps("The libraries to pack."),
        "java_args_for_run_info": optional.strings("The JVM's flags under `bk run` and `$(exe)`."),
        "main_class": optional.string("The class to start. It must be in the jar."),
        "manifest_file": optional.file("The manifest; those of the libraries are dropped."),
        "maven_coords": optional.string("Its coordinates, for `bk maven publish`."),
        "meta_inf_directory": attrs.option(
            attrs.source(allow_directory = True),
            default = None,
            doc = "A folder whose files go in `META-INF`, as if first on the class path.",
        ),
    } | ignored_attrs("concat_deps"),
)

java_test = rule(
    impl = _java_test,
    doc = "A library whose own classes are run as tests, by the JUnit that is among its dependencies.",
    attrs = JAVA_LIBRARY_ATTRS | TEST_ATTRS | {
        "java_agents": optional.files("Jars for `-javaagent`."),
        "test_type": attrs.option(
            attrs.enum(["junit", "junit5"]),
            default = None,
            doc = "`junit` runs only JUnit 3 and 4 tests, and `junit5` requires the platform. TestNG is not supported.",
        ),
        "vm_args": optional.args("The JVM's flags, after `-ea` and `-XX:-UsePerfData`. `LC_ALL` is `C.UTF-8` unless `env` sets it."),
        "_runner_sources": attrs.default_only(attrs.list(attrs.source(), default = ["prelude//java:testing"])),
    },
)

helper_sources = rule(
    impl = lambda ctx: [DefaultInfo(default_outputs = ctx.attrs.srcs)],
    doc = "The sources of the prelude's Java helpers, each a default output.",
    attrs = {
        "srcs": attrs.list(attrs.source(), doc = "The `.java` files."),
    },
)

JAVA_RULES = {
    "java_annotation_processor": java_annotation_processor,
    "java_binary": java_binary,
    "java_library": java_library,
    "java_plugin": java_plugin,
    "java_test": java_test,
    "prebuilt_jar": prebuilt_jar,
}
