import assert from "node:assert/strict";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createProject, temporaryDirectory } from "../support/project.js";

const NOTE = `
def _impl(ctx):
    return [DefaultInfo(default_output = ctx.actions.write("note.txt", ctx.attrs.text))]
note = rule(impl = _impl, attrs = {"text": attrs.string()})
`;
const reads = (key) =>
  `load("@root//:note.bzl", "note")\nnote(name = "n", text = read_config("demo", "${key}", "unset"))\n`;
const CELLS = "[cells]\nroot = .\nother = vendor/other\n";

const project = createProject({
  ".buckconfig": CELLS,
  "note.bzl": NOTE,
  "a/BUCK": reads("a"),
  "b/BUCK": reads("b"),
  "vendor/other/BUCK": reads("a"),
});
const valueIn = async (target, ...args) => project.read(await project.output(target, ...args));
const setting = (value) => `[demo]\na = ${value}\n`;

test("each source of config overrides those before it", async () => {
  const outside = temporaryDirectory();
  const options = { env: {} };
  const expectAfterWriting = async (path, value, ...args) => {
    fs.mkdirSync(join(path, ".."), { recursive: true });
    fs.appendFileSync(path, setting(value));
    assert.equal(await valueIn("//a:n", ...args, options), value);
  };
  assert.equal(await valueIn("//a:n"), "unset");
  await expectAfterWriting(join(project.home, ".buckconfig.d/10"), "home folder");
  await expectAfterWriting(join(project.home, ".buckconfig.local"), "home");
  options.env.BK_EXTRA_CONFIG = join(outside, "ci");
  await expectAfterWriting(options.env.BK_EXTRA_CONFIG, "runner");
  await expectAfterWriting(project.path(".buckconfig.d/10"), "folder");
  await expectAfterWriting(project.path(".buckconfig.d/20"), "later in the folder");
  await expectAfterWriting(project.path(".buckconfig"), "project");
  await expectAfterWriting(project.path(".buckconfig.local"), "local");
  await expectAfterWriting(project.path("mode"), "file", "-c", "demo.a=flag", "--config-file", "mode");
  assert.equal(await valueIn("//a:n", "--config-file", "root//mode", "-c", "demo.a=flag=1"), "flag=1");
  assert.equal(await valueIn("//a:n", "--reuse-current-config"), "flag=1");
  assert.equal(await valueIn("//a:n", "-c", "demo.a="), "unset");
  assert.equal(await valueIn("other//:n"), "home");
  assert.equal(await valueIn("other//:n", "-c", "other//demo.a=mine", "-c", "root//demo.a=not mine"), "mine");
});

test("changing a key evaluates again only the files that read it", async () => {
  await project.bk("build", "//...");
  await project.bk("build", "//...", "-c", "demo.b=new");
  const { loads, modules } = await project.ran();
  assert.deepEqual([loads, modules], [["root//b:BUCK"], []]);
});

test("commands that run together with different values each get their own", async () => {
  const values = ["one", "two", "three", "one"];
  const answers = await Promise.all(
    values.map((value) => project.json("targets", "//b:n", "--json", "-c", `demo.b=${value}`)),
  );
  assert.deepEqual(
    answers.map(([target]) => target.text),
    values,
  );
});

test("a mistake is shown at its line, and the daemon recovers when it is mended", async () => {
  project.write({ ".buckconfig.local": "\ufeff[demo]\r\n\ta = привет\r\nstray\r\n" });
  assert.match((await project.fails("build", "//a:n")).stderr, /\.buckconfig\.local:3/);
  project.edit(".buckconfig.local", "stray", "");
  assert.equal(await valueIn("//a:n"), "привет");
  assert.match((await project.fails("build", "//a:n", "-c", "demo")).stderr, /section\.key=value/);
  assert.match((await project.fails("build", "//a:n", "--config-file", "absent")).stderr, /absent.*does not exist/);
  assert.match((await project.bk("build", "//a:n", "--config-file", "root//absent")).stderr, /warning: .*`absent`/);
});

