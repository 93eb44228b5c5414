# Lists of sources: filtering, pairing, flattening and sorting them.

EXTENSIONS = [".cpp", ".h", "_test.cpp", ".py", ".md"]
FILES = ["%s/file%d%s" % (["core", "net", "ui"][index % 3], index * 7 % 30, EXTENSIONS[index % 5]) for index in range(30)]
ARCHITECTURES = ["arm64", "x86_64"]

def flatten(lists):
    return [item for items in lists for item in items]

def unique(items):
    return {item: None for item in items}.keys()

def plan(number):
    excluded = FILES[number % 30:][:3]
    files = [file for file in FILES if file not in excluded]
    tests = [file for file in files if file.endswith("_test.cpp")]
    srcs = [file for file in files if file.endswith(".cpp") and file not in tests]
    headers = {file.split("/")[-1]: file for file in files if file.endswith(".h")}
    objects = [(architecture, src) for architecture in ARCHITECTURES for src in srcs]
    include_flags = flatten([["-I", folder] for folder in unique([file.split("/")[0] for file in headers.values()])])
    shards = [[test for index, test in enumerate(tests) if index % 2 == shard] for shard in range(2)]
    return {
        "has_python": any([file.endswith(".py") for file in files]),
        "include_flags": include_flags,
        "longest_first": sorted(srcs, key = lambda src: -len(src)),
        "objects": [src for architecture, src in objects if architecture != "arm64" or not src.startswith("ui/")],
        "pairs": [list(pair) for pair in zip(sorted(srcs), sorted(headers))],
        "shards": shards,
    }

def main(size):
    total = 0
    result = {}
    for number in range(size):
        result = plan(number)
        for value in result.values():
            total += len(value) if type(value) == "list" else int(value)
    return [total, result]
