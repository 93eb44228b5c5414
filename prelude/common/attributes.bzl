# The attributes that every rule of the prelude has, beside those that bk itself gives to all rules.

# The usual kinds of attribute that a target may leave out. Each takes its doc, as in `optional.deps("What it links.")`.
optional = struct(
    arg = lambda doc: attrs.option(attrs.arg(), default = None, doc = doc),
    args = lambda doc: attrs.list(attrs.arg(), default = [], doc = doc),
    deps = lambda doc: attrs.list(attrs.dep(), default = [], doc = doc),
    env = lambda doc: attrs.dict(attrs.string(), attrs.arg(), default = {}, doc = doc),
    file = lambda doc: attrs.option(attrs.source(), default = None, doc = doc),
    files = lambda doc: attrs.list(attrs.source(), default = [], doc = doc),
    flag = lambda doc: attrs.bool(default = False, doc = doc),
    # A list of files, or a dict from a name to a file. Read it with `by_name`.
    named_files = lambda doc: attrs.named_set(attrs.source(allow_directory = True), default = [], doc = doc),
    # Files and directories.
    paths = lambda doc: attrs.list(attrs.source(allow_directory = True), default = [], doc = doc),
    string = lambda doc: attrs.option(attrs.string(), default = None, doc = doc),
    string_dict = lambda doc: attrs.dict(attrs.string(), attrs.string(), default = {}, doc = doc),
    strings = lambda doc: attrs.list(attrs.string(), default = [], doc = doc),
)

_IGNORED = attrs.option(attrs.any(), default = None, doc = "No effect.")

def ignored_attrs(*names) -> dict[str, Attr]:
    """Attributes of Meta's rule that have no effect in ours. They take any value."""
    return {name: _IGNORED for name in names}

COMMON_ATTRS = {
    "contacts": optional.strings("Whom to ask about the target, for queries."),
    "labels": optional.strings("Words for queries, and for choosing tests."),
    "licenses": optional.files("License files, for queries."),
} | ignored_attrs("default_host_platform", "has_content_based_path")

def toolchain_attr(name: str, provider) -> Attr:
    """A hidden attribute that holds `toolchains//:NAME`."""
    return attrs.default_only(attrs.toolchain_dep(default = "toolchains//:" + name, providers = [provider]))

def named_sources_attr() -> Attr:
    """`optional.named_files` without a doc."""
    return optional.named_files("")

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