test("patterns follow aliases, ignores and the names of build files as the config changes", async () => {
  const targets = async (...args) => (await project.bk("targets", ...args)).stdout.trim().split("\n");
  project.write({ ".buckconfig.local": "[alias]\nfirst = second\nsecond = //b:n\n[project]\nignore = a\n" });
  assert.deepEqual(await targets("first"), ["root//b:n"]);
  assert.deepEqual(await targets("//..."), ["root//b:n"]);
  project.write({ ".buckconfig.local": "[buildfile]\nname = TARGETS\n", "c/TARGETS": reads("c") });
  assert.deepEqual(await targets("//..."), ["root//c:n"]);
  assert.deepEqual(await targets("...", { cwd: "vendor/other" }), ["other//:n"]);
});

test("the root cell need not be declared, but a cell's path is not quoted or commented", async () => {
  project.write({ ".buckconfig": "[repositories]\nother = vendor/other\n", ".buckconfig.local": "" });
  assert.equal((await project.bk("targets", "//a:")).stdout, "root//a:n\n");
  for (const [text, expected] of [
    ["[cells]\nroot = vendor/other\n", /add `NAME = \.`/],
    ["[cells]\nroot = . # here\n", /quotes or a comment in it: \. # here\n +--> \.buckconfig:2/],
    ['[cells]\nroot = "."\n', /quotes or a comment/],
    ["[cells]\nprelude = prelude\n", /add `prelude = bundled`/],
  ]) {
    project.write({ ".buckconfig": text });
    assert.match((await project.fails("targets", "//a:")).stderr, expected);
  }
  project.write({ ".buckconfig": CELLS });
});

test("stray text in a value that bk reads, and a key that it ignores, get a warning at every command", async () => {
  const lines = [
    "[project]",
    "ignore = a b",
    "[bk]",
    "sandbx = true",
    "[buck2]",
    "cache_size = 1GB",
    "restarter = true",
  ];
  project.write({
    ".buckconfig.local": [...lines, "[demo]", 'a = "mine" # too'].join("\n"),
    "vendor/other/.buckconfig": '[project]\nignore = "old"\n',
  });
  const warnings = async (...args) => (await project.bk("targets", "other//:", ...args)).stderr.split(/^(?=warning)/m);
  const expected = [
    /`project.ignore` has quotes.*\n +--> vendor\/other\/.buckconfig:2/,
    /`project.ignore` has a space.*`a b`.*\n +--> .buckconfig.local:2/,
    /`bk.sandbx` has no effect.*:4.*did you mean `?sandbox/s,
    /`buck2.cache_size` has no effect.*move it to `\[bk\]`/s,
    /`buck2.restarter` has no effect.*allow_unused_keys/s,
  ];
  const shown = await warnings();
  assert.equal(shown.length, expected.length, shown.join(""));
  for (const [index, pattern] of expected.entries()) assert.match(shown[index], pattern);
  assert.deepEqual(await warnings(), shown);
  const later = (await warnings("-c", "bk.allow_unused_keys=buck2.restarter", "-c", "java.source_level= 8")).join("");
  assert.match(later, /`java.source_level` has a space.*\n.*\n.*on the command line/);
  assert.doesNotMatch(later, /restarter/);
  project.write({ ".buckconfig.local": "", "vendor/other/.buckconfig": null });
});

test("an include outside the project follows each symlink on the way to it, when that is pointed elsewhere", async () => {
  const outside = temporaryDirectory();
  const files = {};
  for (const version of ["one", "two"]) {
    files[`${version}/etc/config`] = "<file:../values>\n";
    files[`${version}/values`] = setting(version);
  }
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(join(outside, name, ".."), { recursive: true });
    fs.writeFileSync(join(outside, name), text);
  }
  fs.symlinkSync("current/etc", join(outside, "settings"));
  project.write({ ".buckconfig.local": `<file:${outside}/settings/config>\n` });
  for (const version of ["one", "two"]) {
    fs.rmSync(join(outside, "current"), { force: true });
    fs.symlinkSync(version, join(outside, "current"));
    assert.equal(await valueIn("//a:n"), version);
  }
});
