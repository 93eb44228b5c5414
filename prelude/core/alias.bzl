# Other names for a target.

load("//common:attributes.bzl", "COMMON_ATTRS")

def _forward(ctx: AnalysisContext) -> list[Provider]:
    return ctx.attrs.actual.providers if ctx.attrs.actual else [DefaultInfo()]

alias = rule(impl = _forward, attrs = COMMON_ATTRS | {
    "actual": attrs.option(attrs.dep(pulls_and_pushes_plugins = plugins.All)),
})

toolchain_alias = rule(impl = _forward, is_toolchain_rule = True, attrs = COMMON_ATTRS | {
    "actual": attrs.option(attrs.toolchain_dep()),
})

def _configured_alias(ctx: AnalysisContext) -> list[Provider]:
    actual = ctx.attrs.configured_actual or ctx.attrs.fallback_actual
    if actual == None:
        fail("`configured_alias` needs `actual` and `platform`, or `configured_actual`, or `fallback_actual`")
    return actual.providers

configured_alias = rule(impl = _configured_alias, attrs = COMMON_ATTRS | {
    "configured_actual": attrs.option(attrs.configured_dep(), default = None),
    "fallback_actual": attrs.option(attrs.dep(), default = None),
    # Only queries read these two: the macro turns them into the others.
    "actual": attrs.option(attrs.label(), default = None),
    "platform": attrs.option(attrs.configuration_label(), default = None),
})

def configured_alias_macro(*, actual = None, platform = None, fallback_to_unconfigured_alias = False, **kwargs):
    if actual != None:
        kwargs["configured_actual"] = select_map(platform, lambda chosen: chosen and (actual, chosen))
        if fallback_to_unconfigured_alias:
            kwargs["fallback_actual"] = select_map(platform, lambda chosen: None if chosen else actual)
    configured_alias(actual = actual, platform = platform, **kwargs)

def _version_condition(version: str) -> str:
    if ":" in version or version == "DEFAULT":
        return version
    return "ovr_config//third-party/{}/constraints:{}".format(package_name().split("/")[-1], version)

def versioned_alias(*, versions: dict[str, str], **kwargs):
    alias(actual = select({_version_condition(version): actual for version, actual in versions.items()}), **kwargs)
