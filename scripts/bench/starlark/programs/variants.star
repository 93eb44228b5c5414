# One library in many variants: enums as keys and in conditions, records passed through small annotated functions.

Linkage = enum("static", "pic", "shared")
Emit = enum("check", "metadata", "link")
Params = record(linkage = Linkage, emit = Emit, is_test = bool)
Dep = record(name = str, alias = field([str, None], None), outputs = dict[Emit, str])

def _letters(params: Params) -> str:
    linkage = {Linkage("static"): "T", Linkage("pic"): "P", Linkage("shared"): "H"}[params.linkage]
    emit = {Emit("check"): "c", Emit("metadata"): "m", Emit("link"): "l"}[params.emit]
    return linkage + emit + ("t" if params.is_test else "")

def _needed(emit: Emit) -> Emit:
    return Emit("metadata") if emit == Emit("check") else emit

def _extern(dep: Dep, emit: Emit, prefix: str | None = None) -> list[str]:
    return ["--extern", prefix or "", dep.alias or dep.name, dep.outputs[_needed(emit)]]

def _command(name: str, deps: list[Dep], params: Params, known: dict) -> list[str]:
    key = (params.linkage, _needed(params.emit), params.is_test)
    if key not in known:
        known[key] = [arg for dep in deps for arg in _extern(dep, emit = params.emit)]
    command = ["--out={}/{}".format(_letters(params), name)]
    if params.linkage != Linkage("static") and params.emit == Emit("link"):
        command.append("-fPIC")
    return command + known[key]

def main(size):
    deps = [
        Dep(name = "dep%d" % index, alias = "other" if index == 3 else None, outputs = {emit: emit.value for emit in Emit})
        for index in range(6)
    ]
    total = 0
    command = []
    for number in range(size):
        known = {}
        for linkage in Linkage:
            for emit in Emit:
                params = Params(linkage = linkage, emit = emit, is_test = number % 4 == 0)
                command = _command("lib%d" % number, deps, params, known)
                total += len(command)
    return [total, command]
