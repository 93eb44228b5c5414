"""The `sitecustomize` of a standalone program: it makes the machine's interpreter act as that of a virtual environment."""

import os
import site
import sys


def enter(packages, is_isolated):
    """standalone.py adds the call. `packages` leads from the environment to its site-packages."""
    boot = os.path.dirname(os.path.abspath(__file__))
    prefix = os.path.dirname(boot)

    # Another Python that the program starts must not come here. `sys.executable` finds its way back.
    others = os.environ.pop("PYTHONPATH").partition(os.pathsep)[2]
    if others:
        os.environ["PYTHONPATH"] = others

    machine = [site.getusersitepackages()] + site.getsitepackages()
    first = min([sys.path.index(path) for path in machine if path in sys.path], default=len(sys.path))
    later = sys.path[first:]
    sys.path[:] = [path for path in sys.path[:first] if path != boot]
    sys.prefix = sys.exec_prefix = prefix
    sys.executable = os.path.join(prefix, "bin", "python")

    # The project's own packages find their sources through it, as in environment_hook.py.
    sys.modules["_bk_environment"] = type(sys)("_bk_environment")
    sys.modules["_bk_environment"].ROOT = os.path.join(prefix, "project")
    site.addsitedir(os.path.join(prefix, packages))
    if not is_isolated:
        sys.path.extend(later)
