"""Installs packages into a directory that is laid out like a virtual environment: install.py KIND PREFIX REQUEST.json

The result holds no path of this checkout, and link_environment.py makes an environment of it.
"""

import base64
import csv
import glob
import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile

# These would make uv install something else than the request says, or somewhere else.
OVERRIDDEN = r"VIRTUAL_ENV|UV_(FROZEN|LOCKED|DEV|PROJECT|WORKING_DIR\w*|ISOLATED|SYSTEM_PYTHON|COMPILE_BYTECODE|VENV_\w+|NO_(DEV|GROUP|DEFAULT_GROUPS|EDITABLE|INSTALL_\w+|VERIFY_HASHES))"
PLACEHOLDER = b'raise ImportError("bk gave the build backend only the name of this file")\n'
# link_environment.py looks here for the modules that a backend has made among the sources.
GENERATED = "generated"
NOT_GENERATED = re.compile(r"\.egg-info$|^(__pycache__|\..*)$")


def site_packages(prefix):
    return sysconfig.get_path("purelib", "venv" if sys.version_info >= (3, 11) else "posix_prefix", {"base": prefix})


def read(path):
    with open(path, "rb") as file:
        return file.read()


def write(path, content):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    with open(path, "wb") as file:
        file.write(content)


def files_below(top):
    return [os.path.relpath(os.path.join(folder, name), top) for folder, _, names in os.walk(top) for name in names]


def with_uv(prefix, request, *arguments):
    """Runs uv on a new environment, and leaves only what it has installed there."""
    env = {name: value for name, value in os.environ.items() if not re.fullmatch(OVERRIDDEN, name)}
    env.update(UV_PROJECT_ENVIRONMENT=prefix, UV_PYTHON=sys.executable, UV_PYTHON_DOWNLOADS="never")
    # The user's settings may ask for symlinks into uv's cache, which bk could not store.
    env["UV_LINK_MODE"] = "clone" if sys.platform == "darwin" else "hardlink"

    def uv(*words):
        status = subprocess.call(["uv", "--quiet", *words], cwd=request["workspace"] or ".", env=env)
        if status != 0:
            sys.exit(status)

    uv("venv", "--relocatable", "--no-project", prefix)
    own = [path for path in files_below(prefix) + ["lib64"] if os.path.lexists(os.path.join(prefix, path))]
    uv(*arguments, "--no-compile-bytecode")
    for path in own:
        os.remove(os.path.join(prefix, path))
    for path in glob.glob(os.path.join(glob.escape(site_packages(prefix)), "__pycache__")):
        shutil.rmtree(path)


def drop_paths(prefix, top, changed=()):
    """Takes times and `top` out of uv's notes on local packages, and corrects their RECORD for that and for `changed`."""
    site = site_packages(prefix)
    for origin in glob.glob(os.path.join(glob.escape(site), "*.dist-info", "direct_url.json")):
        from urllib.parse import quote, unquote

        note = json.loads(read(origin))
        if note["url"].startswith("file://"):
            note["url"] = "file:" + quote(os.path.relpath(unquote(note["url"][len("file://") :]), top))
            write(origin, json.dumps(note).encode())
            changed = [*changed, origin]
    for info in glob.glob(os.path.join(glob.escape(site), "*.dist-info")):
        stamp, record = os.path.join(info, "uv_cache.json"), os.path.join(info, "RECORD")
        if not os.path.exists(stamp) and os.path.join(info, "direct_url.json") not in changed:
            continue
        with open(record, encoding="utf-8", newline="") as file:
            rows = [(os.path.normpath(os.path.join(site, row[0])), row) for row in csv.reader(file) if row]
        if os.path.exists(stamp):
            os.remove(stamp)
        with open(record, "w", encoding="utf-8", newline="") as file:
            kept = [record_row(site, path) if path in changed else row for path, row in rows if path != stamp]
            csv.writer(file, lineterminator="\n").writerows(kept)


def record_row(site, path):
    content = read(path)
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return [os.path.relpath(path, site), "sha256=" + digest, len(content)]


def sync(prefix, request):
    with_uv(prefix, request, "sync", "--frozen", "--all-packages", *request["flags"])
    drop_paths(prefix, os.getcwd())


def tool(prefix, request):
    with_uv(prefix, request, "pip", "install", "--python", prefix, "--no-deps", request["requirement"])


def editable(prefix, request):
    """Backends write beside the sources, so this one gets a copy. Outside the project, it finds nothing else above it."""
    with tempfile.TemporaryDirectory(prefix="bk-", dir="/tmp") as temporary:
        copy = os.path.realpath(temporary)
        for path in request["module_names"]:
            write(os.path.join(copy, path), PLACEHOLDER)
        for path in request["srcs"]:
            os.makedirs(os.path.dirname(os.path.join(copy, path)), exist_ok=True)
            (shutil.copytree if os.path.isdir(path) else shutil.copy)(path, os.path.join(copy, path))
        given = {path: os.stat(os.path.join(copy, path)).st_mtime_ns for path in files_below(copy)}
        project = os.path.normpath(os.path.join(copy, request["directory"]))
        # An extension that named the copy would differ each time, and all tests would run again.
        os.environ["CPPFLAGS"] = "%s -ffile-prefix-map=%s=." % (os.environ.get("CPPFLAGS", ""), copy)
        # Its other members are not in the copy.
        with_uv(prefix, request, "pip", "install", "--python", prefix, "--no-deps", "--no-sources", "--editable", project)
        keep_generated(prefix, copy, given)
        drop_paths(prefix, copy, point_at_sources(prefix, copy))
    for path in files_below(prefix):
        if read(os.path.join(prefix, path)) == PLACEHOLDER:
            sys.exit("the build backend copies %s, but was given only its name: add the file to `srcs` with `adjust_target`" % path)


