// Transitive sets.

import assert from "node:assert/strict";
import { test } from "node:test";
import { built, createRulesProject, LOAD_HELPERS, rulePackage } from "./support.js";

const project = createRulesProject();

test("projections, reductions and traversals", async () => {
  const top = `
Set = transitive_set(
    args_projections = {"flags": lambda name: ["-l", name]},
    json_projections = {"entries": lambda name: {"name": name}},
    reductions = {"depth": lambda depths, name: max([0] + depths) + (1 if name else 0)},
)
def typed(set: Set | None) -> TransitiveSet:
    return set`;
  const body = `
base = ctx.actions.tset(Set, value = "base")
left = ctx.actions.tset(Set, value = "left", children = [base])
top = typed(ctx.actions.tset(Set, children = [base, left]))
eq([top.reduce("depth"), top.value, top.children, top.definition], [2, None, [base, left], Set])
eq(list(top.traverse()), ["base", "left"])
eq(list(top.project_as_args("flags").traverse()), [["-l", "base"], ["-l", "left"]])
flags = cmd_args(top.project_as_args("flags", ordering = "topological"), delimiter = " ")
return [DefaultInfo(default_output = ctx.actions.write_json("j", [flags, top.project_as_json("entries")]))]`;
  project.write(rulePackage("p", body, top));
  assert.deepEqual(JSON.parse(await built(project, "//p:t")), [
    "-l left -l base",
    [{ name: "base" }, { name: "left" }],
  ]);
});

test("an artifact that is added to a node's value later is an input too", async () => {
  const body = `
late = cmd_args()
parent = ctx.actions.tset(Set, children = [ctx.actions.tset(Set, value = late)])
late.add(shell(ctx, 'echo late > "$0"', name = "late"))
return [DefaultInfo(default_output = shell(ctx, 'cat "$1" > "$0"', parent.project_as_args("all")))]`;
  project.write(rulePackage("p", body, '\nSet = transitive_set(args_projections = {"all": lambda args: args})'));
  assert.equal(await built(project, "//p:t"), "late\n");
});

test("a chain of 5,000 libraries is walked without recursion, and an edit at its end is seen", async () => {
  project.write({
    "chain/rules.bzl": `${LOAD_HELPERS}
Sources = transitive_set(args_projections = {"files": lambda src: src})
Info = provider(fields = ["sources"])

def _library(ctx):
    sources = ctx.actions.tset(Sources, value = ctx.attrs.src, children = [dep[Info].sources for dep in ctx.attrs.deps])
    listing = ctx.actions.write("listing", sources.project_as_args("files"), with_inputs = True)
    return [DefaultInfo(default_output = shell(ctx, 'xargs cat < "$1" | uniq -c > "$0"', listing)), Info(sources = sources)]

library = rule(impl = _library, attrs = {"src": attrs.source(), "deps": attrs.list(attrs.dep())})
`,
    "chain/BUCK": `load(":rules.bzl", "library")
library(name = "l0", src = "first.txt", deps = [])
[library(name = "l%d" % n, src = "other.txt", deps = [":l%d" % (n - 1)]) for n in range(1, 5000)]
`,
    "chain/first.txt": "first\n",
    "chain/other.txt": "other\n",
  });
  assert.match(await built(project, "//chain:l4999"), /^ *4999 other\n *1 first\n$/);
  project.write({ "chain/first.txt": "edited\n" });
  assert.match(await built(project, "//chain:l4999"), /^ *4999 other\n *1 edited\n$/);
  const { analyses, commands } = await project.ran();
  assert.deepEqual({ analyses, commands }, { analyses: [], commands: ["root//chain:l4999 sh out"] });
});
