# Annotated functions over records and enums, as in a typed prelude.

LinkStyle = enum("static", "static_pic", "shared")
Artifact = record(path = str, is_source = field(bool, False))
Linkable = record(
    name = str,
    style = LinkStyle,
    objects = list[Artifact],
    flags = field(list[str], []),
    soname = field(str | None, None),
)
LinkInfo = record(linkables = list[Linkable], by_name = dict[str, Linkable])

def as_artifact(value: str | Artifact) -> Artifact:
    if isinstance(value, Artifact):
        return value
    return Artifact(path = value, is_source = True)

def as_list(value: typing.Any) -> list:
    if value == None:
        return []
    if type(value) == type(""):
        return [value]
    return list(value) if isinstance(value, tuple) else value

def linkable(name: str, style: LinkStyle, inputs: list[str | Artifact], flags: str | list[str] | tuple | None = None) -> Linkable:
    return Linkable(
        name = name,
        style = style,
        objects = [as_artifact(input) for input in inputs],
        flags = as_list(flags),
        soname = "lib" + name + ".so" if style == LinkStyle("shared") else None,
    )

def merge(own: Linkable, deps: list[LinkInfo]) -> LinkInfo:
    by_name = {own.name: own}
    for dep in deps:
        by_name.update(dep.by_name)
    return LinkInfo(linkables = by_name.values(), by_name = by_name)

def arguments(item: Linkable, whole: bool = False) -> list[str]:
    if item.soname != None:
        return [item.soname]
    return (["--whole-archive"] if whole else []) + item.flags + [object.path for object in item.objects]

def link_line(info: LinkInfo, keep: typing.Callable) -> list[str]:
    line = []
    for item in info.linkables:
        if keep(item):
            line.extend(arguments(item, whole = item.style.value == "static_pic"))
    return line

def main(size: int) -> list:
    total = 0
    line = []
    for number in range(size):
        infos = []
        for index, name in enumerate(["base", "log", "net", "rpc", "app"]):
            flags = [None, "-lm", ["-ldl", "-lrt"], ("-pthread",)][(number + index) % 4]
            own = linkable(name, LinkStyle[(number + index) % 3], ["start.o", Artifact(path = name + ".o")], flags)
            infos.append(merge(own, infos[-2:]))
        line = link_line(infos[-1], lambda item: item.name != "log")
        total += len(line)
    return [total, line]
