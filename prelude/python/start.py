"""Starts a python_binary or python_test: start.py MODULE_TREE ENTRY.json [ARGUMENT...]"""

import os
import sys


def run_tests(modules):
    import unittest

    class Loader(unittest.TestLoader):
        def loadTestsFromNames(self, names, module=None):
            # Names are absolute, where unittest.main would look them up in this file.
            return super().loadTestsFromNames(names)

    result = unittest.main(defaultTest=modules, testLoader=Loader(), exit=False).result
    if not result.wasSuccessful():
        return 1
    return 0 if result.testsRun or result.skipped else "no tests were found in: " + ", ".join(modules)


def main():
    import importlib
    import json
    import runpy

    tree = os.path.abspath(sys.argv.pop(1))
    with open(sys.argv.pop(1), encoding="utf-8") as file:
        entry = json.load(file)
    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [tree] + [path for path in sys.path if path != here]

    if "tests" in entry:
        sys.exit(run_tests(entry["tests"]))
    if "function" in entry:
        module, _, name = entry["function"].rpartition(".")
        sys.exit(getattr(importlib.import_module(module), name)())
    runpy.run_module(entry["module"], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
