"""Compiles the packages of a standalone program: standalone_bytecode.py ENVIRONMENT OUT

OUT is laid over the environment's `lib`. Each file holds its source's hash and no time, so it is the same in every checkout
and stays valid when it is copied.
"""

import os
import py_compile
import sys
import warnings


def main(environment, out):
    warnings.simplefilter("ignore")
    os.makedirs(out)
    lib = os.path.join(environment, "lib")
    # What was compiled earlier can change the bytes, so the order is fixed.
    for folder, _, names in sorted(os.walk(lib)):
        below = os.path.relpath(folder, lib)
        for name in sorted(name for name in names if name.endswith(".py")):
            cached = os.path.join(below, "__pycache__", "%s.%s.pyc" % (name[:-3], sys.implementation.cache_tag))
            try:
                py_compile.compile(
                    os.path.join(folder, name),
                    cfile=os.path.join(out, cached),
                    dfile=os.path.join(below, name),
                    doraise=True,
                    optimize=0,
                    invalidation_mode=py_compile.PycInvalidationMode.CHECKED_HASH,
                )
            except py_compile.PyCompileError:
                pass  # Packages hold templates, and files for other versions of Python.


if __name__ == "__main__":
    main(*sys.argv[1:])
