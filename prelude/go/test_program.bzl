# Puts a test's program together as `go test` does: the package with its own tests, the external tests, and a `main`.

load(":compile.bzl", "PackageSet", "StandardInfo", "Unit", "VARIABLES", "compile_package", "refuse", "vet_package")
load(":link.bzl", "Link", "link_program")
load(":sources.bzl", "CompiledInfo", "Sources", "available_packages", "chosen_facts", "compile_sources")

_MAIN_IMPORTS = ["os", "reflect", "strconv", "strings", "testing", "testing/internal/testdeps", VARIABLES]

# The variables are those of `packages/daemon/src/commands/test/frameworks/go.ts`. They must not reach the copies of
# itself that a test starts.
_MAIN = """package main

import (
	"os"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"testing/internal/testdeps"
{imports}
)

var tests = []testing.InternalTest{{
{Test}}}
var benchmarks = []testing.InternalBenchmark{{
{Benchmark}}}
var fuzzTargets = []testing.InternalFuzzTarget{{
{Fuzz}}}
var examples = []testing.InternalExample{{
{Example}}}

func share[Case any](cases []Case, index, count int) (mine []Case) {{
	for at := index; at < len(cases); at += count {{
		mine = append(mine, cases[at])
	}}
	return
}}

func init() {{
	testdeps.ImportPath = {path}
}}

func main() {{
	if os.Getenv("BK_GO_LIST") != "" {{
		os.Stdout.WriteString({listing})
		return
	}}
	if first, second, isShard := strings.Cut(os.Getenv("BK_GO_SHARD"), "/"); isShard {{
		os.Unsetenv("BK_GO_SHARD")
		index, _ := strconv.Atoi(first)
		count, _ := strconv.Atoi(second)
		tests, fuzzTargets, examples = share(tests, index, count), share(fuzzTargets, index, count), share(examples, index, count)
	}}
	m := testing.MainStart(testdeps.TestDeps{{}}, tests, benchmarks, fuzzTargets, examples)
	{run}
	os.Exit(int(reflect.ValueOf(m).Elem().FieldByName("exitCode").Int()))
}}
"""

def _main_source(sources: Sources, parts: dict[str, (str, dict)]) -> str:
    """`parts` maps the name under which `main` imports each package to its path and its facts."""
    entries = {"Benchmark": "", "Example": "", "Fuzz": "", "Test": ""}
    imports, listing, run = ["\t_ " + json.encode(VARIABLES)], "", "m.Run()"
    for alias, (path, facts) in parts.items():
        functions = [(name, function) for name, each in facts.items() for function in each.get("tests", [])]
        imports.append("\t{} {}".format(alias if functions else "_", json.encode(path)))
        for file, function in functions:
            kind, name = function["kind"], function["name"]
            if kind == "Main":
                run = alias + ".TestMain(m)"
                continue
            expected = [json.encode(function["output"]), json.encode(function["unordered"])] if kind == "Example" else []
            entries[kind] += "\t{{{}}},\n".format(", ".join([json.encode(name), alias + "." + name] + expected))
            if kind != "Benchmark":
                listing += "{} {}{}:{}\n".format(name, sources.shown, file, function["line"])
    return _MAIN.format(imports = "\n".join(imports), listing = json.encode(listing), path = json.encode(sources.path), run = run, **entries)

def _importers(actions: AnalysisActions, path: str, packages: list) -> dict:
    """The packages among these and below that import `path`, at any distance. Each comes after those that it imports."""
    found = {}
    for package in actions.tset(PackageSet, children = packages).traverse(ordering = "postorder"):
        if any([dep.value.unit.path == path or dep.value.unit.path in found for dep in package.deps.values()]):
            found[package.unit.path] = package
    return found

def _imported(facts: dict, available: dict) -> list:
    found = [available.get(path) for each in facts.values() for path in each.get("imports", {})]
    return [each.package for each in found if each and each.package]

