// `bk uquery`, and the output formats of all queries.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { FILES, linesOf } from "./fixture.js";

const project = createProject(FILES);
const ask = async (...args) => (await linesOf(project, "uquery", ...args)).join(" ");

for (const [query, expected] of [
  ["deps(//lib:net)", "//lib:base //lib:kqueue //lib:epoll //lib:net"],
  ["deps(server, 1, exec_deps() + toolchain_deps())", "//app:server //lib:base //os:linker"],
  ["deps(//lib:net, 1, configuration_deps())", "//lib:net //os:linux //os:mac"],
  ["testsof(rdeps(//..., owner(lib/base.c)))", "//lib:check"],
  ["kind(prog, //...) + filter('(?i)QUEUE$', //lib:)", "//app:server //lib:kqueue"],
  ["attrfilter(deps, root//lib:kqueue, //...) + attrregexfilter(note, hi, //...)", "//lib:net //lib:base"],
  ["nattrfilter(deps, root//lib:base, //lib: + //os:)", "//lib:base //lib:net"],
  ["inputs(//lib:) - lib/base.c + buildfile(//app:)", "lib/io/net.c app/BUCK"],
  ["allbuildfiles(//app:server)", "app/BUCK rules.bzl names.bzl"],
  ["rbuildfiles(fileset(app/BUCK lib/BUCK), rules.bzl)", "rules.bzl app/BUCK lib/BUCK"],
  ["targets_in_buildfile(app/BUCK + lib/base.c)", "//app:server"],
]) {
  test(query, async () => assert.equal(await ask(query), expected));
}

test("files and patterns are relative to the working directory", async () => {
  const query = `owner(io/net.c + '${project.path("lib/base.c")}') + :check`;
  assert.equal(await ask(query, { cwd: "lib" }), "//lib:net //lib:base //lib:check");
});

test("%s asks once for each argument, and keeps the answers beside a failure", async () => {
  const { stdout, stderr } = await project.fails("query", "--json", "inputs(%s)", "//lib:base", "//lib:bsae");
  const answers = JSON.parse(stdout);
  assert.deepEqual(answers["//lib:base"], ["lib/base.c"]);
  assert.match(answers["//lib:bsae"].$error, /does not exist/);
  assert.match(stderr, /inputs\(\/\/lib:bsae\)\n.* \^{10}\n.*did you mean root\/\/lib:base/);
});

test("attributes print as JSON", async () => {
  assert.deepEqual(await project.json("uquery", "%Ss", "//lib:net", "-a", "^deps$", "-a", "buck.package$"), {
    "root//lib:net": {
      "buck.package": "root//lib:BUCK",
      deps: {
        __type: "selector",
        entries: { "root//os:linux": ["root//lib:epoll"], "root//os:mac": ["root//lib:kqueue"] },
      },
    },
  });
});

test("a graph has the edges within the result, and escapes text", async () => {
  assert.deepEqual(await linesOf(project, "uquery", "//lib:check + //lib:base", "--dot-compact", "-a", "^note"), [
    "digraph result_graph {",
    '  1 [style=filled,color="#DFECDF",buck_note="",label="//lib:check"];',
    "  1 -> 2;",
    '  2 [style=filled,color="#DFECDF",buck_note="say \\"hi\\"",label="//lib:base"];',
    "}",
  ]);
});

test("targets print as rule calls, with the calls that declared them", async () => {
  const text = (await linesOf(project, "uquery", "//lib:check", "--output-format", "starlark", "--stack")).join("\n");
  assert.match(text, /^#.* lib\/BUCK:6.*\n(#.*\n)*library\(\n {2}name = "check",\n {2}deps = \[ "\/\/lib:base" \],/m);
});

test("a broken dependency is shown where it is written, or skipped on request", async () => {
  project.write({
    "wip/BUCK": 'load("//:rules.bzl", "library")\nlibrary(name = "a", deps = ["//lib:nte", "//wip/bad:b"])\n',
    "wip/bad/BUCK": 'fail("unfinished")\n',
  });
  const { stderr } = await project.fails("uquery", "deps(//wip:a)");
  assert.match(stderr, /wip\/BUCK:2:29.*did you mean root\/\/lib:net.*needed by root\/\/wip:a/s);
  const partial = await project.bk("uquery", "deps(//wip/...)", "--allow-partial-graph");
  assert.equal(partial.stdout, "root//wip:a\n");
  assert.equal(partial.stderr.match(/warning: .*root\/\/wip\/bad/g).length, 1);
  assert.match((await project.fails("uquery", "//wip/bad:", "--allow-partial-graph")).stderr, /unfinished/);
  project.remove("wip");
});

test("an edit loads only its own package again", async () => {
  await ask("deps(//app:server)");
  project.edit("app/BUCK", "//lib:net", "//lib:check");
  assert.equal(await ask("deps(//app:server, None, target_deps())"), "//lib:base //lib:check //app:server");
  assert.deepEqual((await project.ran()).loads, ["root//app:BUCK"]);
});
