"""Runs a python_test, so that a test which did not run never passes. Each run_ function returns a value for sys.exit."""

import ast
import importlib
import importlib.util
import inspect
import os
import re
import runpy
import sys
import unittest

IMPORTS_PYTEST = re.compile(rb"^(\xef\xbb\xbf)?[ \t]*(import|from)[ \t]+([\w.]+,[ \t]*)*pytest\b", re.MULTILINE)
# Unlike `pytest.raises`, these work only when pytest runs the test.
NEEDS_PYTEST = re.compile(rb"pytest\.(mark\.)?(fixture|usefixtures|skip|importorskip|xfail)")
# Of pytest, and since Python 3.12 of unittest.
NO_TESTS_EXIT_CODE = 5
# unittest leaves the frames of a module with this name out of its tracebacks.
__unittest = True


class Sources:
    """What the text of the test's modules says. pytest must be the first to import them, to rewrite their asserts."""

    def __init__(self, tree, modules):
        self.texts = [read_module(tree, name) for name in modules]
        self.statements = [statement for text in self.texts for statement in statements_of(text)]
        self.used = names_in(self.statements)
        self.used_by_classes = names_in(each for each in self.statements if isinstance(each, ast.ClassDef))

    def import_pytest(self):
        return any(map(IMPORTS_PYTEST.search, self.texts))

    def are_all_unittest(self):
        """pytest would run them too, but has other arguments and no `load_tests`."""
        has_cases = any(name.endswith(("TestCase", "DocTestSuite")) for name in self.used)
        return has_cases and not any(map(NEEDS_PYTEST.search, self.texts)) and not any(map(self.is_plain_test, self.statements))

    def is_plain_test(self, statement):
        if isinstance(statement, ast.ClassDef):
            return statement.name.startswith("Test") and names_in(statement.bases) <= {"object"} and statement.name not in self.used
        is_function = isinstance(statement, (ast.FunctionDef, ast.AsyncFunctionDef))
        return is_function and statement.name.startswith("test") and statement.name not in self.used

    def is_helper(self, name, value, module_name):
        """Whether something that is named like a test, such as `test_round_trip(value)`, is there for the tests to call."""
        if name not in self.used:
            return False
        if value.__module__ != module_name or needs_arguments(value):
            return True
        if inspect.isclass(value):
            return False
        starts_unittest = {"unittest", "main"} <= set(value.__code__.co_names)
        return name in self.used_by_classes or inspect.isgeneratorfunction(value) or starts_unittest


def read_module(tree, module):
    if not os.path.isfile(file_of(tree, module)):
        return b""
    with open(file_of(tree, module), "rb") as file:
        return file.read()


def statements_of(text):
    try:
        return ast.parse(text).body
    except (SyntaxError, ValueError):
        # The import reports it.
        return []


def names_in(statements):
    nodes = [node for statement in statements for node in ast.walk(statement)]
    members = [node for node in nodes if isinstance(node, ast.Attribute) and getattr(node.value, "id", "self") != "self"]
    return {node.id for node in nodes if isinstance(node, ast.Name)} | {node.attr for node in members}


def is_test_function(name, value, module_name):
    if not name.startswith("test") or not inspect.isfunction(value) or not getattr(value, "__test__", True):
        return False
    # With parameters, `testing_server(port)` or an imported `test_connection(host)` is a helper.
    return not needs_arguments(value) or (name.startswith("test_") and value.__module__ == module_name)


def is_plain_test_class(name, value):
    if not name.startswith("Test") or not inspect.isclass(value) or issubclass(value, unittest.TestCase):
        return False
    return getattr(value, "__test__", True) and not is_mixed_into_test_case(value)


def is_mixed_into_test_case(base):
    return any(issubclass(each, unittest.TestCase) or is_mixed_into_test_case(each) for each in type.__subclasses__(base))


def needs_arguments(function):
    try:
        # A decorator such as mock.patch supplies the arguments of the function that it wraps.
        inspect.signature(function, follow_wrapped=False).bind()
        return False
    except (TypeError, ValueError):
        return True


