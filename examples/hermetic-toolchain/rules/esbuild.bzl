# A rule that bundles JavaScript, and the toolchain that tells it which esbuild to run.

EsbuildToolchainInfo = provider(fields = {"compiler": RunInfo, "flags": list[str]})

def _esbuild_toolchain(ctx: AnalysisContext) -> list[Provider]:
    return [DefaultInfo(), EsbuildToolchainInfo(compiler = ctx.attrs.compiler[RunInfo], flags = ctx.attrs.flags)]

esbuild_toolchain = rule(impl = _esbuild_toolchain, is_toolchain_rule = True, attrs = {
    "compiler": attrs.exec_dep(providers = [RunInfo]),
    "flags": attrs.list(attrs.string(), default = []),
})

def _esbuild_bundle(ctx: AnalysisContext) -> list[Provider]:
    toolchain = ctx.attrs._toolchain[EsbuildToolchainInfo]
    out = ctx.actions.declare_output(ctx.label.name + ".js")
    command = cmd_args(toolchain.compiler, toolchain.flags, "--bundle", "--log-level=warning", ctx.attrs.main, hidden = ctx.attrs.srcs)
    ctx.actions.run([command, cmd_args(out.as_output(), format = "--outfile={}")], category = "esbuild")
    return [DefaultInfo(out)]

esbuild_bundle = rule(impl = _esbuild_bundle, attrs = {
    "main": attrs.source(),
    "srcs": attrs.list(attrs.source(), default = []),
    "_toolchain": attrs.default_only(attrs.toolchain_dep(default = "toolchains//:esbuild", providers = [EsbuildToolchainInfo])),
})
