# BenchOptions by platform: merging, grouping and inverting dicts.

DEFAULTS = {"opt": "0", "debug": "full", "lto": "off", "pic": "yes", "std": "c++20", "sanitizer": "none"}
PLATFORMS = {
    "linux": {"linker": "lld", "libc": "glibc"},
    "macos": {"linker": "ld64", "min_version": "13.0"},
    "windows": {"linker": "link", "pic": "no", "runtime": "dynamic"},
}
MODES = {"dev": {"sanitizer": "address"}, "release": {"opt": "3", "debug": "lines", "lto": "thin"}}
HEADERS = ["dir%d/header%d.h" % (index % 7, index) for index in range(40)]

def merge(*layers):
    merged = {}
    for layer in layers:
        merged.update(layer)
    return merged

def changed_from(base, settings):
    changed = {}
    for key, value in settings.items():
        if base.get(key) != value:
            changed[key] = value
    return changed

def settings_by_condition(overrides):
    branches = {}
    for platform, platform_settings in PLATFORMS.items():
        for mode in MODES:
            settings = merge(DEFAULTS, platform_settings, MODES[mode]) | overrides
            if settings["sanitizer"] == "none":
                settings.pop("sanitizer")
            branches[(platform, mode)] = changed_from(DEFAULTS, settings)
    return branches

def conditions_by_key(branches):
    conditions = {}
    for condition, settings in branches.items():
        for key in settings:
            conditions.setdefault(key, []).append(condition)
    return conditions

def header_map(number):
    owners = {}
    counts = {}
    for index, header in enumerate(HEADERS):
        owner = (number + index) % 5
        if header not in owners:
            owners[header] = owner
        counts[owner] = counts.get(owner, 0) + 1
    return owners, counts

def main(size):
    total = 0
    conditions = {}
    for number in range(size):
        conditions = conditions_by_key(settings_by_condition({"std": "c++17"} if number % 3 else {"version": number}))
        owners, counts = header_map(number)
        total += len(conditions) + len(conditions["linker"]) + owners[HEADERS[number % 40]] + counts[0]
    return [total, conditions]
