"""The rules that declare options, conditions on them, and named combinations."""

def _configuration(constraint_values, buckconfig_values = {}):
    return ConfigurationInfo(
        constraints = {value.setting.label: value for value in constraint_values},
        values = buckconfig_values,
    )

def _constraint(ctx):
    if ctx.attrs.default not in ctx.attrs.values:
        fail("the default, {}, is not one of {}".format(ctx.attrs.default, ctx.attrs.values))
    label = ctx.label.raw_target()
    setting = ConstraintSettingInfo(label = label, default = label.with_sub_target(ctx.attrs.default))
    sub_targets = {}
    for name in ctx.attrs.values:
        value = ConstraintValueInfo(setting = setting, label = label.with_sub_target(name))
        sub_targets[name] = [DefaultInfo(), value, _configuration([value])]
    return [DefaultInfo(sub_targets = sub_targets), setting]

constraint = rule(
    doc = "An option. Its values are its sub-targets, such as `:mode[release]`.",
    impl = _constraint,
    attrs = {
        "values": attrs.list(attrs.string()),
        "default": attrs.string(),
    },
    is_configuration_rule = True,
)

_CONSTRAINT_VALUES = attrs.list(attrs.dep(providers = [ConstraintValueInfo]), default = [])

def _constraint_values(ctx):
    return [dep[ConstraintValueInfo] for dep in ctx.attrs.constraint_values]

def _config_setting(ctx):
    return [DefaultInfo(), _configuration(_constraint_values(ctx), ctx.attrs.values)]

config_setting = rule(
    doc = "A key for `select` that holds when all its options and buckconfig values do.",
    impl = _config_setting,
    attrs = {
        "constraint_values": _CONSTRAINT_VALUES,
        "values": attrs.dict(attrs.string(), attrs.string(), default = {}),
    },
    is_configuration_rule = True,
)

def _platform(ctx):
    configuration = _configuration(_constraint_values(ctx))
    return [DefaultInfo(), PlatformInfo(label = str(ctx.label.raw_target()), configuration = configuration)]

platform = rule(
    doc = "A combination of options to build for.",
    impl = _platform,
    attrs = {"constraint_values": _CONSTRAINT_VALUES},
    is_configuration_rule = True,
)