def call(function):
    if needs_arguments(function):
        raise TypeError(
            "%s takes arguments, and only pytest has fixtures to give it: see `framework`" % function.__name__
        )
    result = function()
    if inspect.iscoroutine(result):
        import asyncio

        asyncio.run(result)
    elif inspect.isgenerator(result) or inspect.isasyncgen(result):
        raise TypeError("%s has a `yield`, so calling it runs nothing" % function.__name__)


def call_hook(owner, name, argument):
    """Calls one of pytest's set-up functions, which may or may not take what is being set up."""
    hook = getattr(owner, name, None)
    if hook is not None:
        hook(*([argument] if needs_arguments(hook) else []))


def case_class(module, class_name, names, holder, make_owner, kind):
    """A TestCase with a method for each of the plain tests `names` of a module, or of a new object of a class."""

    def method(name):
        def test(self):
            owner = make_owner()
            function = getattr(owner, name)
            call_hook(owner, "setup_" + kind, function)
            self.addCleanup(call_hook, owner, "teardown_" + kind, function)
            call(function)

        test.plain_test = getattr(holder, name)
        return test

    members = {name: method(name) for name in names}
    if holder is module:
        members["id"] = lambda self: "%s.%s" % (module.__name__, self._testMethodName)
    return type(class_name, (unittest.TestCase,), dict(members, __module__=module.__name__))


def cases_of_classes(module, members):
    for name, value in members:
        if is_plain_test_class(name, value):
            inner = inspect.getmembers(value)
            names = [each for each, member in inner if each.startswith("test") and inspect.isroutine(member)]
            case = case_class(module, name, names, value, value, "method")
            case.setUpClass = classmethod(lambda _, plain=value: call_hook(plain, "setup_class", plain))
            case.tearDownClass = classmethod(lambda _, plain=value: call_hook(plain, "teardown_class", plain))
            yield case
            yield from cases_of_classes(module, [each for each in inner if each[1] is not value])


def add_plain_tests(module, sources):
    """Puts TestCase classes for the module's plain functions and classes into it, where unittest finds them."""
    members = [
        (name, value)
        for name, value in list(vars(module).items())
        if (is_test_function(name, value, module.__name__) or is_plain_test_class(name, value))
        and not sources.is_helper(name, value, module.__name__)
    ]
    functions = [name for name, value in members if is_test_function(name, value, module.__name__)]
    of_functions = case_class(module, "functions", functions, module, lambda: module, "function")
    cases = [of_functions, *cases_of_classes(module, members)]
    for index, case in enumerate(cases):
        setattr(module, "_bk_case_%d" % index, case)
    if not hasattr(module, "setUpModule") and (functions or len(cases) > 1):
        module.setUpModule = lambda: call_hook(module, "setup_module", module)
        if not hasattr(module, "tearDownModule"):
            module.tearDownModule = lambda: call_hook(module, "teardown_module", module)


def is_never_run(case, name):
    """unittest calls an `async` method or a generator, which runs none of it, and passes. Other frameworks run them."""
    hooks = ("__init__", "__call__", "run", "_callTestMethod")
    if any(getattr(case, hook, None) is not getattr(unittest.TestCase, hook, None) for hook in hooks):
        return False
    if case.__getattribute__ is not object.__getattribute__:
        return False
    method = getattr(case, name)
    checks = (inspect.iscoroutinefunction, inspect.isgeneratorfunction, inspect.isasyncgenfunction)
    return any(check(method) for check in checks) and not getattr(method, "__unittest_skip__", False)


def refuse(self):
    self.fail("unittest does not run a method that is `async` or has a `yield`; for the first, use IsolatedAsyncioTestCase")


def file_of(tree, module):
    path = os.path.join(tree, *module.split("."))
    return path + ".py" if os.path.isfile(path + ".py") else os.path.join(path, "__init__.py")


