"""Makes an environment that can leave the checkout: standalone.py REQUEST.json

It comes in two halves, which are laid over each other: the third-party packages, and the project's own with `bin/python`.
That is a script, since a virtual environment would hold the path of this machine's interpreter.
"""

import importlib.util
import json
import os
import re
import shutil
import sys
import sysconfig

VERSION = "%d.%d" % sys.version_info[:2]
# A backend or a user may have left them among the sources.
LEFT_OUT = re.compile(r"(^|/)(__pycache__|\.env|\.env\.[^/]*|\.git)(/|$)")

PYTHON = r"""#!/bin/sh
# Starts the first Python %(version)s on PATH in this environment.
PYTHONPATH=${0%%/*}/../boot${PYTHONPATH:+:$PYTHONPATH}
bk_rest=$PATH:
while [ -n "$bk_rest" ]; do
  for bk_python in "${bk_rest%%%%:*}/python3" "${bk_rest%%%%:*}/python%(version)s"; do
    if [ -x "$bk_python" ] && "$bk_python" -ISc 'import sys; sys.exit(sys.version_info[:2] != (%(pair)s))' 2>/dev/null; then
      PYTHONPATH=$PYTHONPATH exec "$bk_python" -B "$@"
    fi
  done
  bk_rest=${bk_rest#*:}
done
%(otherwise)s
"""
ANY_PYTHON = 'PYTHONPATH=$PYTHONPATH exec python3 -B "$@"'
NO_PYTHON = 'echo "this program has modules that are compiled for Python %s, which is not on PATH" >&2\nexit 127' % VERSION


def load(path):
    spec = importlib.util.spec_from_file_location("link_environment", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def copy(source, target):
    """Of two files at one path, the first wins."""
    if not os.path.lexists(target):
        os.makedirs(os.path.dirname(target), exist_ok=True)
        shutil.copy(source, target)


def write(path, text):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)


def files_of(part, folder=""):
    for path in sorted(part.entries(folder)):
        source = os.path.join(part.prefix, path)
        if os.path.isdir(source) and os.path.basename(path) != "__pycache__":
            yield from files_of(part, path)
        elif os.path.isfile(source) and path not in ("pyvenv.cfg", ".lock"):
            yield path


def copy_sources(path, project):
    if LEFT_OUT.search(path):
        return
    if not os.path.isdir(path):
        return copy(path, os.path.join(project, path))
    for name in os.listdir(path):
        copy_sources(os.path.join(path, name), project)


def main(request):
    linking = load(request["link"])
    own, third_party = request["own"], request["third_party"]
    project = os.path.join(own, "project")
    os.makedirs(third_party)
    taken, placed = set(), {"bin/python"}
    for given in request["parts"]:
        for path in files_of(linking.Part(given["prefix"], given["names"], taken)):
            top, _, rest = path.partition("/")
            half = third_party if given["sources"] is None else own
            if path not in placed:
                copy(os.path.join(given["prefix"], path), os.path.join(project, rest) if top == "generated" else os.path.join(half, path))
            placed.add(path)
    for given in request["parts"]:
        for path in given["sources"] or []:
            copy_sources(os.path.normpath(path), project)

    with open(request["boot"], encoding="utf-8") as file:
        write(os.path.join(own, "boot", "sitecustomize.py"), "%s\n\nenter(%a, %a)\n" % (file.read(), linking.SITE, request["is_isolated"]))
    is_compiled = any(path.endswith((sysconfig.get_config_var("EXT_SUFFIX"), ".abi3.so")) for path in placed)
    python = os.path.join(own, "bin", "python")
    write(python, PYTHON % {"version": VERSION, "pair": VERSION.replace(".", ", "), "otherwise": NO_PYTHON if is_compiled else ANY_PYTHON})
    os.chmod(python, 0o755)


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as request_file:
        main(json.load(request_file))
