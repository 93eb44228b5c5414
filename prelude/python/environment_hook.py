"""Runs whenever an interpreter starts in one of bk's environments. link_environment.py adds the call of `start`.

Python would write bytecode beside the sources and into bk's outputs, and would trust it by a file's size and its time in
whole seconds. Here it is kept in one directory of buck-out, and is used only for the very text that it was made from.
bk does not count what a command reads in a `__pycache__`.
"""

import marshal
import os
import sys
from _frozen_importlib_external import MAGIC_NUMBER, PathFinder, SourceFileLoader
from _imp import source_hash

ROOT = CACHE = SCRATCH = None


def start(environment, generated):
    """`environment` leads from the project's root to here. `generated` are the paths that build backends have made."""
    global ROOT, CACHE, SCRATCH
    parts = environment.split("/")
    ROOT = os.path.abspath(os.path.join(sys.prefix, *[".."] * len(parts)))
    CACHE, SCRATCH = (os.path.join(ROOT, *parts[:2], name, "") for name in ("__pycache__", "tmp"))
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


def is_kept(path):
    return path.startswith(os.path.join(ROOT, "")) and not path.startswith(SCRATCH)


def compiled(path, variant, compile_source):
    """The code that `compile_source` makes of a file's bytes. `variant` says in what way."""
    with open(path, "rb") as file:
        source = file.read()
    entry = CACHE + source_hash(sys.flags.optimize, MAGIC_NUMBER + os.fsencode("%s\0%s" % (variant, path))).hex()
    stamp = source_hash(0, source)
    try:
        with open(entry, "rb") as file:
            if file.read(len(stamp)) == stamp:
                return marshal.loads(file.read())
    except (OSError, EOFError, ValueError):
        pass
    code = compile_source(source)
    # The sandbox has no such directory.
    try:
        if os.path.isdir(SCRATCH):
            os.makedirs(CACHE, exist_ok=True)
            partial = "%s.%d.%d" % (entry, os.getpid(), id(code))
            with open(partial, "wb") as file:
                file.write(stamp + marshal.dumps(code))
            os.replace(partial, entry)
    except OSError:
        pass
    return code


class GeneratedModules:
    """Finds them as if they lay among the sources, and before any that `uv sync` has left there."""

    def __init__(self, paths):
        modules = [path for path in paths if path.endswith((".py", ".so"))]
        self.modules = {os.path.join(ROOT, os.path.dirname(path), os.path.basename(path).partition(".")[0]) for path in modules}

    def find_spec(self, name, path=None, target=None):
        for folder in sys.path if path is None else path:
            module = os.path.join(folder, name.rpartition(".")[2])
            is_new_package = os.path.join(module, "__init__") in self.modules and not os.path.isdir(module)
            if module in self.modules or is_new_package:
                return PathFinder.find_spec(name, [os.path.join(sys.prefix, "generated", os.path.relpath(folder, ROOT))])
        return None