def keep_generated(prefix, copy, given):
    """Keeps the modules that the backend has made in place, such as `_version.py` or a compiled extension."""
    folders = {os.path.dirname(path) for path in given}
    for folder, below, names in os.walk(copy):
        here = os.path.relpath(folder, copy)
        is_scratch = lambda name: name in ("build", "target") and os.path.normpath(os.path.join(here, name)) not in folders
        below[:] = [name for name in below if not NOT_GENERATED.search(name) and not is_scratch(name)]
        for path in (os.path.normpath(os.path.join(here, name)) for name in names):
            made = os.path.join(copy, path)
            if os.path.isfile(made) and given.get(path) != os.stat(made).st_mtime_ns:
                write(os.path.join(prefix, GENERATED, path), read(made))


def point_at_sources(prefix, copy):
    """Replaces the path of the copy by that of the checkout in which the environment will run. Gives the changed files."""
    changed = []
    root = '__import__("_bk_environment").ROOT'
    for path in glob.glob(os.path.join(glob.escape(site_packages(prefix)), "*.p[ty]*")):
        text = read(path).decode("utf-8", "surrogateescape") if os.path.isfile(path) else ""
        if copy not in text:
            continue
        if path.endswith(".pth"):
            in_code = lambda line: "import sys; sys.path.append(%s + %a)" % (root, line[1])
            text = re.sub(r"(?m)^%s([^\r\n]*)" % re.escape(copy), in_code, text)
        text = re.sub("""(['"])""" + re.escape(copy), lambda quote: "%s + %s" % (root, quote[1]), text)
        if "MesonpyMetaFinder" in text:
            sys.exit("meson-python compiles whenever the package is imported, which bk does not support")
        write(path, text.encode("utf-8", "surrogateescape"))
        changed.append(path)
    return changed


def wheel(prefix, request):
    """Needs no uv. Anything but a wheel is a zip or a directory of modules."""
    import configparser
    import zipfile

    site = site_packages(prefix)
    if os.path.isdir(request["src"]):
        shutil.copytree(request["src"], site)
    elif not zipfile.is_zipfile(request["src"]):
        sys.exit("%s is no wheel, zip or directory" % request["src"])
    else:
        os.makedirs(site)
        with zipfile.ZipFile(request["src"]) as archive:
            for entry in archive.infolist():
                path = archive.extract(entry, site)
                if entry.external_attr >> 16 & 0o111:
                    os.chmod(path, 0o755)

    def add_script(name, code):
        start = b"""#!/bin/sh\n'''exec' "$(dirname -- "$(realpath -- "$0")")"/python "$0" "$@"\n' '''\n"""
        write(os.path.join(prefix, "bin", name), re.sub(rb"\A#!python.*\n", lambda _: start, code))
        os.chmod(os.path.join(prefix, "bin", name), 0o755)

    places = {"data": prefix, "headers": os.path.join(prefix, "include"), "platlib": site, "purelib": site}
    for info in glob.glob(os.path.join(glob.escape(site), "*.dist-info")):
        data = info[: -len("dist-info")] + "data"
        for path in files_below(data):
            kind, _, name = path.partition("/")
            if kind == "scripts":
                add_script(name, read(os.path.join(data, path)))
            else:
                os.renames(os.path.join(data, path), os.path.join(places[kind], name))
        shutil.rmtree(data, ignore_errors=True)
        points = configparser.ConfigParser(delimiters="=", interpolation=None)
        points.optionxform = str
        points.read(os.path.join(info, "entry_points.txt"), encoding="utf-8")
        for group in filter(points.has_section, ("console_scripts", "gui_scripts")):
            for name, target in points.items(group):
                module, function = (part.strip() for part in target.partition("[")[0].split(":"))
                code = "#!python\nimport sys\nfrom %s import %s\nif __name__ == '__main__':\n    sys.exit(%s())\n"
                add_script(os.path.basename(name), (code % (module, function.split(".")[0], function)).encode())


if __name__ == "__main__":
    install = {"editable": editable, "sync": sync, "tool": tool, "wheel": wheel}[sys.argv[1]]
    install(os.path.abspath(sys.argv[2]), json.loads(read(sys.argv[3])))
    # It keeps `uv run pytest` from collecting the packages' own tests in buck-out. For old versions, the dot in PREFIX does.
    write(os.path.join(sys.argv[2], "pyvenv.cfg"), b"")
