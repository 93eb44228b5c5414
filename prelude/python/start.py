"""Starts a python_binary or python_test: start.py MODULE_TREE ENTRY.json [ARGUMENT...]"""

import os
import sys


def is_module_tree(path):
    return os.path.basename(path) == "__modules__"


def enter_tree(tree):
    """Lets this interpreter, and those that it starts, import the program's modules."""
    # The tree of a program that started this one holds nothing that this one has declared.
    inherited = os.environ.get("PYTHONPATH", "")
    others = [path for path in inherited.split(os.pathsep) if not is_module_tree(path)] if inherited else []
    os.environ["PYTHONPATH"] = os.pathsep.join([tree] + others)
    os.environ["PYTHONDONTWRITEBYTECODE"] = "1"
    sys.path.insert(0, tree)
    name_real_files(tree)

    # An old installed namespace package is imported at start-up, by its -nspkg.pth file, without the tree's part.
    for name, module in list(sys.modules.items()):
        is_namespace = hasattr(module, "__path__") and not getattr(module, "__file__", None)
        if is_namespace and os.path.isdir(os.path.join(tree, *name.split("."))):
            del sys.modules[name]


def name_real_files(tree):
    """Makes tracebacks and debuggers name each source, and not its link in the tree. `__file__` stays the link."""
    from importlib.machinery import SourceFileLoader

    compile_source = SourceFileLoader.source_to_code

    def source_to_code(loader, data, path, *args, **options):
        is_link = isinstance(path, str) and path.startswith(tree + os.sep)
        return compile_source(loader, data, os.path.realpath(path) if is_link else path, *args, **options)

    SourceFileLoader.source_to_code = source_to_code


def load_helpers(directory, tree, *names):
    import importlib.util

    before = set(sys.modules)
    helpers = []
    for name in names:
        spec = importlib.util.spec_from_file_location(name, os.path.join(directory, name + ".py"))
        helpers.append(importlib.util.module_from_spec(spec))
        spec.loader.exec_module(helpers[-1])

    # What only a helper needs, such as `ast`, must not hide a module of the tree.
    for name in set(sys.modules) - before:
        path = os.path.join(tree, name.split(".")[0])
        if os.path.exists(path + ".py") or os.path.exists(os.path.join(path, "__init__.py")):
            del sys.modules[name]
    return helpers


def main():
    here = os.path.dirname(os.path.realpath(__file__))
    sys.path[:] = [path for path in sys.path if path != here and not is_module_tree(path)]

    import importlib
    import json
    import runpy

    tree = os.path.abspath(sys.argv.pop(1))
    with open(sys.argv.pop(1), encoding="utf-8") as file:
        entry = json.load(file)

    if entry.get("is_measured") and "BK_COVERAGE_DIRECTORY" in os.environ:
        (measure,) = load_helpers(here, tree, "measure")
        measure.start(tree, os.environ["BK_COVERAGE_DIRECTORY"])
    if "tests" in entry or "test_main" in entry:
        runner, events = load_helpers(here, tree, "run_tests", "case_events")
        enter_tree(tree)
        sys.exit(runner.run(tree, entry, events))
    enter_tree(tree)
    if "function" in entry:
        module, _, name = entry["function"].rpartition(".")
        sys.exit(getattr(importlib.import_module(module), name)())
    runpy.run_module(entry["module"], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
