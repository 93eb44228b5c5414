# Android libraries, resources, `BuildConfig` classes, keystores and APKs.

load("//common:attributes.bzl", "COMMON_ATTRS", "ignored_attrs", "optional", "toolchain_attr")
load("//common:languages.bzl", "JAVA", "check_languages")
load("//java:library.bzl", "JAVA_LIBRARY_ATTRS", "JAVA_TOOLCHAIN_ATTRS", "compile_java", "java_library_providers", "level_options")
load("//java:providers.bzl", "compile_classpath", "library_providers", "runtime_classpath")
load("//toolchains:android.bzl", "AndroidToolchainInfo", "required")
load("//toolchains:java.bzl", "JavaToolchainInfo")
load("//tools:defs.bzl", "tool_attr")
load(":apk.bzl", "signed_apk", "unsigned_apk")
load(":build_config.bzl", "checked_package", "debug_field", "parse_values", "write_build_config")
load(":resources.bzl", "AndroidResource", "link_resources", "packages_of", "resources_in")

KeystoreInfo = provider(fields = {"properties": Artifact, "store": Artifact})

# The `android` field of an `android_build_config`'s JavaLibrary. `layers` are as for `write_build_config`.
AndroidBuildConfig = record(layers = list, package = str)

# The newest that every dexer reads.
_JAVA_LEVEL = "8"

_MANIFEST_FLAGS = {
    "min_sdk_version": ["--min-sdk-version"],
    "target_sdk_version": ["--target-sdk-version"],
    "version_code": ["--replace-version", "--version-code"],
    "version_name": ["--replace-version", "--version-name"],
}

def _compile_generated(ctx: AnalysisContext, jar_name: str, srcs: list[Artifact]) -> struct:
    java = ctx.attrs._java_toolchain[JavaToolchainInfo]
    return compile_java(ctx.actions, java, jar_name, srcs, options = level_options(java, _JAVA_LEVEL, _JAVA_LEVEL))

def _android_build_config(ctx: AnalysisContext) -> list[Provider]:
    file = ctx.attrs.values_file
    layers = [debug_field(True), parse_values(ctx.label, "values", ctx.attrs.values), (ctx.label, file) if file else None]
    config = AndroidBuildConfig(layers = layers, package = checked_package(ctx.attrs.package))
    compiled = _compile_generated(ctx, ctx.label.name + ".jar", [write_build_config(ctx, config.package, layers, are_constants = False)])
    return library_providers(ctx, {}, abi = compiled.abi, android = config, jar = compiled.jar)

def _android_resource(ctx: AnalysisContext) -> list[Provider]:
    compiled = None
    if ctx.attrs.res:
        if not ctx.attrs.package:
            fail("`res` needs a `package` for its `R` class")
        checked_package(ctx.attrs.package)
        compiled = ctx.actions.declare_output(ctx.label.name + ".zip")
        aapt2 = required(ctx.attrs._android_toolchain[AndroidToolchainInfo], "aapt2")
        ctx.actions.run([aapt2, "compile", "--dir", ctx.attrs.res, "-o", compiled.as_output()], category = "aapt2_compile")
    resource = AndroidResource(assets = ctx.attrs.assets, compiled = compiled, package = ctx.attrs.package)
    return [DefaultInfo(compiled)] + library_providers(ctx, {"deps": ctx.attrs.deps}, android = resource)[1:]

def _stand_in_r_classes(ctx: AnalysisContext, toolchain: AndroidToolchainInfo) -> list[Artifact]:
    """`R` classes to compile against. Their fields are not final, since only the APK decides the numbers."""
    visible = ctx.attrs.deps + ctx.attrs.exported_deps + ctx.attrs.provided_deps + ctx.attrs.exported_provided_deps
    packages = packages_of(resources_in(compile_classpath(ctx.actions, visible)))
    if not packages:
        return []
    manifest = ctx.actions.write("__r__.xml", '<manifest package="bk.library"/>')
    resources = resources_in(runtime_classpath(ctx.actions, visible))
    _, sources = link_resources(ctx.actions, toolchain, manifest, resources, packages, ["--non-final-ids"])
    return [_compile_generated(ctx, "__r__.jar", sources).abi]

