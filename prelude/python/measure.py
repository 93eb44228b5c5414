"""Measures which lines of a program's own modules run, with coverage.py, for `bk test --coverage`."""

import atexit
import os
import re
import sys


def start(tree, directory):
    try:
        import coverage
    except ImportError:
        sys.exit("--coverage needs coverage.py 6.3 or later: install it with `%s -m pip install coverage`" % sys.executable)

    # coverage.py knows a file by its real path, which is that of the source.
    links = [os.path.join(folder, name) for folder, _, names in os.walk(tree, followlinks=True) for name in names]
    files = sorted({os.path.realpath(link) for link in links if link.endswith(".py")})
    measurement = coverage.Coverage(data_file=None, config_file=False, include=[re.sub(r"[][*?]", "?", file) for file in files])
    measurement.set_option("run:disable_warnings", ["no-data-collected", "module-not-imported", "already-imported"])
    started_in = os.getcwd()

    def write():
        measurement.stop()
        # The paths in it lead from here.
        with open(os.path.join(directory, "%d.cwd" % os.getpid()), "w", encoding="utf-8") as file:
            file.write(started_in)
        measurement.lcov_report(files, outfile=os.path.join(directory, "%d.lcov" % os.getpid()), ignore_errors=True)

    atexit.register(write)
    measurement.start()
