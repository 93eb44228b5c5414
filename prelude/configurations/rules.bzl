# The rules that define constraints, conditions for `select`, and platforms.

load("//common:attributes.bzl", "COMMON_ATTRS", "optional")
load("//platforms:defs.bzl", "execution_platform")

# Marks the values of a setting with `execution_modifier = True`.
ExecutionModifierInfo = provider(fields = {})

def _configuration_rule(impl, doc: str, own_attrs: dict):
    return rule(impl = impl, doc = doc, attrs = COMMON_ATTRS | own_attrs, is_configuration_rule = True)

def _merge(configurations: list[ConfigurationInfo]) -> dict:
    """Of two values for one setting, the later wins."""
    return {setting: value for each in configurations for setting, value in each.constraints.items()}

def _marker(execution_modifier: bool) -> list[Provider]:
    return [ExecutionModifierInfo()] if execution_modifier else []

def _value_providers(setting: ConstraintSettingInfo, label, execution_modifier: bool) -> list[Provider]:
    value = ConstraintValueInfo(setting = setting, label = label)
    condition = ConfigurationInfo(constraints = {setting.label: value}, values = {})
    return [DefaultInfo(), value, condition] + _marker(execution_modifier)

def _constraint_setting(ctx: AnalysisContext) -> list[Provider]:
    return [DefaultInfo(), ConstraintSettingInfo(label = ctx.label.raw_target())] + _marker(ctx.attrs.execution_modifier)

constraint_setting = _configuration_rule(
    _constraint_setting,
    "A setting without a default.",
    {
        "execution_modifier": optional.flag("`True` applies modifiers of this setting to the tools that run during the build too."),
    },
)

def _constraint_value(ctx: AnalysisContext) -> list[Provider]:
    setting = ctx.attrs.constraint_setting
    return _value_providers(setting[ConstraintSettingInfo], ctx.label.raw_target(), ExecutionModifierInfo in setting)

constraint_value = _configuration_rule(
    _constraint_value,
    "One value of a `constraint_setting`.",
    {
        "constraint_setting": attrs.dep(providers = [ConstraintSettingInfo], doc = "The setting that it is a value of."),
    },
)

def _constraint(ctx: AnalysisContext) -> list[Provider]:
    values, default = ctx.attrs.values, ctx.attrs.default
    if len(values) < 2 and not ctx.attrs.allow_trivial_constraint:
        fail("a constraint needs at least two values, or `allow_trivial_constraint = True`")
    if default not in values:
        fail("the default `{}` is not among the values {}".format(default, values))

    label = ctx.label.raw_target()
    setting = ConstraintSettingInfo(label = label, default = label.with_sub_target(default))
    choices = {}
    for name, value in [(value, value) for value in values] + list(ctx.attrs.aliases.items()):
        if name in choices:
            fail("`{}` appears twice among the values and aliases".format(name))
        if name == "DEFAULT" or (name == "default" and value != default):
            fail("the name `{}` is reserved for the default value".format(name))
        if value not in values:
            fail("the alias `{}` stands for `{}`, which is not among the values {}".format(name, value, values))
        choices[name] = _value_providers(setting, label.with_sub_target(value), ctx.attrs.execution_modifier)
    choices["default"] = choices[default]
    return [DefaultInfo(sub_targets = choices), setting] + _marker(ctx.attrs.execution_modifier)

constraint = _configuration_rule(
    _constraint,
    "A setting whose values are its sub-targets, such as `:mode[release]`.",
    {
        "aliases": optional.string_dict("A dict from another name to one of the values."),
        "allow_trivial_constraint": optional.flag("`True` allows a single value."),
        "default": attrs.string(doc = "The value of a configuration that chooses none."),
        "execution_modifier": optional.flag("`True` applies modifiers of this setting to the tools that run during the build too."),
        "values": attrs.list(attrs.string(), doc = "The names of its values."),
    },
)

def _config_setting(ctx: AnalysisContext) -> list[Provider]:
    deps = ctx.attrs.constraint_values
    condition = ConfigurationInfo(constraints = _merge([dep[ConfigurationInfo] for dep in deps]), values = ctx.attrs.values)
    return [DefaultInfo(), condition] + _marker(bool(deps) and all([ExecutionModifierInfo in dep for dep in deps]))

config_setting = _configuration_rule(
    _config_setting,
    "A condition for `select`, which holds if all its parts do.",
    {
        "constraint_values": attrs.list(
            attrs.dep(providers = [ConfigurationInfo]),
            default = [],
            doc = "Values that the configuration must have.",
        ),
        "values": optional.string_dict('Values that `.buckconfig` must have, as `{"section.key": "value"}`.'),
    },
)

def _platform(ctx: AnalysisContext) -> list[Provider]:
    inherited = [dep[PlatformInfo].configuration for dep in ctx.attrs.deps]
    own = [dep[ConfigurationInfo] for dep in ctx.attrs.constraint_values]
    configuration = ConfigurationInfo(constraints = _merge(inherited + own), values = {})
    return [DefaultInfo(), PlatformInfo(label = str(ctx.label.raw_target()), configuration = configuration)]

platform = _configuration_rule(
    _platform,
    "The constraints of other platforms, and then its own. The later wins.",
    {
        "constraint_values": attrs.list(attrs.dep(providers = [ConfigurationInfo]), default = [], doc = "Its own constraints."),
        "deps": attrs.list(attrs.dep(providers = [PlatformInfo]), default = [], doc = "The platforms whose constraints it starts from."),
    },
)

configuration_alias = _configuration_rule(
    lambda ctx: ctx.attrs.actual.providers,
    "Another name for a constraint, a condition or a platform.",
    {
        "actual": attrs.dep(doc = "The target that it stands for."),
    },
)

CONFIGURATION_RULES = {
    "config_setting": config_setting,
    "configuration_alias": configuration_alias,
    "constraint": constraint,
    "constraint_setting": constraint_setting,
    "constraint_value": constraint_value,
    "execution_platform": execution_platform,
    "platform": platform,
}
