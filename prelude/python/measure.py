"""Measures which lines of a program's own modules run, with coverage.py, for `bk test --coverage`."""

import atexit
import os
import re
import sys


def start(tree, directory):
    # coverage.py knows a file by its real path, which is that of the source.
    links = [os.path.join(folder, name) for folder, _, names in os.walk(tree, followlinks=True) for name in names]
    files = sorted({os.path.realpath(link) for link in links if link.endswith(".py")})
    measure(directory, files, include=[literal(file) for file in files])


def start_in_project(root, directory):
    """For code that runs where it lies. Only the files that run are reported."""
    top = literal(os.path.realpath(root))
    measure(directory, None, include=[top + "/*"], omit=[top + "/buck-out/*"])


def literal(path):
    return re.sub(r"[][*?]", "?", path)


def measure(directory, files, **patterns):
    try:
        import coverage
    except ImportError:
        sys.exit("--coverage needs coverage.py 6.3 or later: install it with `%s -m pip install coverage`" % sys.executable)

    measurement = coverage.Coverage(data_file=None, config_file=False, **patterns)
    measurement.set_option("run:disable_warnings", ["no-data-collected", "module-not-imported", "already-imported"])
    started_in = os.getcwd()

    def write():
        measurement.stop()
        if files is None and not measurement.get_data().measured_files():
            return
        os.chdir(started_in)
        # The paths in it lead from here.
        with open(os.path.join(directory, "%d.cwd" % os.getpid()), "w", encoding="utf-8") as file:
            file.write(started_in)
        measurement.lcov_report(files, outfile=os.path.join(directory, "%d.lcov" % os.getpid()), ignore_errors=True)

    atexit.register(write)
    measurement.start()
