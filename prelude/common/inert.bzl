# Toolchains that Buck2 projects declare and that bk's rules have no use for.

load(":attributes.bzl", "COMMON_ATTRS", "ignored_attrs")

def inert_toolchain(*attribute_names):
    """A toolchain rule that has no effect, and takes any value for the attributes named."""
    ignored = ignored_attrs(*attribute_names)
    return rule(
        impl = lambda _ctx: [DefaultInfo()],
        doc = "A toolchain that Buck2 projects declare. It has no effect in bk's prelude.",
        attrs = COMMON_ATTRS | ignored,
        is_toolchain_rule = True,
    )
