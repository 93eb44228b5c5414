# A conditional modifier as a target, so that it can be named on the command line.

load(":common.bzl", "ConditionalModifierInfo", "branches_of")

def _impl(ctx: AnalysisContext) -> list[Provider]:
    branches = [(condition and condition[ConfigurationInfo], choice) for condition, choice in ctx.attrs.branches]
    return [DefaultInfo(), ConditionalModifierInfo(branches = branches)]

_conditional_modifier = rule(
    impl = _impl,
    doc = "A modifier that depends on the configuration.",
    is_configuration_rule = True,
    attrs = {
        "branches": attrs.list(
            attrs.tuple(attrs.option(attrs.dep(providers = [ConfigurationInfo])), attrs.option(attrs.dep())),
            doc = "Pairs of a condition, or `None` for the default, and the modifier that it chooses.",
        ),
    },
)

def conditional_modifier(name: str, modifier: dict):
    """Makes a target of a dict such as `{"prelude//os:linux": "root//cc:gcc", "DEFAULT": None}`, to use as a modifier."""
    branches = []
    for condition, choice in branches_of(modifier):
        if isinstance(choice, dict):
            inner = "{}.{}".format(name, len(branches))
            conditional_modifier(inner, choice)
            choice = ":" + inner
        branches.append((condition, choice))
    _conditional_modifier(name = name, branches = branches, visibility = ["PUBLIC"])
