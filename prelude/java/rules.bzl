# Java libraries, programs, tests and compiler plugins.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs")
load("//common:languages.bzl", "JAVA", "check_languages")
load("//common:testing.bzl", "TEST_ATTRS", "test_providers")
load("//coverage:defs.bzl", "coverage_info", "is_measured")
load("//toolchains:java.bzl", "JavaToolchainInfo", "NO_PERF_DATA", "run_java_helper")
load(":library.bzl", "DEPS", "JAVA_LIBRARY_ATTRS", "JAVA_TOOLCHAIN_ATTRS", "OPTIONAL_FILE", "OPTIONAL_TEXT", "TEXTS", "checked_in", "java_library_providers")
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
    return [
        DefaultInfo(jar, sub_targets = classpath_sub_targets(ctx.actions, packaged)),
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

_PLUGIN_ATTRS = COMMON_ATTRS | {"deps": DEPS} | ignored_attrs(
    "does_not_affect_abi",
    "isolate_class_loader",
    "supports_abi_generation_from_source",
)

java_annotation_processor = rule(
    impl = lambda ctx: _plugin(ctx, processor_class = ctx.attrs.processor_class),
    attrs = _PLUGIN_ATTRS | {"processor_class": attrs.string()} | ignored_attrs("runs_on_java_only"),
)

java_plugin = rule(
    impl = lambda ctx: _plugin(ctx, plugin_name = ctx.attrs.plugin_name),
    attrs = _PLUGIN_ATTRS | {"plugin_name": attrs.string()},
)

java_library = rule(impl = java_library_providers, attrs = JAVA_LIBRARY_ATTRS)

prebuilt_jar = rule(impl = _prebuilt_jar, attrs = COMMON_ATTRS | {
    "binary_jar": attrs.source(),
    "deps": DEPS,
    "exported_deps": DEPS,
    "maven_coords": OPTIONAL_TEXT,
    "runtime_deps": DEPS,
    "source_jar": OPTIONAL_FILE,
} | ignored_attrs("generate_abi", "javadoc_url", "required_for_source_only_abi"))

java_binary = rule(impl = _java_binary, attrs = COMMON_ATTRS | JAVA_TOOLCHAIN_ATTRS | {
    "appended_resources": attrs.list(attrs.regex(), default = []),
    "blocklist": attrs.list(attrs.regex(), default = []),
    "deps": DEPS,
    "java_args_for_run_info": TEXTS,
    "main_class": OPTIONAL_TEXT,
    "manifest_file": OPTIONAL_FILE,
    "maven_coords": OPTIONAL_TEXT,
    "meta_inf_directory": attrs.option(attrs.source(allow_directory = True), default = None),
} | ignored_attrs("concat_deps"))

java_test = rule(impl = _java_test, attrs = JAVA_LIBRARY_ATTRS | TEST_ATTRS | {
    "java_agents": attrs.list(attrs.source(), default = []),
    "test_type": attrs.option(attrs.enum(["junit", "junit5"]), default = None),
    "vm_args": attrs.list(attrs.arg(), default = []),
    "_runner_sources": attrs.default_only(attrs.list(attrs.source(), default = ["prelude//java:testing"])),
})

# The helpers' sources, each a default output.
helper_sources = rule(impl = lambda ctx: [DefaultInfo(default_outputs = ctx.attrs.srcs)], attrs = {"srcs": attrs.list(attrs.source())})

JAVA_RULES = {
    "java_annotation_processor": java_annotation_processor,
    "java_binary": java_binary,
    "java_library": java_library,
    "java_plugin": java_plugin,
    "java_test": java_test,
    "prebuilt_jar": prebuilt_jar,
}