def _cycle(actions: AnalysisActions, sources: Sources, facts: dict, available: dict) -> str | None:
    importers = _importers(actions, sources.path, _imported(facts, available))
    for name, each in facts.items():
        for path, line in each.get("imports", {}).items():
            if path in importers or path == sources.path:
                problem = "{}{}:{}: import cycle not allowed in test: `{}` imports `{}` in turn. Move the test to `package {}_test`"
                return problem.format(sources.shown, name, line, path, sources.path, each.get("package"))
    return None

def _against(actions: AnalysisActions, standard: StandardInfo, variant: CompiledInfo, facts: dict, available: dict) -> dict:
    """A program has each package once. So what the external tests import is compiled again if it imports the tested one."""
    replaced = {variant.path: variant.package}
    for path, package in _importers(actions, variant.path, _imported(facts, available)).items():
        deps = {written: replaced.get(dep.value.unit.path, dep) for written, dep in package.deps.items()}
        replaced[path] = compile_package(actions, standard.compiler, "for_test/" + path, package.unit, deps)
    return {path: CompiledInfo(absence = None, package = package, path = path) for path, package in replaced.items()}

def _vet(actions: AnalysisActions, standard: StandardInfo, out: OutputArtifact, packages: dict):
    """`out` exists only if vet finds nothing in these packages."""
    results = {
        name: vet_package(actions, standard.compiler, name, each.unit, each.deps, each.export, reports = True)
        for name, each in packages.items()
        if each.vetted
    }
    actions.symlinked_dir(out, results)

def _test_program(actions: AnalysisActions, out: OutputArtifact, vetted: OutputArtifact, link: Link, sources: Sources, scanned, standard, deps: list) -> list[Provider]:
    standard, available, path = standard.providers[StandardInfo], available_packages(deps), sources.path
    facts = chosen_facts(standard.compiler, sources, scanned)
    plain_names = [each.get("package") for name, each in facts.items() if not name.endswith("_test.go")]
    external = {
        name: each
        for name, each in facts.items()
        if name.endswith("_test.go") and each.get("package", "").endswith("_test") and each["package"] not in plain_names
    }
    internal = {name: each for name, each in facts.items() if name not in external}
    cycle = _cycle(actions, sources, internal, available)
    if cycle:
        refuse(actions, "test", [out, vetted], cycle)
        return []
    tested = available.get(path)
    if not tested or any([name.endswith("_test.go") for name in internal]):
        tested = compile_sources(actions, standard, "internal", sources, path, internal, available)
        if tested.package:
            available |= _against(actions, standard, tested, external, available)
    outer = compile_sources(actions, standard, "external", sources, path + "_test", external, available)
    parts = [part for part in [("_test", tested, internal), ("_xtest", outer, external)] if part[1].package]
    _vet(actions, standard, vetted, {"external" if alias == "_xtest" else "internal": compiled.package.value for alias, compiled, _ in parts})
    text = _main_source(sources, {alias: (compiled.path, own) for alias, compiled, own in parts})
    main = Unit(path = "main", name = "main", directory = ".", go = [actions.write("_testmain.go", text)], flags = ["-complete"])
    imported = {name: standard.packages[name] for name in _MAIN_IMPORTS} | {compiled.path: compiled.package for _, compiled, _ in parts}
    link_program(actions, standard, link, out, compile_package(actions, standard.compiler, "main", main, imported), path + ".test", sources.module, facts)
    return []

PROGRAM_ATTRS = {
    "deps": dynattrs.list(dynattrs.dynamic_value()),
    "link": dynattrs.value(Link),
    "out": dynattrs.output(),
    "scanned": dynattrs.option(dynattrs.artifact_value()),
    "sources": dynattrs.value(Sources),
    "standard": dynattrs.dynamic_value(),
}

test_program = dynamic_actions(impl = _test_program, attrs = PROGRAM_ATTRS | {"vetted": dynattrs.output()})
