"""Makes a virtual environment of links to what install.py has installed: link_environment.py REQUEST.json DIRECTORY"""

import csv
import json
import os
import py_compile
import re
import shutil
import site
import sys
import sysconfig

SITE = os.path.relpath(sysconfig.get_path("purelib", "venv" if sys.version_info >= (3, 11) else "posix_prefix", {"base": "/"}), "/")
HOOK = "_bk_environment"


class Part:
    """A directory of installed packages, of which some may be left out."""

    def __init__(self, prefix, names, taken):
        self.prefix = prefix
        self.kept, self.dropped = set(), set()
        folder = os.path.join(prefix, SITE)
        infos = [name for name in sorted(os.listdir(folder)) if name.endswith(".dist-info")] if os.path.isdir(folder) else []
        by_name = {re.sub(r"[-_.]+", "-", info.partition("-")[0]).lower(): info for info in infos}
        wanted = {name for name in by_name if name not in taken and (names is None or name in names)}
        taken.update(wanted)
        for name, info in by_name.items() if len(wanted) < len(by_name) else []:
            paths = self.kept if name in wanted else self.dropped
            with open(os.path.join(folder, info, "RECORD"), encoding="utf-8", newline="") as record:
                for row in filter(None, csv.reader(record)):
                    path = os.path.normpath(os.path.join(SITE, row[0]))
                    while path and path not in paths:
                        paths.add(path)
                        path = os.path.dirname(path)

    def entries(self, folder):
        paths = (os.path.join(folder, name) for name in os.listdir(os.path.join(self.prefix, folder)))
        return [path for path in paths if path in self.kept or path not in self.dropped]


def link(parts, folder, out):
    """One link stands for a directory that a single part has whole. Of two files at one path, the first wins."""
    os.makedirs(os.path.join(out, folder), exist_ok=True)
    owners = {}
    for part in parts:
        for path in part.entries(folder):
            owners.setdefault(path, []).append(part)
    for path, (first, *others) in owners.items():
        source, target = os.path.join(first.prefix, path), os.path.join(out, path)
        if os.path.lexists(target) and not os.path.isdir(target):
            continue
        if os.path.isdir(source) and (others or path in first.dropped or os.path.isdir(target)):
            link([part for part in [first, *others] if os.path.isdir(os.path.join(part.prefix, path))], path, out)
        elif folder == "bin" and is_script(source):
            # It starts the `python` beside its real path.
            shutil.copy(source, target)
        else:
            os.symlink(os.path.relpath(source, os.path.dirname(target)), target)


def is_script(path):
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(2) == b"#!"


def write(path, text):
    with open(path, "w", encoding="utf-8") as file:
        file.write(text)


def main(request, out):
    for folder in (SITE, "bin", "generated"):
        os.makedirs(os.path.join(out, folder))
    base = getattr(sys, "_base_executable", sys.executable)
    # Python 3.10 and older give the interpreter of a virtual environment here.
    base = base if sys.prefix == sys.base_prefix else os.path.realpath(base)
    os.symlink(base, os.path.join(out, "bin", "python"))
    for name in ("python3", "python%d.%d" % sys.version_info[:2]):
        os.symlink("python", os.path.join(out, "bin", name))
    os.symlink("lib", os.path.join(out, "lib64"))
    settings = "home = %s\ninclude-system-site-packages = false\nversion_info = %d.%d.%d\n"
    write(os.path.join(out, "pyvenv.cfg"), settings % (os.path.dirname(base), *sys.version_info[:3]))

    taken = set()
    link([Part(part["prefix"], part["names"], taken) for part in request["parts"]], "", out)

    generated = os.path.join(out, "generated")
    made = [os.path.relpath(os.path.join(folder, name), generated) for folder, below, names in os.walk(generated, followlinks=True) for name in below + names]
    with open(request["hook"], encoding="utf-8") as file:
        code = "%s\nstart(%a, %a)\n" % (file.read(), os.path.relpath(out), sorted(made))
    hook = os.path.join(out, SITE, HOOK + ".py")
    write(hook, code)
    py_compile.compile(hook, dfile=HOOK + ".py", doraise=True, invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)
    # Python reads these files in the order of their names.
    write(os.path.join(out, SITE, "0_bk.pth"), "import %s\n" % HOOK)
    if not request["is_isolated"]:
        machine = [site.getusersitepackages()] * bool(site.ENABLE_USER_SITE) + site.getsitepackages()
        write(os.path.join(out, SITE, "zz_bk.pth"), "".join("import site; site.addsitedir(%a)\n" % path for path in machine))


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as request_file:
        main(json.load(request_file), sys.argv[2])