def _android_library(ctx: AnalysisContext) -> list[Provider]:
    if not ctx.attrs.srcs:
        return java_library_providers(ctx)
    toolchain = ctx.attrs._android_toolchain[AndroidToolchainInfo]
    stubs = toolchain.parts["core_lambda_stubs"]
    return java_library_providers(
        ctx,
        default_level = _JAVA_LEVEL,
        platform_jars = [required(toolchain, "android_jar")] + ([stubs] if stubs else []),
        provided_jars = _stand_in_r_classes(ctx, toolchain),
    )

def _final_build_configs(ctx: AnalysisContext, libraries: list, is_debug: bool) -> list[Artifact]:
    file = ctx.attrs.build_config_values_file
    overrides = [debug_field(is_debug), parse_values(ctx.label, "build_config_values", ctx.attrs.build_config_values), (ctx.label, file) if file else None]
    owners = {}
    for library in libraries:
        other = owners.setdefault(library.android.package, library.label)
        if other != library.label:
            fail("{} and {} both make `{}.BuildConfig`".format(other, library.label, library.android.package))
    return [write_build_config(ctx, each.android.package, each.android.layers + overrides, are_constants = True) for each in libraries]

def _manifest_flags(entries: dict, is_debug: bool) -> list:
    flags = ["--debug-mode"] if entries.get("debug_mode", is_debug) else []
    for key, value in entries.items():
        # As text, "false" would make a release debuggable.
        if isinstance(value, bool) != (key == "debug_mode"):
            fail("`manifest_entries` has `{}` = {}, but `debug_mode`, and nothing else, is True or False".format(key, repr(value)))
        if key in _MANIFEST_FLAGS:
            flags += _MANIFEST_FLAGS[key] + [str(value)]
        elif key != "debug_mode":
            fail("`manifest_entries` has `{}`, which is not one of debug_mode, {}".format(key, ", ".join(_MANIFEST_FLAGS)))
    return flags

def _android_binary(ctx: AnalysisContext) -> list[Provider]:
    check_languages({"deps": ctx.attrs.deps}, [JAVA])
    toolchain = ctx.attrs._android_toolchain[AndroidToolchainInfo]
    is_debug = ctx.attrs.package_type != "release"
    packaged = runtime_classpath(ctx.actions, ctx.attrs.deps)
    libraries = list(packaged.traverse())
    generated = _final_build_configs(ctx, [each for each in libraries if isinstance(each.android, AndroidBuildConfig)], is_debug)

    resources = resources_in(packaged)
    flags = _manifest_flags(ctx.attrs.manifest_entries, is_debug) + [["-A", each.assets] for each in resources if each.assets]
    linked, r_sources = link_resources(ctx.actions, toolchain, ctx.attrs.manifest, resources, packages_of(resources), flags)

    jars = [(str(each.label), each.jar) for each in libraries if each.jar and not isinstance(each.android, AndroidBuildConfig)]
    if generated or r_sources:
        jars.append(("the BuildConfig and R classes", _compile_generated(ctx, "__generated__.jar", generated + r_sources).jar))
    unsigned = unsigned_apk(ctx, toolchain, ctx.attrs._java_toolchain[JavaToolchainInfo].java, jars, linked, is_debug)
    key = ctx.attrs.keystore[KeystoreInfo]
    apk = signed_apk(ctx, toolchain, unsigned, key.store, key.properties)
    return [DefaultInfo(apk, sub_targets = {"unsigned": [DefaultInfo(unsigned)]}), JAVA]

def _keystore(ctx: AnalysisContext) -> list[Provider]:
    files = {"properties": ctx.attrs.properties, "store": ctx.attrs.store}
    return [DefaultInfo(other_outputs = files.values()), KeystoreInfo(**files)]

