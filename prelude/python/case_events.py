"""Tells `bk test` of each case of unittest or pytest, and runs only those that it has chosen.

The variables and the events are those of docs/testing.md.
"""

import inspect
import os
import re
import sys
import unittest

# A test may patch their modules.
from json import dumps
from os import fstat, write
from os import open as open_descriptor
from time import perf_counter

MAX_OUTPUT = 64 * 1024


class Cases:
    def __init__(self):
        # A program that the test starts must not report in its name.
        report = os.environ.pop("BK_TEST_REPORT", None)
        self.report = report and os.path.abspath(report)
        filters = os.environ.pop("BK_TEST_FILTERS", None)
        shard = os.environ.pop("BK_TEST_SHARD", None)
        self.only_lists = os.environ.pop("BK_TEST_LIST", None) is not None
        self.filters = filters.split("\n") if filters else []
        self.shard = [int(part) for part in shard.split("/")] if shard else [0, 1]
        self.root = os.path.realpath(os.environ.get("BK_PROJECT_ROOT", "."))
        self.descriptor = self.open_report() if report else None
        # There are cases, and none is to run.
        self.chose_none = False

    def open_report(self):
        descriptor = open_descriptor(self.report, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
        self.identity = identity_of(descriptor)
        return descriptor

    def tell(self, event, name, **fields):
        if self.descriptor is None:
            return
        # A test that becomes a daemon closes all descriptors, and may have opened a file of its own since.
        if identity_of(self.descriptor) != self.identity:
            self.descriptor = self.open_report()
        write(self.descriptor, (dumps(dict(fields, event=event, name=name)) + "\n").encode())

    def choose(self, cases, name_of, place_of):
        index, count = self.shard
        names = sorted({name_of(case) for case in cases})[index::count]
        chosen = {name for name in names if not self.filters or any(each in "^%s$" % name for each in self.filters)}
        kept = [case for case in cases if name_of(case) in chosen]
        if self.only_lists:
            for case in kept:
                self.tell("list", name_of(case), **place_of(case))
            kept = []
        self.chose_none = bool(cases) and not kept
        return kept

    def place(self, file, line):
        """Nothing for a file outside the project."""
        path = os.path.realpath(file)
        is_inside = path.startswith(os.path.join(self.root, ""))
        return {"file": os.path.relpath(path, self.root), "line": line} if is_inside else {}


def identity_of(descriptor):
    try:
        status = fstat(descriptor)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def one_line(name):
    return name.replace("\n", " ")


class Tee:
    """Stands in for sys.stdout or sys.stderr during one case."""

    def __init__(self, stream, tell):
        self._stream, self._tell, self._room = stream, tell, MAX_OUTPUT

    def write(self, text):
        written = self._stream.write(text)
        if self._room > 0:
            self._tell(text[: self._room])
            self._room -= len(text)
        return written

    def writelines(self, lines):
        for line in lines:
            self.write(line)

    @property
    def __class__(self):
        """For `isinstance(sys.stdout, io.TextIOWrapper)`."""
        return self._stream.__class__

    def __getattr__(self, name):
        return getattr(self._stream, name)


class UnittestObserver:
    """Watches a TestResult of any class, and reads the outcomes from the lists that all of them keep."""

    def __init__(self, cases, result):
        self.cases, self.result = cases, result
        self.seen = {"failures": 0, "errors": 0, "skipped": 0, "unexpectedSuccesses": 0}
        self.start_test, self.stop_test = result.startTest, result.stopTest
        self.test = None
        result.startTest, result.stopTest = self.start, self.stop

    def start(self, test):
        self.report_others()
        self.start_test(test)
        name = one_line(test.id())
        self.test, self.place = test, place_of_test(self.cases, test)
        self.cases.tell("start", name, **self.place)
        self.tees = {}
        for stream in ("stdout", "stderr"):
            self.tees[stream] = Tee(getattr(sys, stream), lambda text: self.cases.tell("output", name, output=text))
            setattr(sys, stream, self.tees[stream])
        self.began = perf_counter()

    def stop(self, test):
        if self.test is not None:
            fields = {"ms": (perf_counter() - self.began) * 1000, "class": test.id().partition(" ")[0].rpartition(".")[0]}
            for stream, tee in self.tees.items():
                if getattr(sys, stream) is tee:
                    setattr(sys, stream, tee._stream)
            news = list(self.news())
            failures = [text if each is test else "%s\n%s" % (each, text) for kind, each, text in news if kind == "fail"]
            skips = [text for kind, each, text in news if kind == "skip" and each is test]
            message = "\n".join(failures or skips)
            for file, line in re.findall(r'File "(.+)", line (\d+)', message if failures else ""):
                place = self.cases.place(file, int(line))
                if place and place["file"] == self.place.get("file"):
                    fields.update(place)
            outcome = "fail" if failures else "skip" if skips else "pass"
            self.cases.tell(outcome, one_line(test.id()), message=message, **fields)
            self.test = None
        self.stop_test(test)

    def report_others(self):
        """Those of the set-up of a class or a module, which neither start nor stop."""
        for kind, test, text in self.news():
            self.cases.tell(kind, one_line(test.id()), message=text, setup=not isinstance(test, unittest.TestCase))

    def news(self):
        for kind in self.seen:
            entries = getattr(self.result, kind)[self.seen[kind] :]
            self.seen[kind] += len(entries)
            for entry in entries:
                test, text = entry if isinstance(entry, tuple) else (entry, "It passed, and was expected to fail.")
                yield "skip" if kind == "skipped" else "fail", test, text


def place_of_test(cases, test):
    method = getattr(type(test), getattr(test, "_testMethodName", ""), None)
    function = inspect.unwrap(getattr(method, "plain_test", method)) if method else None
    code = getattr(function, "__code__", None)
    return cases.place(code.co_filename, code.co_firstlineno) if code else {}


def leaves_of(suite):
    return [leaf for each in suite for leaf in leaves_of(each)] if isinstance(suite, unittest.BaseTestSuite) else [suite]


def prune(suite, kept):
    """Keeps the suites themselves, which may have a `run` of their own."""
    suite._tests = [prune(each, kept) if isinstance(each, unittest.BaseTestSuite) else each for each in suite]
    suite._tests = [each for each in suite._tests if isinstance(each, unittest.BaseTestSuite) or id(each) in kept]
    return suite


def watch_unittest(cases):
    """Also sees a `main_module` that calls unittest.main."""
    run = unittest.TextTestRunner.run

    def run_chosen(runner, suite):
        # A case may run a suite of its own.
        unittest.TextTestRunner.run = run
        observers = []
        make_result = runner._makeResult

        def make_observed():
            observers.append(UnittestObserver(cases, make_result()))
            return observers[-1].result

        runner._makeResult = make_observed
        try:
            if cases.only_lists or cases.filters or cases.shard[1] > 1:
                suite = suite if isinstance(suite, unittest.BaseTestSuite) else unittest.TestSuite([suite])
                kept = cases.choose(leaves_of(suite), lambda test: one_line(test.id()), lambda test: place_of_test(cases, test))
                prune(suite, {id(test) for test in kept})
            return run(runner, suite)
        finally:
            del runner._makeResult
            unittest.TextTestRunner.run = run_chosen
            for observer in observers:
                observer.report_others()

    unittest.TextTestRunner.run = run_chosen


def watch_pytest(cases):
    """Gives the next call of pytest.main a plugin."""
    import pytest

    def place_of(item):
        file, line, _ = item.reportinfo()
        return cases.place(str(file), None if line is None else line + 1)

    class Plugin:
        places = {}
        reports = {}

        @pytest.hookimpl(trylast=True)
        def pytest_collection_modifyitems(self, items):
            self.places = {item.nodeid: place_of(item) for item in items}
            items[:] = cases.choose(items, lambda item: name_of(item.nodeid), place_of)

        def pytest_collectreport(self, report):
            if not report.passed:
                outcome = "fail" if report.failed else "skip"
                cases.tell(outcome, name_of(report.nodeid), message=reason_of(report), setup=True)

        def pytest_runtest_logstart(self, nodeid):
            cases.tell("start", name_of(nodeid), **self.places.get(nodeid, {}))

        def pytest_runtest_logreport(self, report):
            self.reports.setdefault(report.nodeid, []).append(report)

        def pytest_runtest_logfinish(self, nodeid):
            # One for the set-up, the call and the tear-down, and one for each subtest.
            reports = self.reports.pop(nodeid, [])
            # pytest-rerunfailures starts the case again.
            if any(report.outcome == "rerun" for report in reports):
                return
            failures = [report for report in reports if report.failed]
            skips = [report for report in reports if report.skipped and not hasattr(report, "context")]
            crash = getattr(failures[0].longrepr, "reprcrash", None) if failures else None
            fields = cases.place(crash.path, crash.lineno) if crash else {}
            reasons = [reason_of(report) for report in failures or skips]
            # The first line is the message in JUnit XML, and pytest's own is the function's `def`.
            headline = crash.message.split("\n")[:1] if crash else []
            fields["class"] = nodeid.partition("[")[0].rpartition("::")[0]
            cases.tell(
                "fail" if failures else "skip" if skips else "pass",
                name_of(nodeid),
                ms=1000 * sum(report.duration for report in reports if not hasattr(report, "context")),
                message="\n".join(headline + reasons),
                output=(reports[-1].capstdout + reports[-1].capstderr)[:MAX_OUTPUT] if reports else "",
                **fields
            )

        def pytest_sessionfinish(self, session):
            if cases.chose_none and session.exitstatus == pytest.ExitCode.NO_TESTS_COLLECTED:
                session.exitstatus = pytest.ExitCode.OK

    main = pytest.main

    def main_with_plugin(args=None, plugins=None):
        pytest.main = main
        return main(args, [*(plugins or []), Plugin()])

    pytest.main = main_with_plugin


def name_of(nodeid):
    """pytest escapes every parameter that is not ASCII, and nobody would type a filter that way."""

    def unescape(match):
        character = chr(int(match[0][2:], 16)) if len(match[0]) > 2 else ""
        return character if character and character.isprintable() else match[0]

    return one_line(re.sub(r"\\(\\|x[a-f][0-9a-f]|u[0-9a-f]{4}|U000[0-9a-f]{5})", unescape, nodeid))


def reason_of(report):
    if hasattr(report, "wasxfail"):
        return "expected to fail: " + report.wasxfail
    return report.longrepr[2] if isinstance(report.longrepr, tuple) else report.longreprtext
