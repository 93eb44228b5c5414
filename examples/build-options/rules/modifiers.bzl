"""What `-m` and a target's `modifiers` mean: each sets one option, on top of the platform."""

def list_modifiers(*, legacy_platform, target_modifiers, cli_modifiers, aliases, **_others):
    """Names the targets whose providers `apply_modifiers` needs. The later modifier wins."""
    labels = (target_modifiers or []) + [getattr(aliases, name, name) for name in cli_modifiers]
    return labels, struct(platform = legacy_platform, labels = labels)

def apply_modifiers(*, refs, params):
    """Equal choices give one configuration, however they are spelled, and so share their outputs."""
    configuration = params.platform.configuration.copy()
    for label in params.labels:
        value = refs[label][ConstraintValueInfo]
        if value.label == value.setting.default:
            configuration.pop(value.setting)
        else:
            configuration.insert(value)
    if configuration == params.platform.configuration:
        return params.platform
    names = sorted([value.label.sub_target[0] for value in configuration.constraints.values()])
    return PlatformInfo(label = "-".join(["cfg"] + names), configuration = configuration)
