// Without observation too: a key describes the run, and a dep file or another action cannot hide a change to an input.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { createProject, temporaryDirectory } from "../support/project.js";
import { commandsRunBy, Gate, shellProject } from "./fixture.js";

const CONFIG = { ".buckconfig": "[cells]\n  root = .\n[bk]\n  observe_reads = false\n  action_env = FLAVOUR\n" };

const READER = `
def _reader(ctx):
    out, deps = ctx.actions.declare_output("out"), ctx.actions.declare_output("deps")
    tag = ctx.actions.artifact_tag()
    inputs = ctx.attrs.srcs + ([ctx.actions.symlinked_dir("farm", {"dir": ctx.attrs.srcs[0]})] if ctx.attrs.farm else [])
    script = 'p=' + ctx.attrs.path + '; cat "$p" >"$1"; echo "out: $p" >"$2"; ' + ctx.attrs.then
    ctx.actions.run(["sh", "-c", script, "sh", out.as_output(), tag.tag_artifacts(deps.as_output()), tag.tag_artifacts(cmd_args(inputs))], category = "read", dep_files = {"d": tag})
    return [DefaultInfo(out)]

reader = rule(impl = _reader, attrs = {
    "srcs": attrs.list(attrs.source(allow_directory = True), default = []),
    "path": attrs.string(),
    "then": attrs.string(default = ""),
    "farm": attrs.bool(default = False),
})
`;

test("a dep file's path counts however it leads to an input", async () => {
  const outside = temporaryDirectory();
  const project = createProject({
    ...CONFIG,
    "reader.bzl": READER,
    "v1/include/api": "",
    "v2/include/api": "",
    include: { symlink: "v1/include" },
    far: { symlink: `${outside}/value` },
    "bundle/far": { symlink: `${outside}/value` },
    BUCK: `
load(":reader.bzl", "reader")
reader(name = "climbs", srcs = ["v1/value", "v2/value"], path = "include/../value")
reader(name = "farm", srcs = ["v1/include", "v1/value"], farm = True, path = "$5/dir/../value")
reader(name = "real", srcs = ["far"], path = "$(realpath far)")
reader(name = "within", srcs = ["bundle"], path = "$(realpath bundle/far)")
`,
  });
  const outputs = async () =>
    Object.values(await project.json("build", "//:", "--show-json-output")).map((path) => project.read(path));
  for (const value of ["1", "2"]) {
    project.write({ "v1/value": value, "v2/value": "other" });
    fs.writeFileSync(`${outside}/value`, value);
    assert.deepEqual(await outputs(), [value, value, value, value]);
  }
  project.write({ include: { symlink: "v2/include" } });
  assert.deepEqual(await outputs(), ["other", "2", "2", "2"]);
});

test("a header of the machine may hold an assembler's directive, and then every tagged input counts", async () => {
  const library = `${temporaryDirectory()}/embed.h`;
  fs.writeFileSync(library, '#define EMBED(file) __asm__(".incbin " file)');
  const BUCK = `load(":reader.bzl", "reader")\nreader(name = "t", srcs = ["blob"], path = "${library}", then = "cat bl* >$1")`;
  const project = createProject({ ...CONFIG, "reader.bzl": READER, BUCK });
  for (const blob of ["1", "2"]) {
    project.write({ blob });
    assert.equal(project.read(await project.output(":t")), blob);
  }
});

test("a file that only the dep file names, saved or removed while the command runs, is read again", async () => {
  for (const [change, expected] of [
    ["new", "new"],
    [null, ""],
  ]) {
    const gate = new Gate();
    const then = `[ "$(cat header)" != old ] || { ${gate.script}; }`;
    const BUCK = `load(":reader.bzl", "reader")\nreader(name = "t", path = "header", then = ${JSON.stringify(then)})`;
    const project = createProject({ ...CONFIG, "reader.bzl": READER, header: "old", BUCK });
    const { finished } = project.start("build", ":t");
    await gate.reached();
    project.write({ header: change });
    await gate.open();
    await finished;
    assert.equal(project.read(await project.output(":t")), expected);
  }
});