def run(tree, entry, events):
    """`events` is the module case_events."""
    cases = events.Cases()
    main, framework = entry.get("test_main"), entry["framework"]
    modules = [main] if main else entry["tests"]
    has_pytest = importlib.util.find_spec("pytest") is not None
    if framework == "pytest" and not has_pytest:
        return "the test needs pytest: install it with `%s -m pip install pytest`" % sys.executable
    sources = Sources(tree, modules)
    wants_pytest = main == "pytest" or (sources.import_pytest() and (main or not sources.are_all_unittest()))
    if framework is None and has_pytest and wants_pytest:
        framework = "pytest"
    if framework == "pytest":
        events.watch_pytest(cases)
    if main or framework != "pytest":
        events.watch_unittest(cases)
    try:
        if main and main != "pytest":
            return run_main(main)
        return run_pytest(tree, entry["tests"]) if framework == "pytest" else run_modules(tree, modules, sources, cases)
    except SystemExit as stop:
        if not (cases.chose_none and stop.code == NO_TESTS_EXIT_CODE):
            raise
        return 0


def run_pytest(tree, modules):
    """Runs the tests in the modules, with pytest's command line."""
    import pytest

    files = [file_of(tree, name) for name in modules]
    tests = [file for file in files if os.path.basename(file) not in ("__init__.py", "conftest.py")]
    if not tests:
        return "no tests were found: `srcs` has no module for pytest"
    options = ["-p", "no:cacheprovider", "--rootdir", tree, "--confcutdir", tree]
    return int(pytest.main(options + sys.argv[1:] + tests))


def run_modules(tree, modules, sources, cases):
    """Runs the tests in the modules, with unittest's command line."""

    class Loader(unittest.TestLoader):
        has_begun = False

        def loadTestsFromNames(self, names, module=None):
            self.has_begun = True
            # All are imported first, since a later one may mix a class of an earlier one into a TestCase.
            chosen = [load(name) for name in modules if any((each + ".").startswith(name + ".") for each in names)]
            for each in chosen:
                add_plain_tests(each, sources)
            # Names are absolute, where unittest.main would look them up in start.py.
            return super().loadTestsFromNames(names)

        def getTestCaseNames(self, case):
            names = super().getTestCaseNames(case)
            for name in names:
                if is_never_run(case, name):
                    setattr(case, name, refuse)
            return names

    def load(name):
        module = importlib.import_module(name)
        if os.path.realpath(getattr(module, "__file__", None) or "") != os.path.realpath(file_of(tree, name)):
            sys.exit("the tests in %s cannot run, since that name imports %r; rename the file" % (name, module))
        return module

    loader = Loader()
    try:
        result = unittest.main(defaultTest=modules, testLoader=loader, exit=False).result
    except SystemExit as stop:
        if stop.code or not loader.has_begun:
            raise
        return "the tests did not finish: a module or its set-up called sys.exit, or unittest.main, on its own"
    if not result.wasSuccessful():
        return 1
    return 0 if result.testsRun or result.skipped or cases.chose_none else "no tests were found in: " + ", ".join(modules)


def run_main(name):
    """Runs a test's own main module, and notices one that only defines tests."""
    members = runpy.run_module(name, run_name="__main__", alter_sys=True)
    tests = [
        each
        for each, value in members.items()
        if is_test_function(each, value, "__main__")
        or (inspect.isclass(value) and value.__module__ == "__main__" and issubclass(value, unittest.TestCase))
    ]
    if not tests or not os.path.isfile(members["__file__"]):
        return 0
    with open(members["__file__"], "rb") as file:
        nodes = list(ast.walk(ast.parse(file.read())))
    # Whatever runs them names one of them, the module itself, or a runner.
    words = {getattr(node, field, None) for node in nodes for field in ("id", "attr")}
    if words.isdisjoint(tests + ["__name__", "__file__", "globals", "locals", "vars", "main"]):
        return "%s defines %s and runs nothing: call unittest.main(), or leave out `main_module`" % (name, tests[0])
    return 0
