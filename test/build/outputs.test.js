// What `bk build` builds, and how it hands the outputs over.

import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { createProject, temporaryDirectory } from "../support/project.js";
import { buildFile, RULES } from "./rules.js";

const PROGRAM = `
def _impl(ctx):
    main, other, runs, tests = [ctx.actions.write(name, name) for name in ["main", "other", "runs", "tests"]]
    return [
        DefaultInfo(default_output = main, other_outputs = [other]),
        RunInfo(args = [runs]),
        ExternalRunnerTestInfo(type = "custom", command = [tests]),
    ]

program = rule(impl = _impl, attrs = {})
`;

const p = createProject({
  "rules.bzl": RULES,
  "program.bzl": PROGRAM,
  "program/BUCK": 'load("//:program.bzl", "program")\nprogram(name = "program")',
  "lib/BUCK": buildFile(
    `texts(name = "one", texts = {"é \\"1\\".txt": "one"})`,
    `texts(name = "pair", texts = {"left": "L", "right": "R"})`,
    `texts(name = "none", texts = {})`,
    `shell(name = "tool", script = 'echo tool > "$out"; chmod +x "$out"')`,
    `shell(name = "tree", deps = [":tool"], script = """
      mkdir -p "$out/sub"; echo x > "$out/sub/x"; ln -s sub/x "$out/inside"; ln -s ../../__tool__/tool.out "$out/outside"
    """)`,
  ),
});

const stdoutOf = async (...args) => (await p.bk("build", ...args)).stdout;

test("stdout is empty unless something is asked for", async () => {
  assert.equal(await stdoutOf("//lib/..."), "");
  assert.match((await p.bk("build")).stderr, /no targets were named/);
});

test("--show-output and its relatives agree", async () => {
  const path = (await stdoutOf("//lib:one", "--show-simple-output")).trimEnd();
  assert.match(path, /^buck-out\/v2\/art\/root\/[0-9a-f]{16}\/lib\/__one__\/é "1"\.txt$/);
  assert.equal(p.read(path), "one");
  assert.equal(await stdoutOf(":one", "--show-output", { cwd: "lib" }), `root//lib:one ${path}\n`);
  assert.equal(await stdoutOf("//lib:one", "--show-full-output"), `root//lib:one ${p.path(path)}\n`);
  assert.deepEqual(await p.json("build", "//lib:one", "--show-json-output"), { "root//lib:one": path });
  assert.deepEqual(await p.json("build", "//lib:one", "--show-full-json-output"), { "root//lib:one": p.path(path) });
});

test("targets are shown once each, in order, and several outputs as no path", async () => {
  const { stdout, stderr } = await p.bk("build", "//lib:pair[left]", "//lib:", "//lib:one", "--show-output");
  assert.deepEqual(stdout.replace(/ buck-out.*\//g, " ").split("\n"), [
    'root//lib:one é "1".txt',
    "root//lib:pair[left] left",
    "root//lib:pair ",
    "root//lib:tool tool.out",
    "root//lib:tree tree.out",
    "",
  ]);
  assert.match(stderr, /several default outputs, such as `root\/\/lib:pair`/);
});

test("--out copies a file to a path, into a directory or to stdout", async () => {
  const out = temporaryDirectory();
  await p.bk("build", "//lib:tool", "--out", join(out, "new/name"));
  assert.equal(fs.statSync(join(out, "new/name")).mode & 0o100, 0o100);
  await p.bk("build", "//lib:pair[left]", "--out", join(out, "new/name"));
  assert.equal(p.read(join(out, "new/name")), "L");
  await p.bk("build", "//lib:tool", "--out", out);
  assert.deepEqual(fs.readdirSync(out).sort(), ["new", "tool.out"]);
  assert.equal(await stdoutOf("//lib:pair[left]", "//lib:pair[right]", "--out", "-"), "LR");
});

test("--out adds a directory to what is there, and its links still work", async () => {
  p.write({ "lib/dist/kept": "kept" });
  await p.bk("build", ":tree", "--out", "dist", { cwd: "lib" });
  assert.deepEqual(
    ["kept", "sub/x", "outside"].map((name) => p.read(`lib/dist/${name}`)),
    ["kept", "x\n", "tool\n"],
  );
  assert.equal(fs.readlinkSync(p.path("lib/dist/inside")), "sub/x");
});

test("--out never replaces a source with a link to it", async () => {
  p.write({
    "links/only.txt": "precious",
    "links/defs.bzl": `links = rule(attrs = {"src": attrs.source()},
    impl = lambda ctx: [DefaultInfo(ctx.actions.symlinked_dir("d", {"only.txt": ctx.attrs.src}))])`,
    "links/BUCK": 'load(":defs.bzl", "links")\nlinks(name = "links", src = "only.txt")',
  });
  await p.bk("build", "//links", "--out", "links");
  assert.equal(p.read("links/only.txt"), "precious");
  p.remove("links");
});

test("--out refuses what is ambiguous", async () => {
  const refusals = [
    [["//lib:none", "--out", "x"], /`root\/\/lib:none` has none/],
    [["//lib:pair", "--out", "x"], /`root\/\/lib:pair` has 2/],
    [["//lib:one", "//lib:tool", "--out", "x"], /the patterns match 2/],
    [["//lib:tree", "--out", "-"], /it is a directory/],
    [["//lib:one", "--out", "/dev/fd/63"], /cannot write to `\/dev\/fd\/63`/],
  ];
  for (const [args, message] of refusals) assert.match((await p.fails("build", ...args)).stderr, message);
  assert.equal(p.exists("x"), false);
});

test("the provider flags choose what is built", async () => {
  const directory = dirname(await p.output("//program"));
  const written = async (...flags) => {
    fs.rmSync(directory, { recursive: true, force: true });
    await p.bk("build", "//program/...", ...flags);
    return fs.existsSync(directory) ? fs.readdirSync(directory).sort() : [];
  };
  assert.deepEqual(await written(), ["main", "other", "runs"]);
  assert.deepEqual(await written("--skip-default-info"), ["runs"]);
  assert.deepEqual(await written("--skip-run-info", "--build-test-info"), ["main", "other", "tests"]);
});

test("--materializations none leaves a cached result off the disk", async () => {
  const output = await p.output("//lib:tool");
  fs.rmSync(output);
  await p.bk("build", "//lib:tool", "--materializations", "none");
  assert.equal(fs.existsSync(output), false);
  await p.bk("build", "//lib:tool");
  assert.equal(p.read(output), "tool\n");
});

test("unhashed links are made on request, over whatever is in their way", async () => {
  p.write({ "buck-out/v2/gen/root": "in the way" });
  await p.bk("build", "//lib:", "-c", "buck2.create_unhashed_links=true");
  assert.equal(p.read("buck-out/v2/gen/root/lib/tree.out/sub/x"), "x\n");
});
