# Links a program, with the GODEBUG defaults and the record of its modules that `go build` would give it.

load(":compile.bzl", "Compiler", "PackageSet", "StandardInfo", "refuse")

Link = record(
    # As in go.mod: `NAME=VALUE`, where `default=go1.N` stands for the defaults of that release.
    godebug = list[str],
    flags = list,
    # For C's linker. `native_linker` is set if there are C libraries, whose toolchain must link them.
    external_flags = list,
    native_linker = typing.Any,
    # What stands before the project's sources in traces and in `runtime.Caller`.
    source_root = str,
)

# `debug.ReadBuildInfo` looks for these bytes.
_INFO_START = "\\x30\\x77\\xaf\\x0c\\x92\\x74\\x08\\x02\\x41\\xe1\\xc1\\x07\\xe6\\xd6\\x18\\xe6"
_INFO_END = "\\xf9\\x32\\x43\\x31\\x86\\x18\\x20\\x72\\x00\\x82\\x42\\x10\\x41\\x16\\xd8\\xf2"

# GODEBUG has had defaults by release since this one.
_FIRST_DEBUG_RELEASE = 20

def _godebug(compiler: Compiler, written: list[str]) -> str:
    settings = {each.partition("=")[0]: each.partition("=")[2] for each in written}
    default = settings.pop("default", None)
    release = max(int(default.split("rc")[0].split(".")[1]), _FIRST_DEBUG_RELEASE) if default else None
    settings = {name: old for name, changed, old in compiler.changes if release and release < changed} | settings
    return ",".join(["{}={}".format(name, settings[name]) for name in sorted(settings)])

def _build_info(compiler: Compiler, path: str, own: str | None, packages: list, godebug: str) -> str:
    modules = sorted({package.unit.module: True for package in packages if package.unit.module not in [None, own]})
    settings = ["-buildmode=exe", "-compiler=gc"] + (["-race=true"] if compiler.race else ["-asan=true"] if compiler.asan else []) + (["DefaultGODEBUG=" + godebug] if godebug else [])
    settings += [name + "=" + compiler.settings[name] for name in ["CGO_ENABLED", "GOARCH", "GOOS"]]
    lines = ["path\t" + path] + (["mod\t" + own] if own else []) + ["dep\t" + each for each in modules] + ["build\t" + each for each in settings]
    return 'modinfo "{}{}{}"'.format(_INFO_START, json.encode("\n".join(lines) + "\n")[1:-1], _INFO_END)

def _twice_defined(packages: list) -> str | None:
    seen = {}
    for package in packages:
        other = seen.setdefault(package.unit.path, package.archive)
        if other != package.archive:
            owners = sorted([str(each.owner.raw_target()) for each in [other, package.archive]])
            return "the program has the package `{}` twice: from {} and from {}".format(package.unit.path, *owners)
    return None

def link_program(actions: AnalysisActions, standard: StandardInfo, link: Link, out: OutputArtifact, main, path: str, module: str | None, facts: dict):
    """`main` is a `PackageSet`, and `facts` are those of the files whose `//go:debug` lines count."""
    compiler, settings = standard.compiler, standard.compiler.settings
    implied = {"math": settings["GOARCH"] == "arm", "runtime": True, "runtime/asan": compiler.asan, "runtime/cgo": "-linkmode=external" in link.flags, "runtime/race": compiler.race}
    everything = actions.tset(PackageSet, children = [main] + [standard.packages[name] for name, is_needed in implied.items() if is_needed])
    packages = list(everything.traverse())
    problem = _twice_defined(packages)
    if problem:
        refuse(actions, "link", [out], problem)
        return
    godebug = _godebug(compiler, link.godebug + [line for each in facts.values() for line in each.get("debug", [])])
    archives = everything.project_as_args("archives")
    config = actions.write("link.importcfg", [archives, _build_info(compiler, path, module, packages, godebug)], has_content_based_path = True)
    has_cxx = any([package.unit.cxx for package in packages])
    command = cmd_args(
        [settings["GOTOOLDIR"] + "/link", "-o", out, "-importcfg", config, "-buildmode=" + ("pie" if compiler.is_pie else "exe")],
        ["-X=runtime.godebugDefault=" + godebug] if godebug else [],
        "-X=runtime.defaultGOROOT=" + settings["GOROOT"],
        # Apple's loader wants the UUID that is made from it.
        ["-buildid=bk"] if settings["GOOS"] in ["darwin", "ios"] else [],
        cmd_args(link.native_linker or settings["CXX" if has_cxx else "CC"], format = "-extld={}"),
        cmd_args(cmd_args(link.external_flags, quote = "shell", delimiter = " "), format = "-extldflags={}") if link.external_flags else [],
        compiler.linker_flags + link.flags,
        main.value.archive,
        # `#cgo LDFLAGS` may name a package's own files.
        hidden = [archives, [package.unit.hidden for package in packages if package.unit.cgo]],
    )

    # `compile.sh` writes `$GOROOT` for the project's root, since that is the one prefix which the linker fills in.
    actions.run(command, env = compiler.env | {"GOROOT": link.source_root, "GOROOT_FINAL": link.source_root}, category = "go_link")
