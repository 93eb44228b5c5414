"""Runs whenever an interpreter starts in one of bk's environments. link_environment.py adds the call of `start`.

Python would write bytecode beside the sources and into bk's outputs, and would trust it by a file's size and its time in
whole seconds. Here it is kept in one directory of buck-out, and is used only for the very text that it was made from.
bk does not count what a command reads in a `__pycache__`.

A test may import a module while it has a mock in place of `open` or of a function of `os`. So after the start, this uses
only what Python's own importer does.
"""

import marshal
import sys
from _frozen_importlib_external import MAGIC_NUMBER, PathFinder, SourceFileLoader, _path_isdir
from _imp import source_hash
from os.path import abspath

ROOT = CACHE = SCRATCH = None
FILES = SourceFileLoader("", "")


def start(environment, generated):
    """`environment` leads from the project's root to here. `generated` are the paths that build backends have made."""
    global ROOT, CACHE, SCRATCH
    parts = environment.split("/")
    ROOT = whole(sys.prefix + "/.." * len(parts)) or "/"
    CACHE, SCRATCH = ("/".join([ROOT, *parts[:2], name, ""]) for name in ("__pycache__", "tmp"))
    sys.dont_write_bytecode = True
    usual = SourceFileLoader.get_code

    def get_code(loader, name):
        path = loader.get_filename(name)
        # A subclass may change the code, as typeguard's does.
        if type(loader) is not SourceFileLoader or not is_kept(path):
            return usual(loader, name)
        return compiled(path, "", lambda source: loader.source_to_code(source, path))

    SourceFileLoader.get_code = get_code
    if generated:
        sys.meta_path.insert(0, GeneratedModules(generated))


def whole(path):
    """Ready for a slash to follow. A remote worker may have the project at `/`, where paths come to begin with two."""
    return ("/" + abspath(path).lstrip("/")).rstrip("/")


def is_kept(path):
    return path.startswith(ROOT + "/") and not path.startswith(SCRATCH)


def compiled(path, variant, compile_source):
    """The code that `compile_source` makes of a file's bytes. `variant` says in what way."""
    source = FILES.get_data(path)
    name = ("%s\0%s" % (variant, path)).encode("utf-8", "surrogateescape")
    entry = CACHE + source_hash(sys.flags.optimize, MAGIC_NUMBER + name).hex()
    stamp = source_hash(0, source)
    try:
        kept = FILES.get_data(entry)
        if kept.startswith(stamp):
            return marshal.loads(memoryview(kept)[len(stamp) :])
    except (OSError, EOFError, ValueError):
        pass
    code = compile_source(source)
    # The sandbox has no such directory.
    if _path_isdir(SCRATCH):
        FILES.set_data(entry, stamp + marshal.dumps(code))
    return code


class GeneratedModules:
    """Finds them as if they lay among the sources, and before any that `uv sync` has left there."""

    def __init__(self, paths):
        places = [("/" + path).rpartition("/") for path in paths if path.endswith((".py", ".so"))]
        self.top = whole(ROOT)
        self.modules = {self.top + folder + "/" + name.partition(".")[0] for folder, _, name in places}
        self.names = {part for module in self.modules for part in module.split("/")[-2:]}

    def find_spec(self, name, path=None, target=None):
        last = name.rpartition(".")[2]
        for written in (sys.path if path is None else path) if last in self.names else []:
            # Tests often put `tests/..` on the path.
            folder = whole(written)
            module = folder + "/" + last
            is_new_package = module + "/__init__" in self.modules and not _path_isdir(module)
            if module in self.modules or is_new_package:
                return PathFinder.find_spec(name, [sys.prefix + "/generated" + folder[len(self.top) :]])
        return None
