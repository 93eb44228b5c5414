# What the modifier files share.

MODIFIER_METADATA_KEY = "buck.cfg_modifiers"

# A conditional modifier. Each branch is a `ConfigurationInfo`, or `None` for the default, and what then applies.
ConditionalModifierInfo = provider(fields = {"branches": list})

def branches_of(modifier: dict) -> list[(str | None, typing.Any)]:
    """The conditions and modifiers of a dict such as `{"//os:linux": "//cc:gcc", "DEFAULT": "//cc:clang"}`."""
    return [(None if key == "DEFAULT" else key, value) for key, value in modifier.items() if key != "_type"]