test("what one command does to a generated input, no other sees", async () => {
  const describes = 'cd "$2"; { ls; readlink link; ls -l file | cut -c1-10; } >"$OLDPWD/$1"';
  const meddler = (script) => ({ deps: [":made"], script: `(${describes}); cd "$2"; ${script}` });
  const project = shellProject(
    {
      made: { script: 'mkdir "$1"; echo >"$1/file"; chmod 644 "$1/file"; ln -s file "$1/link"' },
      adds: meddler("touch extra"),
      chmods: meddler("chmod 444 file"),
      relinks: meddler("ln -sf elsewhere link"),
      reads: meddler(":"),
    },
    CONFIG,
  );
  const paths = await project.json("build", ":adds", ":chmods", ":relinks", ":reads", "-j", "4", "--show-json-output");
  for (const path of Object.values(paths)) assert.equal(project.read(path), "file\nlink\nfile\n-rw-r--r--\n");
  await project.bk("clean");
  assert.deepEqual(await commandsRunBy(project, "//:"), []);
});

test("an output that links to the real path of an input changes with that input", async () => {
  const targets = { link: { srcs: ["data"], script: 'ln -s "$(realpath "$2")" "$1"' }, use: { deps: [":link"] } };
  const project = shellProject(targets, { ...CONFIG, data: { symlink: "real/data" } });
  for (const value of ["1", "2"]) {
    project.write({ "real/data": value });
    assert.equal(project.read(await project.output(":use")), value);
  }
  project.write({ "real/equal": "2", data: { symlink: "real/equal" } });
  assert.equal(fs.readlinkSync(await project.output(":link")), project.path("real/equal"));
});

test("a client with another PATH or key variable waits, and gets a result of its own", async () => {
  const tools = temporaryDirectory();
  for (const version of [1, 2]) {
    fs.mkdirSync(`${tools}/${version}`);
    fs.writeFileSync(`${tools}/${version}/tool`, `#!/bin/sh\necho ${version} $FLAVOUR >"$1"`, { mode: 0o755 });
  }
  const client = (version, FLAVOUR) => ({ env: { PATH: `${tools}/${version}:${process.env.PATH}`, FLAVOUR } });
  const gate = new Gate();
  const project = shellProject({ slow: { script: `${gate.script}; : >"$1"` }, made: { program: ["tool"] } }, CONFIG);
  for (const [second, expected] of [
    [client(2, "a"), "2 a\n"],
    [client(1, "b"), "1 b\n"],
  ]) {
    const first = project.start("build", ":slow", "--no-cache", client(1, "a"));
    await gate.reached();
    const joiner = project.start("build", ":made", "--out", "-", second);
    await joiner.untilStderr(/Waiting for a command/);
    await gate.open();
    await first.finished;
    assert.equal((await joiner.finished).stdout, expected);
  }
});

test("a tree too deep for a path is removed from scratch, and refused as an output", async () => {
  const dig = `for n in $(seq 30); do mkdir ${"d".repeat(200)}; cd -P ${"d".repeat(200)} || break; done 2>/dev/null`;
  const project = shellProject({
    litters: { program: ["bash", "-c", `: >"$1"; cd "$TMPDIR"; ${dig}; chmod 0 "$TMPDIR"`, "bash"] },
    deep: { program: ["bash", "-c", `mkdir "$1"; cd "$1"; ${dig}`, "bash"] },
    next: { script: ': >"$1"' },
  });
  await project.bk("build", ":litters", "-j", "1");
  assert.match((await project.fails("build", ":deep", "-j", "1")).stderr, /too deep/);
  await project.bk("build", ":next", "-j", "1");
  await project.bk("clean");
});
