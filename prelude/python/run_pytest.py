"""Runs one file's share of what `uv run pytest` runs: run_pytest.py ENTRY.json [ARGUMENT...]

pytest is given no path, so that the project's settings and `conftest.py` files decide what it collects, as they do by hand.
"""

import gc
import os
import sys


def is_within(path, top):
    return os.path.join(path, "").startswith(os.path.join(top, ""))


def glob_without_looking(usual):
    """pytest seeks its first `conftest.py` files in the directories `test*`, and would look at every test file for that."""

    def glob(path, pattern, **options):
        if pattern != "test*" or sys._getframe(1).f_globals.get("__name__") != "_pytest.config":
            return usual(path, pattern, **options)
        with os.scandir(path) as entries:
            return [path / entry.name for entry in entries if entry.name.startswith("test") and entry.is_dir()]

    return glob


def narrowing_plugin(pytest, file, left_out):
    """Keeps pytest to `file`, or else away from `left_out`, before it has looked at any other file: a look counts as a read."""
    from pathlib import Path

    starts = []

    def is_wanted(path):
        path = os.path.abspath(path)
        if file is not None:
            return is_within(file, path)
        name = os.path.basename(path)
        if path in left_out:
            return False
        is_a_tools = name.startswith(".") or name.endswith(".egg-info")
        return any(is_within(start, path) or (is_within(path, start) and not is_a_tools) for start in starts or [os.getcwd()])

    class Narrowing:
        @pytest.hookimpl(hookwrapper=True)
        def pytest_load_initial_conftests(self, early_config, args):
            # bk runs the files side by side, and adds up their coverage.
            plugins = {getattr(plugin, "__name__", None) for plugin in early_config.pluginmanager.get_plugins()}
            args += ["-n0"] * ("xdist.plugin" in plugins) + ["--no-cov"] * ("pytest_cov.plugin" in plugins)
            # pytest-cov starts before those arguments are parsed.
            early_config.known_args_namespace.cov_source = []
            usual, Path.glob = Path.glob, glob_without_looking(Path.glob)
            yield
            Path.glob = usual

        @pytest.hookimpl(tryfirst=True)
        def pytest_cmdline_main(self, config):
            # The files' runs would overwrite each other's, and pytest empties `--basetemp` when it starts.
            for flag, option in [("--basetemp", "basetemp"), ("--junit", "xmlpath")]:
                if not any(word.startswith(flag) for word in sys.argv):
                    setattr(config.option, option, None)

        @pytest.hookimpl(tryfirst=True)
        def pytest_collection(self, session):
            # By now the plugins and the first `conftest.py` have imported most of what stays to the end.
            gc.collect()
            gc.freeze()
            gc.enable()
            config = session.config
            if not config.option.pyargs:
                starts.extend(os.path.abspath(arg.partition("::")[0]) for arg in config.args)
                config.args[:] = [arg for arg in config.args if is_wanted(arg.partition("::")[0])]

        if int(pytest.__version__.split(".")[0]) >= 7:

            @pytest.hookimpl(tryfirst=True)
            def pytest_ignore_collect(self, collection_path):
                return None if is_wanted(collection_path) else True

        else:

            @pytest.hookimpl(tryfirst=True)
            def pytest_ignore_collect(self, path):
                return None if is_wanted(str(path)) else True

    return Narrowing()


def keep_rewritten_modules(pytest, environment):
    """pytest compiles tests and plugins by itself, and has no hook for where their bytecode goes."""
    from _pytest.assertion import rewrite

    if not hasattr(rewrite, "_rewrite_test") or not hasattr(rewrite, "_read_pyc"):
        return
    usual = rewrite._rewrite_test

    def rewrite_test(path, config):
        if sys.dont_write_bytecode and environment.is_kept(str(path)):
            variant = "pytest %s %s" % (pytest.__version__, config.getini("enable_assertion_pass_hook"))
            return os.stat(path), environment.compiled(str(path), variant, lambda source: compile_rewritten(source, path, config))
        return usual(path, config)

    def compile_rewritten(source, path, config):
        tree = rewrite.ast.parse(source, filename=str(path))
        rewrite.rewrite_asserts(tree, source, str(path), config)
        return compile(tree, str(path), "exec", dont_inherit=True)

    rewrite._rewrite_test = rewrite_test
    rewrite._read_pyc = lambda *arguments, **options: None


def load_helper(name):
    """By its path, so that it hides no module of the project."""
    import importlib.util

    spec = importlib.util.spec_from_file_location("bk_" + name, os.path.join(os.path.dirname(os.path.abspath(__file__)), name + ".py"))
    helper = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(helper)
    return helper


def main():
    # Starting up makes many objects and little garbage, and pytest would look through them five times before it exits.
    gc.disable()
    scripts = os.path.join(sys.prefix, "bin")
    sys.path[0] = scripts
    import json
    import tempfile

    import _bk_environment as environment

    with open(sys.argv.pop(1), encoding="utf-8") as file:
        entry = json.load(file)
    if entry["without_pytest"]:
        return "the lock file has no pytest: run `%s`" % entry["without_pytest"]
    in_project = lambda path: os.path.normpath(os.path.join(environment.ROOT, path))
    events = load_helper("case_events")
    cases = events.Cases()
    if entry["is_measured"] and "BK_COVERAGE_DIRECTORY" in os.environ:
        load_helper("measure").start_in_project(environment.ROOT, os.environ["BK_COVERAGE_DIRECTORY"])
    import pytest

    gc.freeze()
    events.watch_pytest(cases)
    keep_rewritten_modules(pytest, environment)
    for name in ("PYTHONHOME", "PYTHONPATH"):
        paths = [in_project(path) for path in os.environ.pop(name, "").split(os.pathsep) if path]
        os.environ.update({name: os.pathsep.join(paths)} if paths else {})
    os.chdir(in_project(entry["directory"]))
    # By any other spelling of the directory, pytest would collect nothing, and that passes.
    as_collected = lambda path: os.path.abspath(os.path.relpath(in_project(path), in_project(entry["directory"])))
    plugin = narrowing_plugin(pytest, entry["file"] and as_collected(entry["file"]), set(map(as_collected, [*entry["left_out"], "buck-out"])))
    sys.argv[0] = os.path.join(scripts, "pytest")
    with tempfile.TemporaryDirectory() as caches:
        os.environ.update(PWD=os.getcwd(), VIRTUAL_ENV=sys.prefix, PATH=scripts + os.pathsep + os.environ.get("PATH", os.defpath))
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", os.path.join(caches, "hypothesis"))
        if "BK_TEST_VARIABLES" in os.environ:
            load_helper("variables_read").watch(os.environ.pop("BK_TEST_VARIABLES"))
        status = pytest.main(["-o", "cache_dir=" + os.path.join(caches, "pytest"), *sys.argv[1:]], [plugin])
    gc.freeze()
    # A file may hold only helpers, or the settings may leave all its cases out.
    return 0 if status == pytest.ExitCode.NO_TESTS_COLLECTED else int(status)


if __name__ == "__main__":
    sys.exit(main())
