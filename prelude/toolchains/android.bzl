# The toolchain of the Android rules: explicit files and programs, and for the rest an installed SDK.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")

AndroidToolchainInfo = provider(fields = {
    # From the name of a toolchain's attribute to a file or a command. What was not found is None.
    "parts": dict,
    # Where the SDK is, or why there is none.
    "sdk_status": str,
})

_SDK_VARIABLES = ["ANDROID_HOME", "ANDROID_SDK_ROOT", "ANDROID_SDK"]

# The toolchain's attributes, with their docs.
_PROGRAMS = {
    "aapt2": "The compiler of resources. By default the SDK's, or else the one on `PATH`.",
    "apksigner": "The program that signs an APK. By default the SDK's, or else the one on `PATH`.",
    "zipalign": "The program that aligns an APK. By default the SDK's, or else the one on `PATH`.",
}
_FILES = {
    "android_jar": "The platform's classes. By default the SDK's.",
    "core_lambda_stubs": "The classes that javac needs for lambdas. By default the SDK's.",
    "d8_jar": "The dexer. By default the SDK's `lib/d8.jar`.",
    "dx_jar": "The dexer to use without d8. By default the SDK's `lib/dx.jar`.",
    "framework_resources": "The platform's resources. By default `android_jar`.",
}
_SETTINGS = {
    "build_tools_version": "Such as `34.0.0`. By default the newest that the SDK has.",
    "compile_sdk_version": "Such as `34`. By default the newest that the SDK has.",
    "sdk_path": "The SDK's absolute path. By default `ANDROID_HOME`, `ANDROID_SDK_ROOT` or `ANDROID_SDK`.",
}

def required(toolchain: AndroidToolchainInfo, *names):
    """The first of the parts that the toolchain has."""
    for name in names:
        if toolchain.parts[name] != None:
            return toolchain.parts[name]
    fail("the Android toolchain has no `{}`: {}. Set ANDROID_HOME to an SDK with a platform and build tools, or `[android] {}` in .buckconfig".format(
        "` or `".join(names),
        toolchain.sdk_status,
        names[0],
    ))

def _find_sdk(ctx: AnalysisContext) -> (str | None, str):
    places = [("`sdk_path`", ctx.attrs.sdk_path)] + [(name, __internal__.machine_variable(name)) for name in _SDK_VARIABLES]
    for origin, path in places:
        if not path:
            continue
        if not path.startswith("/") or __internal__.machine_directory(path) == None:
            return None, "{} is `{}`, which is not the absolute path of a directory".format(origin, path)
        return path.rstrip("/"), "it is not in the SDK at `{}` ({})".format(path, origin)
    return None, "ANDROID_HOME is not set"

def _age(name: str) -> tuple:
    """Sorts a release after its previews and extensions, and any number after a code name."""
    version, _, suffix = name.removeprefix("android-").partition("-")
    return [int(part) if regex_match("^[0-9]+$", part) else -1 for part in version.split(".")], suffix == "", name

def _choose(directory: str, marker: str, setting: str, wanted: str | None) -> str | None:
    """The wanted or newest folder. An uninstalled version may leave an empty one, without `marker`."""
    names = [name for name in __internal__.machine_directory(directory) or [] if marker in (__internal__.machine_directory(directory + "/" + name) or [])]
    if wanted and wanted not in names:
        fail("`{}` asks for {}, but `{}` has {}".format(setting, wanted, directory, ", ".join(names) or "nothing"))
    return directory + "/" + (wanted or max(names, key = _age)) if names else None

def _sdk_paths(ctx: AnalysisContext, sdk: str) -> dict[str, str]:
    level = ctx.attrs.compile_sdk_version
    platform = _choose(sdk + "/platforms", "android.jar", "compile_sdk_version", level and "android-" + level.removeprefix("android-"))
    tools = _choose(sdk + "/build-tools", "aapt2", "build_tools_version", ctx.attrs.build_tools_version)
    paths = {"android_jar": platform + "/android.jar"} if platform else {}
    if tools:
        inside = {"core_lambda_stubs": "core-lambda-stubs.jar", "d8_jar": "lib/d8.jar", "dx_jar": "lib/dx.jar"}
        paths |= {name: tools + "/" + inside.get(name, name) for name in _PROGRAMS | inside}

    # A dexer that was chosen is not to lose to the SDK's other one.
    if ctx.attrs.dx_jar:
        paths.pop("d8_jar", None)
    return {name: path for name, path in paths.items() if __internal__.machine_file(path)}

def _file(actions: AnalysisActions, name: str, given: Artifact | str | None) -> Artifact | None:
    if given == None:
        return None
    if isinstance(given, str):
        path = given
        given = __internal__.machine_file(path) if path.startswith("/") else None
        if not given:
            fail("`{}` is `{}`, which is neither a target nor the absolute path of a file".format(name, path))

    # The copy makes a machine's file an input like any other, and gives a download the extension that tools look for.
    return actions.copy_file(name.removesuffix("_jar") + ".jar", given, has_content_based_path = False)

def _apksigner_files(actions: AnalysisActions, name: str) -> list[Artifact]:
    """The script and the jar that it starts. A helper runs it, so it is not in the key as the action's own program."""
    script = None if "$(" in name else __internal__.machine_program(name)
    if not script:
        return []
    folder = script.rpartition("/")[0]
    files = [__internal__.machine_file(path) for path in (script, folder + "/apksigner.jar", folder + "/lib/apksigner.jar")]
    return [actions.copy_file("apksigner/{}".format(index), file, has_content_based_path = False) for index, file in enumerate(files) if file]

def _system_android_toolchain(ctx: AnalysisContext) -> list[Provider]:
    sdk, status = _find_sdk(ctx)
    found = _sdk_paths(ctx, sdk) if sdk else {}
    parts = {name: _file(ctx.actions, name, getattr(ctx.attrs, name) or found.get(name)) for name in _FILES}
    for name in _PROGRAMS:
        program = getattr(ctx.attrs, name) or found.get(name) or __internal__.find_program([name])
        hidden = _apksigner_files(ctx.actions, ctx.attrs.apksigner_name or program) if program and name == "apksigner" else []
        parts[name] = cmd_args(program, hidden = hidden) if program else None
    return [DefaultInfo(), AndroidToolchainInfo(parts = parts, sdk_status = status)]

_android_toolchain = rule(
    impl = _system_android_toolchain,
    doc = "The Android SDK's tools.",
    is_toolchain_rule = True,
    attrs = COMMON_ATTRS |
            {"apksigner_name": optional.string("`apksigner` again, as text.")} |
            {name: optional.string(doc) for name, doc in _SETTINGS.items()} |
            {name: optional.arg(doc) for name, doc in _PROGRAMS.items()} |
            {name: attrs.option(attrs.one_of(attrs.source(), attrs.string()), default = None, doc = doc) for name, doc in _FILES.items()},
)

def system_android_toolchain(**kwargs):
    """The Android SDK's tools. An attribute that is not given comes from `[android]` in `.buckconfig`."""
    configured = {key: read_root_config("android", key) for key in _SETTINGS | _PROGRAMS | _FILES}
    given = {key: value for key, value in configured.items() if value} | kwargs

    # The rule cannot read an argument with macros as text.
    _android_toolchain(apksigner_name = given.get("apksigner"), **given)
