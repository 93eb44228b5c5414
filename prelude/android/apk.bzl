# The steps from jars and resources to a signed APK.

load("//toolchains:android.bzl", "AndroidToolchainInfo", "required")
load("//toolchains:java.bzl", "NO_PERF_DATA")
load("//tools:defs.bzl", "run_tool")

# From this API level on, Android itself loads more than one dex file.
_NATIVE_MULTIDEX = 21

_DEX_REMEDIES = {
    "Cannot fit requested classes|Too many (method|field) references|trouble writing output": "The code needs several dex files: set minSdkVersion to 21 or more.",
    "invalid opcode ba|requires --min-sdk-version": "dx does not rewrite lambdas or default methods for old devices: use d8, or raise minSdkVersion.",
    "[Uu]nsupported class file": "A library is compiled for a newer Java than the dexer reads: set `[java] target_level = 8`, or use newer build tools.",
}

def _dex_errors(ctx: ActionErrorCtx) -> list[ActionSubError]:
    remedies = [remedy for pattern, remedy in _DEX_REMEDIES.items() if regex_match(pattern, ctx.stderr)]
    return [ctx.new_sub_error(category = "dex", message = remedy, show_in_stderr = True) for remedy in remedies]

def _helper(ctx: AnalysisContext, step: str, **request):
    run_tool(ctx.actions, ctx.attrs._apk_helper, category = "apk_" + step, request = {"step": step} | request)

def _dex(ctx: AnalysisContext, toolchain: AndroidToolchainInfo, java: cmd_args, classes: Artifact, is_debug: bool) -> Artifact:
    dexer, android_jar = required(toolchain, "d8_jar", "dx_jar"), required(toolchain, "android_jar")
    level = ctx.actions.declare_output("__min_sdk__.txt")
    _helper(ctx, "min_sdk", manifest = ctx.attrs.manifest, fallback = ctx.attrs.manifest_entries.get("min_sdk_version", 1), out = level.as_output())
    dex = ctx.actions.declare_output("__dex__.zip")

    def run(ctx, contents, outputs):
        min_sdk, out = contents[level].read_string(), outputs[dex].as_output()
        if toolchain.parts["d8_jar"]:
            flags = ["com.android.tools.r8.D8", "--debug" if is_debug else "--release", "--min-api", min_sdk, "--lib", android_jar, "--output", out]
        else:
            flags = ["com.android.dx.command.Main", "--dex", "--min-sdk-version=" + min_sdk, cmd_args(out, format = "--output={}")]
            flags += (["--no-optimize"] if is_debug else ["--no-locals"]) + (["--multi-dex"] if int(min_sdk) >= _NATIVE_MULTIDEX else [])
        ctx.actions.run([java, NO_PERF_DATA, "-classpath", dexer, flags, classes], category = "dex", error_handler = _dex_errors)

    ctx.actions.dynamic_output(dynamic = [level], outputs = [dex.as_output()], f = run)
    return dex

def unsigned_apk(ctx: AnalysisContext, toolchain: AndroidToolchainInfo, java: cmd_args, jars: list[(str, Artifact)], resources: Artifact, is_debug: bool) -> Artifact:
    """Aligned, with the code and Java resources of `jars`. Each jar comes with a name for errors."""
    parts = [resources]
    if jars:
        classes, files = ctx.actions.declare_output("__classes__.jar"), ctx.actions.declare_output("__java_resources__.zip")
        _helper(ctx, "split", jars = jars, classes = classes.as_output(), resources = files.as_output())
        parts += [_dex(ctx, toolchain, java, classes, is_debug), files]
    unaligned = ctx.actions.declare_output("__unaligned__.apk")
    _helper(ctx, "merge", parts = parts, out = unaligned.as_output())
    aligned = ctx.actions.declare_output(ctx.label.name + ".unsigned.apk")
    ctx.actions.run([required(toolchain, "zipalign"), "-f", "-p", "4", unaligned, aligned.as_output()], category = "zipalign")
    return aligned

def signed_apk(ctx: AnalysisContext, toolchain: AndroidToolchainInfo, unsigned: Artifact, store: Artifact, properties: Artifact) -> Artifact:
    apk = ctx.actions.declare_output(ctx.label.name + ".apk")
    request = ctx.actions.write_json("__apk_sign__.json", with_inputs = True, content = {
        "apk": unsigned,
        "apksigner": required(toolchain, "apksigner"),
        "out": apk.as_output(),
        "properties": properties,
        "step": "sign",
        "store": store,
    })

    # The key and its passwords stay on this machine.
    ctx.actions.run([ctx.attrs._apk_helper[RunInfo], request], category = "apk_sign", local_only = True)
    return apk
