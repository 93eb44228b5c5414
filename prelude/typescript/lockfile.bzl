# Chooses the packages of a package-lock.json that an installation needs.

def _fits(allowed: list[str] | str | None, actual: str) -> bool:
    names = [allowed] if isinstance(allowed, str) else allowed or []
    wanted = [name for name in names if not name.startswith("!")]
    return "!" + actual not in names and (not wanted or actual in wanted or "any" in wanted)

def _resolve(entries: dict, importer: str, name: str) -> str | None:
    """The path at which Node would find the package."""
    parts = importer.split("/") if importer else []
    for length in range(len(parts), -1, -1):
        path = "/".join(parts[:length] + ["node_modules", name])
        if path in entries:
            return path
    return None

def _requirements(path: str, entry: dict, dev: bool) -> dict[str, bool]:
    """Whether each dependency is required. npm can be told to leave out peers, and need not lock what a tarball bundles."""
    kinds = {"peerDependencies": False, "dependencies": True, "optionalDependencies": False}
    if dev and not _is_installed(path):
        kinds = kinds | {"devDependencies": True}
    bundled = entry.get("bundleDependencies") or [] if _is_installed(path) else []
    is_sure = not entry.get("isBare") and bundled != True and not (entry.get("inBundle") and not entry.get("resolved"))
    return {name: required and is_sure and name not in bundled for kind, required in kinds.items() for name in entry.get(kind) or {}}

def _is_installed(path: str) -> bool:
    """False for the project itself, and for the folders that it links to."""
    return regex_match("(^|/)node_modules/(@[^/]*/)?[^/]*$", path)

def _is_outside(path: str) -> bool:
    """npm installs nothing for such a folder."""
    return path == ".." or path.startswith("../")

def package_name(path: str, entry: dict) -> str:
    return entry.get("name") or path.rpartition("node_modules/")[2]

def _unusable(entries: dict, platform: dict[str, str]) -> dict[str, str]:
    """The packages for another platform and those that require one, each with the reason."""
    reasons, required_by = {}, {}
    for path, entry in entries.items():
        for key, actual in platform.items() if _is_installed(path) else []:
            if not _fits(entry.get(key), actual):
                reasons.setdefault(path, "`{}` needs the {} {}, but this is {}".format(path, key, entry[key], actual))
        for name, required in _requirements(path, entry, False).items() if _is_installed(path) else []:
            if required:
                required_by.setdefault(_resolve(entries, path, name), []).append(path)
    queue = list(reasons)
    for at in range(len(entries)):
        if at == len(queue):
            break
        for importer in required_by.get(queue[at], []):
            if importer not in reasons:
                reasons[importer] = reasons[queue[at]]
                queue.append(importer)
    return reasons

def choose_packages(file: str, entries: dict, names: list[str] | None, dev: bool, platform: dict[str, str]) -> dict[str, dict]:
    """The entries, by path, of `names` or else of all the project's dependencies, and of all that those need."""

    # npm leaves a former workspace in the lock, as `extraneous`.
    entries = {path: entry for path, entry in entries.items() if not _is_outside(path) and not entry.get("extraneous")}
    own = [path for path in entries if "node_modules" not in path.split("/")]
    if names == None:
        queue = own + [path for path, entry in entries.items() if entry.get("link") and path.count("node_modules/") == 1]
    else:
        queue = []
        for name in names:
            found = [path for path in [_resolve(entries, importer, name) for importer in own] if path]
            if not found:
                fail("{} has no package `{}`".format(file, name))
            queue += found

    unusable = _unusable(entries, platform)
    queue = list({path: None for path in queue})
    chosen = {path: entries[path] for path in queue}
    for at in range(len(entries)):
        if at == len(queue):
            break
        for path in _needed_by(file, entries, queue[at], dev, unusable):
            if path not in chosen:
                chosen[path] = entries[path]
                queue.append(path)
    for path in chosen:
        if "node_modules" in path and [part for part in path.split("/") if part in ("", ".", "..")]:
            fail("{}: `{}` is not a path inside the project".format(file, path))
    return {path: chosen[path] for path in sorted(chosen) if _is_installed(path)}

def _needed_by(file: str, entries: dict, importer: str, dev: bool, unusable: dict[str, str]) -> list[str]:
    entry = entries[importer]
    if entry.get("link"):
        return [entry["resolved"]] if entry.get("resolved") in entries else []
    needed = []
    for name, required in _requirements(importer, entry, dev).items():
        path = _resolve(entries, importer, name)
        if path and path not in unusable:
            needed.append(path)
        elif required and path and not entries[path].get("optional"):
            fail("{}: {}".format(file, unusable[path]))
        elif required and not path:
            fail("{}: `{}` needs `{}`, which is not locked; run `npm install`".format(file, importer or "the project", name))
    return needed

def comes_inside_another(chosen: dict[str, dict], path: str) -> bool:
    """Whether another package's tarball holds it. What the project itself bundles is `inBundle` too, but must be fetched."""
    parts = path.split("/")
    above = [chosen.get("/".join(parts[:length])) for length in range(1, len(parts))]
    return chosen[path].get("inBundle", False) and any([entry and entry.get("bundleDependencies") for entry in above])
