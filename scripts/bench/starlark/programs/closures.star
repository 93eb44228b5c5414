# What each library passes up to those that use it: dicts of all that is below it, keyed by records, merged and sorted out.

Kind = enum("metadata", "link")
Output = record(library = str, kind = Kind, is_generated = bool)

LIBRARIES = 60

def closure_of(name: str, deps: list, kind: Kind) -> dict[Output, str]:
    closure = {}
    for dep in deps:
        closure.update(dep[kind])
    closure[Output(library = name, kind = kind, is_generated = len(deps) == 2)] = name
    return closure

def search_path(closure: dict[Output, str]) -> dict[str, Output]:
    plain = {}
    for output, name in closure.items():
        if not output.is_generated:
            plain[output] = name
    return {output.library: output for output in plain}

def main(size):
    total = 0
    last = {}
    for seed in range(size):
        libraries = []
        for index in range(LIBRARIES):
            deps = [libraries[(seed + index * step) % index] for step in [3, 5, 7][:index]] + libraries[-1:]
            libraries.append({kind: closure_of("lib%d" % index, deps[index % 3:], kind) for kind in Kind})
            last = search_path(libraries[-1][Kind("link")])
            total += len(last)
    return [total, last.keys()]