_ANDROID_TOOLCHAIN_ATTRS = {"_android_toolchain": toolchain_attr("android", AndroidToolchainInfo)}

android_build_config = rule(
    impl = _android_build_config,
    doc = "Makes the class `PACKAGE.BuildConfig`, with the field `boolean DEBUG` and those that you add. It needs no SDK.",
    attrs = COMMON_ATTRS | JAVA_TOOLCHAIN_ATTRS | {
        "package": attrs.string(doc = "The Java package. An APK takes one such target for each."),
        "values": optional.strings("Fields, each as `TYPE NAME = VALUE`."),
        "values_file": optional.file(
            """A UTF-8 file or a target's output, with a field on each line. Blank lines, and those that start with
            `#` or `//`, are skipped.""",
        ),
    },
)

android_resource = rule(
    impl = _android_resource,
    doc = "Resources and assets for an APK.",
    attrs = COMMON_ATTRS | _ANDROID_TOOLCHAIN_ATTRS | {
        "assets": attrs.option(attrs.source(allow_directory = True), default = None, doc = "A directory of files for the APK's `assets/`."),
        "deps": optional.deps("The resources that these refer to. A target's resource or asset replaces a dependency's of the same name."),
        "package": optional.string("The Java package of the resources' `R` class."),
        "res": attrs.option(attrs.source(allow_directory = True), default = None, doc = "A directory of resources."),
    },
)

android_library = rule(
    impl = _android_library,
    doc = "A `java_library`, with the same attributes, that compiles against `android.jar`.",
    attrs = JAVA_LIBRARY_ATTRS | _ANDROID_TOOLCHAIN_ATTRS,
)

android_binary = rule(
    impl = _android_binary,
    doc = "Makes `NAME.apk`, aligned and signed. The sub-target `[unsigned]` is the same before signing.",
    attrs = COMMON_ATTRS | JAVA_TOOLCHAIN_ATTRS | _ANDROID_TOOLCHAIN_ATTRS | {
        "build_config_values": optional.strings("Fields for every `BuildConfig` of the APK, as in `values` of `android_build_config`."),
        "build_config_values_file": optional.file("A file of such fields, as in `values_file` of `android_build_config`."),
        "deps": optional.deps("Android and Java libraries. All that they need to run is packaged, and their `provided_deps` are not."),
        "keystore": attrs.dep(providers = [KeystoreInfo], doc = "The `keystore` target to sign with."),
        "manifest": attrs.source(doc = "The application's `AndroidManifest.xml`."),
        "manifest_entries": attrs.dict(
            attrs.string(),
            attrs.one_of(attrs.bool(), attrs.int(), attrs.string()),
            default = {},
            doc = """`version_code` and `version_name` replace the manifest's; `min_sdk_version` and `target_sdk_version`
            apply if it has none; `debug_mode`, `True` or `False`, says whether bk makes it debuggable.""",
        ),
        "package_type": attrs.enum(
            ["debug", "instrumented", "release", "test"],
            default = "debug",
            doc = """`DEBUG`, `TEST`, `INSTRUMENTED` or `RELEASE`. All but `RELEASE` set `BuildConfig.DEBUG` and make the
            application debuggable.""",
        ),
        "_apk_helper": tool_attr("apk"),
    } | ignored_attrs("aapt_mode", "skip_proguard", "target", "use_split_dex"),
)

keystore = rule(
    impl = _keystore,
    doc = "A key to sign APKs with.",
    attrs = COMMON_ATTRS | {
        "properties": attrs.source(
            doc = """A Java properties file in UTF-8, with `key.alias`, `key.store.password` and, if it differs from
            that, `key.alias.password`.""",
        ),
        "store": attrs.source(doc = "A JKS or PKCS #12 file."),
    },
)

ANDROID_RULES = {
    "android_binary": android_binary,
    "android_build_config": android_build_config,
    "android_library": android_library,
    "android_resource": android_resource,
    "keystore": keystore,
}
