# How a rule learns of the build modes, and how a target stays out of them.

_SETTINGS = ["prelude//modes/constraints:" + name for name in ["build", "sanitizer", "undefined_behavior"]]

def _last_word(label) -> str:
    return str(label).rstrip("]").replace("[", ":").split(":")[-1]

def modes_of(ctx: AnalysisContext) -> list[str]:
    """Such as `["release", "asan"]`. `debug` or `release` comes first."""
    values = [__internal__.constraint_value(ctx.label, setting) for setting in _SETTINGS]
    return [_last_word(value) for value in values if value and not value.endswith("[none]")]

def _with_only(kept: list[str], platform: PlatformInfo, refs: struct) -> PlatformInfo:
    old = platform.configuration.constraints
    new = {setting: value for setting, value in old.items() if str(setting) not in _SETTINGS or _last_word(value.label) in kept}
    if len(new) == len(old):
        return platform

    # A configuration's name is part of its paths, so the name must be the one that it would have had anyway.
    default = refs.default[PlatformInfo]
    labels = [{str(value.label): True for value in each.values()} for each in [new, default.configuration.constraints]]
    if labels[0] == labels[1]:
        return default
    name = "cfg:" + ("-".join(sorted([_last_word(label) for label in labels[0]]))[:80] or "empty")
    return PlatformInfo(label = name, configuration = ConfigurationInfo(constraints = new, values = {}))

def leaving_modes(kept_modes, attrs: list[str] = []):
    """A transition for what runs during the build, or is the same in every mode, so that all modes share it.

    `kept_modes` gets those attributes of a target, and gives the modes that still matter to it, or `None` for all.
    """

    def impl(platform: PlatformInfo, refs: struct, attrs: struct) -> PlatformInfo:
        kept = kept_modes(attrs)
        return platform if kept == None else _with_only(kept, platform, refs)

    return transition(impl = impl, attrs = attrs, refs = {"default": "prelude//platforms:default"})

WITHOUT_MODES = leaving_modes(lambda _attrs: [])
