# Reads a lock file of any version as the `packages` of version 3: an entry for each path.

def is_from_git(url: str) -> bool:
    return regex_match("^(git(\\+[a-z]+)?|github|gitlab|bitbucket|gist):", url)

def _is_folder(url: str) -> bool:
    return url.startswith("file:") and not regex_match("(?i)\\.(tgz|tar\\.gz|tar)$", url)

def entries_of(file: str, lock) -> dict[str, dict]:
    if not isinstance(lock, dict) or "packages" not in lock and lock.get("lockfileVersion", 1) != 1 and "dependencies" not in lock:
        fail("{} has no `packages`, so it is not a lock file of npm; run `npm install`".format(file))
    entries = lock["packages"] if "packages" in lock else _from_version_1(lock)
    if not isinstance(entries, dict) or not all([isinstance(entry, dict) for entry in entries.values()]):
        fail("{}: `packages` is not as npm writes it; run `npm install`".format(file))

    # With `install-links`, npm copies a folder. Here it is a link all the same, so the library that builds it is used.
    return {
        path: entry | {"link": True, "resolved": entry["resolved"].removeprefix("file:")} if _is_folder(entry.get("resolved") or "") else entry
        for path, entry in entries.items()
    }

def _from_version_1(lock: dict) -> dict[str, dict]:
    """It does not say what the project itself asks for, so that is taken to be all at the top."""
    top = lock.get("dependencies") or {}
    entries = {"": {
        "dependencies": [name for name, old in top.items() if not old.get("dev")],
        "devDependencies": [name for name, old in top.items() if old.get("dev")],
    }}
    _add_nested(entries, "", top)
    return entries

def _add_nested(entries: dict, parent: str, nested: dict):
    for name, old in nested.items():
        path = (parent + "/" if parent else "") + "node_modules/" + name
        inside = old.get("dependencies") or {}

        # `isBare`: only the package's own package.json has its programs and platforms, and says what is optional.
        entry = {
            "bundleDependencies": [each for each in inside if inside[each].get("bundled")] if not old.get("bundled") else [],
            "dependencies": list(old.get("requires") or {}) + [each for each in inside if old.get("dev") or not inside[each].get("dev")],
            "inBundle": old.get("bundled", False),
            "isBare": True,
        } | {key: old[key] for key in ("integrity", "optional", "resolved") if old.get(key)}

        # `version` is also where a package comes from, unless that is the registry.
        version = old.get("version", "")
        if _is_folder(version):
            entries[path] = {"link": True, "resolved": version.removeprefix("file:")}
            path = entries[path]["resolved"]
        elif version.startswith("npm:"):
            real_name, _, number = version.removeprefix("npm:").rpartition("@")
            entry |= {"name": real_name, "version": number}
        else:
            entry |= {"resolved": version} if ":" in version else {"version": version}
        entries[path] = entry
        _add_nested(entries, path, inside)
