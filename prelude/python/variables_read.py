"""Tells `bk test` which variables a test reads by name, so that it runs again when one of them differs."""

import os
import sys

# A test may patch their module.
from os import O_APPEND, O_CREAT, O_WRONLY, fsencode

# The interpreter and the loader read these by themselves.
ALWAYS = "LD_LIBRARY_PATH PYTHONDEVMODE PYTHONHASHSEED PYTHONOPTIMIZE PYTHONUTF8 PYTHONWARNINGS TZ".split()
STANDARD_LIBRARY = (os.path.dirname(os.__file__), "<frozen ")


def is_for_pytest(frame):
    """What it reads of the terminal and the user would keep any two machines from sharing a pass."""
    while frame and frame.f_code.co_filename.startswith(STANDARD_LIBRARY):
        frame = frame.f_back
    return frame is None or str(frame.f_globals.get("__name__")).startswith(("_pytest.", "bk_"))


def watch(path):
    # pyfakefs replaces those among a module's globals.
    open_descriptor, write, close = os.open, os.write, os.close
    environ = type(os.environ)
    get, iterate = environ.__getitem__, environ.__iter__
    told, listed = set(), []

    def tell(name):
        told.add(name)
        try:
            descriptor = open_descriptor(path, O_WRONLY | O_CREAT | O_APPEND)
            write(descriptor, fsencode(name) + b"\n")
            close(descriptor)
        except OSError:
            pass

    def get_and_tell(variables, name):
        # A copy of them all, as for a child, says nothing of which ones matter.
        if listed[-1:] == [name]:
            del listed[-1:]
        elif name not in told and isinstance(name, (str, bytes)) and not is_for_pytest(sys._getframe(1)):
            tell(name)
        return get(variables, name)

    def iterate_and_note(variables):
        names = list(iterate(variables))
        listed[:] = reversed(names)
        return iter(names)

    for each in ALWAYS:
        tell(each)
    environ.__getitem__, environ.__iter__ = get_and_tell, iterate_and_note
