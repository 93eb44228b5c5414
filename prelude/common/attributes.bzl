# The attributes that every rule of the prelude has, beside those that bk itself gives to all rules.

def ignored_attrs(*names) -> dict[str, Attr]:
    """Attributes of Meta's rule that have no effect in ours. They take any value."""
    return {name: attrs.option(attrs.any(), default = None) for name in names}

COMMON_ATTRS = {
    "contacts": attrs.list(attrs.string(), default = []),
    "labels": attrs.list(attrs.string(), default = []),
    "licenses": attrs.list(attrs.source(), default = []),
} | ignored_attrs("default_host_platform", "has_content_based_path")

def toolchain_attr(name: str, provider) -> Attr:
    """A hidden attribute that holds `toolchains//:NAME`."""
    return attrs.default_only(attrs.toolchain_dep(default = "toolchains//:" + name, providers = [provider]))

def named_sources_attr() -> Attr:
    """A list of files, or a dict from a name to a file. Read it with `by_name`."""
    return attrs.named_set(attrs.source(allow_directory = True), default = [])

def by_name(sources: list[Artifact] | dict[str, Artifact]) -> dict[str, Artifact]:
    """Names each file of a list by its path in its package, or by the name that its rule gave it."""
    if isinstance(sources, dict):
        return sources
    named = {}
    for source in sources:
        other = named.setdefault(source.short_path, source)
        if other != source:
            fail("two files are named `{}`: {} and {}; use a dict to name them".format(source.short_path, other, source))
    return named

def outputs_of(dep: Dependency) -> list:
    """All that building `dep` makes."""
    return dep[DefaultInfo].default_outputs + dep[DefaultInfo].other_outputs
