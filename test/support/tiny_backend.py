"""Packs wheels for the tests. As a build backend it runs the project's `build.sh`, and installs what is in `src`."""

import io
import json
import os
import re
import subprocess
import sys
import tarfile
import zipfile


def pack(directory, name, files, version="1.0", metadata="", tag="py3-none-any", sdist=False):
    stem = "%s-%s" % (name.replace("-", "_"), version)
    described = "Metadata-Version: 2.2\nName: %s\nVersion: %s\n%s\n" % (name, version, metadata)
    if sdist:
        with tarfile.open(os.path.join(directory, stem + ".tar.gz"), "w:gz") as archive:
            for path, text in {**files, "PKG-INFO": described}.items():
                entry = tarfile.TarInfo(stem + "/" + path)
                entry.size = len(text.encode())
                archive.addfile(entry, io.BytesIO(text.encode()))
        return None
    info = stem + ".dist-info/"
    files = {info + "METADATA": described, **files, info + "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: %s\n" % tag}
    with zipfile.ZipFile(os.path.join(directory, "%s-%s.whl" % (stem, tag)), "w") as archive:
        for path, content in files.items():
            archive.writestr(path, content)
        archive.writestr(info + "RECORD", "".join(path + ",,\n" for path in [*files, info + "RECORD"]))
    return os.path.basename(archive.filename)


def read(path):
    with open(path, "rb") as file:
        return file.read()


def build(directory, files):
    subprocess.check_call(["sh", "build.sh"])
    return pack(directory, re.search('name = "(.*)"', read("pyproject.toml").decode())[1], files())


def build_wheel(directory, config_settings=None, metadata_directory=None):
    paths = lambda: [os.path.join(folder, name) for folder, _, names in os.walk("src") for name in names]
    return build(directory, lambda: {os.path.relpath(path, "src"): read(path) for path in paths()})


def build_editable(directory, config_settings=None, metadata_directory=None):
    return build(directory, lambda: {"tiny.pth": os.path.abspath("src")})


def repack(directory, name):
    from importlib import metadata

    found = metadata.distribution(name)
    modules = {"pytest": ["pytest", "_pytest", "py.py"]}.get(name, [name, name + ".py"])
    tops = [str(found.locate_file(module)) for module in modules]
    paths = [top for top in tops if os.path.isfile(top)]
    paths += [os.path.join(folder, file) for top in tops for folder, _, names in os.walk(top) for file in names]
    files = {os.path.relpath(path, found.locate_file("")): read(path) for path in paths if not path.endswith(".pyc")}
    # Debian's packages name none.
    required = found.requires or (["iniconfig", "packaging", "pluggy"] if name == "pytest" else [])
    needs = [re.match(r"[\w-]+", line)[0].lower() for line in required if ";" not in line]
    if name == "pytest":
        files["pytest-%s.dist-info/entry_points.txt" % found.version] = "[console_scripts]\npytest = pytest:console_main\n"
    pack(directory, name, files, found.version, "".join("Requires-Dist: %s\n" % each for each in needs))
    for each in needs:
        repack(directory, each)


if __name__ == "__main__":
    for package in json.load(sys.stdin):
        repack(sys.argv[1], package) if isinstance(package, str) else pack(sys.argv[1], **package)
