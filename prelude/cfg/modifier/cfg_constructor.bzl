# The two stages that `set_cfg_constructor` takes. They turn a platform and modifiers into a configuration.

load("//configurations:rules.bzl", "ExecutionModifierInfo")
load(":common.bzl", "ConditionalModifierInfo", "branches_of")

_MAX_NAME_LENGTH = 80

def _expand_alias(modifier, aliases: struct) -> list:
    """bk looks any other name up among the build modes."""
    if not isinstance(modifier, str) or ":" in modifier or not hasattr(aliases, modifier):
        return [modifier]
    meaning = getattr(aliases, modifier)
    return meaning if isinstance(meaning, list) else [meaning]

def _labels_in(modifier) -> list[str]:
    if not isinstance(modifier, dict):
        return [modifier] if modifier else []
    return [label for branch in branches_of(modifier) for part in branch for label in _labels_in(part)]

def cfg_constructor_pre_constraint_analysis(
        *,
        legacy_platform: PlatformInfo | None,
        package_modifiers: list | None,
        target_modifiers: list | None,
        cli_modifiers: list[str],
        rule_name: str,
        aliases: struct | None,
        extra_data: struct | None,
        configuring_exec_dep: bool) -> (list[str], struct):
    """Lists the modifiers, the weakest first, and asks for the targets that they name."""
    if getattr(extra_data, "buckconfig_backed_modifiers", None):
        fail("`buckconfig_backed_modifiers` is only in Meta's prelude")
    written = [each for group in package_modifiers or [] if group["rule_name"] in (None, rule_name) for each in group["modifiers"]]
    written += (target_modifiers or []) + ([] if configuring_exec_dep else cli_modifiers)
    modifiers = [each for modifier in written for each in _expand_alias(modifier, aliases or struct())]
    labels = [label for modifier in modifiers for label in _labels_in(modifier)]
    return labels, struct(platform = legacy_platform, modifiers = modifiers, is_tool = configuring_exec_dep)

def _is_default(value: ConstraintValueInfo) -> bool:
    return str(value.setting.default) == str(value.label)

def _holds(condition: ConfigurationInfo, constraints: dict) -> bool:
    if condition.values:
        fail("a modifier cannot depend on the buckconfig values {}".format(list(condition.values)))
    return all([
        constraints[setting].label == value.label if setting in constraints else _is_default(value)
        for setting, value in condition.constraints.items()
    ])

def _choose(modifier, refs: dict, constraints: dict, is_tool: bool) -> dict:
    """The constraints that a modifier sets, in a configuration that has `constraints`."""
    if modifier == None:
        return {}
    if isinstance(modifier, dict):
        branches = [(label and refs[label][ConfigurationInfo], choice) for label, choice in branches_of(modifier)]
    else:
        target = refs[modifier] if isinstance(modifier, str) else modifier
        if ConfigurationInfo in target:
            if target[ConfigurationInfo].values:
                fail("the modifier `{}` has buckconfig values, which a modifier cannot set".format(modifier))
            return target[ConfigurationInfo].constraints if not is_tool or ExecutionModifierInfo in target else {}
        if ConditionalModifierInfo not in target:
            fail("the modifier `{}` is not a constraint value, a config_setting or a conditional modifier".format(modifier))
        branches = target[ConditionalModifierInfo].branches
    matching = [choice for condition, choice in branches if condition and _holds(condition, constraints)]
    matching += [choice for condition, choice in branches if not condition]
    return _choose(matching[0], refs, constraints, is_tool) if matching else {}

def _chosen_labels(constraints: dict) -> dict:
    return {setting: value.label for setting, value in constraints.items() if not _is_default(value)}

def _resolve(refs: dict, params: struct, base: dict) -> dict:
    # A condition reads the final configuration, so the modifiers are applied until it stops changing.
    constraints = base
    for _ in range(len(params.modifiers) + 2):
        previous, constraints = constraints, dict(base)
        for modifier in params.modifiers:
            constraints.update(_choose(modifier, refs, previous, params.is_tool))
        if params.is_tool:
            constraints.update(base)
        if _chosen_labels(constraints) == _chosen_labels(previous):
            return {setting: value for setting, value in constraints.items() if not _is_default(value)}
    fail("the conditions of these modifiers depend on each other in a cycle: {}".format(params.modifiers))

def cfg_constructor_post_constraint_analysis(*, refs: dict[str, ProviderCollection], params: struct) -> PlatformInfo:
    """Makes the configuration. Equal choices give one configuration however they are spelled."""
    base = params.platform.configuration.constraints if params.platform else {}
    constraints = _resolve(refs, params, base)
    if params.platform and _chosen_labels(constraints) == _chosen_labels(base):
        return params.platform
    words = sorted([str(value.label).rstrip("]").replace("[", ":").split(":")[-1] for value in constraints.values()])
    name = "cfg:" + ("-".join(words)[:_MAX_NAME_LENGTH] or "empty")
    return PlatformInfo(label = name, configuration = ConfigurationInfo(constraints = constraints, values = {}))
