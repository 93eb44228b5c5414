# Other names for a target.

load("//common:attributes.bzl", "COMMON_ATTRS")

def _forward(ctx: AnalysisContext) -> list[Provider]:
    return ctx.attrs.actual.providers if ctx.attrs.actual else [DefaultInfo()]

alias = rule(
    impl = _forward,
    doc = "Stands for another target.",
    attrs = COMMON_ATTRS | {
        "actual": attrs.option(attrs.dep(pulls_and_pushes_plugins = plugins.All), doc = "The target that it stands for."),
    },
)

toolchain_alias = rule(
    impl = _forward,
    doc = "Stands for another toolchain.",
    is_toolchain_rule = True,
    attrs = COMMON_ATTRS | {
        "actual": attrs.option(attrs.toolchain_dep(), doc = "The toolchain that it stands for."),
    },
)

def _configured_alias(ctx: AnalysisContext) -> list[Provider]:
    actual = ctx.attrs.configured_actual or ctx.attrs.fallback_actual
    if actual == None:
        fail("`configured_alias` needs `actual` and `platform`, or `configured_actual`, or `fallback_actual`")
    return actual.providers

configured_alias = rule(
    impl = _configured_alias,
    doc = "Stands for a target that is built for a given platform.",
    attrs = COMMON_ATTRS | {
        "configured_actual": attrs.option(
            attrs.configured_dep(),
            default = None,
            doc = "`(target, platform)`, in place of `actual` and `platform`.",
        ),
        "fallback_actual": attrs.option(attrs.dep(), default = None, doc = "What it stands for when `configured_actual` is `None`."),
        # Only queries read these two: the macro turns them into the others.
        "actual": attrs.option(attrs.label(), default = None, doc = "The target to build for `platform`."),
        "platform": attrs.option(attrs.configuration_label(), default = None, doc = "The platform to build `actual` for."),
    },
)

def configured_alias_macro(*, actual = None, platform = None, fallback_to_unconfigured_alias = False, **kwargs):
    """
    Args:
        fallback_to_unconfigured_alias: With `True`, a `platform` of `None` stands for `actual` as it is.
    """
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
    """Stands for one of several versions of a target.

    Args:
        versions: A dict whose matching key chooses the target. A key is a condition as in `select`; a plain version
            stands for `ovr_config//third-party/DIRECTORY/constraints:VERSION`, after the package's directory.
    """
    alias(actual = select({_version_condition(version): actual for version, actual in versions.items()}), **kwargs)
