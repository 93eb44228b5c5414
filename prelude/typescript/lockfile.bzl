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
    """Whether each dependency is required. npm can be told to leave out peers."""
    kinds = {"peerDependencies": False, "dependencies": True, "optionalDependencies": False}
    if dev and not is_installed(path):
        kinds = kinds | {"devDependencies": True}
    return {name: required for kind, required in kinds.items() for name in entry.get(kind, {})}

def is_installed(path: str) -> bool:
    """False for the project itself and its workspaces."""
    return "node_modules" in path.split("/")

def package_name(path: str, entry: dict) -> str:
    return entry.get("name") or path.rpartition("node_modules/")[2]

def choose_packages(file: str, lock, names: list[str] | None, dev: bool, platform: dict[str, str]) -> dict[str, dict]:
    """The entries, by path, of `names` or else of all the project's dependencies, and of all that those need."""
    entries = lock.get("packages") if isinstance(lock, dict) else None
    if entries == None:
        fail("{} has no `packages`; `npm install --lockfile-version=3` writes the format that bk reads".format(file))
    own = [path for path in entries if not is_installed(path)]
    if names == None:
        queue = own + [path for path, entry in entries.items() if entry.get("link") and path.count("node_modules/") == 1]
    else:
        queue = []
        for name in names:
            found = [path for path in [_resolve(entries, importer, name) for importer in own] if path]
            if not found:
                fail("{} has no package `{}`".format(file, name))
            queue += found

    queue = list({path: None for path in queue})
    chosen = {path: entries[path] for path in queue}
    for at in range(len(entries)):
        if at == len(queue):
            break
        importer = queue[at]
        for path in _needed_by(file, entries, importer, dev, platform):
            if path not in chosen:
                chosen[path] = entries[path]
                queue.append(path)
    for path in chosen:
        if is_installed(path) and [part for part in path.split("/") if part in ("", ".", "..")]:
            fail("{}: `{}` is not a path inside the project".format(file, path))
    return {path: chosen[path] for path in sorted(chosen) if is_installed(path)}

def _needed_by(file: str, entries: dict, importer: str, dev: bool, platform: dict[str, str]) -> list[str]:
    entry = entries[importer]
    if entry.get("link"):
        return [entry["resolved"]] if entry.get("resolved") in entries else []
    needed = []
    for name, required in _requirements(importer, entry, dev).items():
        path = _resolve(entries, importer, name)
        unfit = [key for key, actual in platform.items() if path and not _fits(entries[path].get(key), actual)]
        if path and not unfit:
            needed.append(path)
        elif required and path:
            fail("{}: `{}` needs the {} {}, but this is {}".format(file, path, unfit[0], entries[path][unfit[0]], platform[unfit[0]]))
        elif required:
            fail("{}: `{}` needs `{}`, which is not locked; run `npm install`".format(file, importer or "the project", name))
    return needed

def comes_inside_another(chosen: dict[str, dict], path: str) -> bool:
    """Whether another package's tarball holds it. What the project itself bundles is `inBundle` too, but must be fetched."""
    parts = path.split("/")
    above = [chosen.get("/".join(parts[:length])) for length in range(1, len(parts))]
    return chosen[path].get("inBundle", False) and any([entry and entry.get("bundleDependencies") for entry in above])
