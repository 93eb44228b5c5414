import assert from "node:assert/strict";
import { rmSync, statSync } from "node:fs";
import { test } from "node:test";
import { jsonLines, LOAD, stepProject } from "./fixture.js";

const project = stepProject(
  `
step(name = "base", srcs = glob(["*.in"]), content_based = True)
step(name = "middle", deps = [":base"], flags = ["-O" + read_config("cc", "level", "0")])
step(name = "top", deps = [":middle"], mode = read_config("build", "flavour", "plain"))
step(name = "tool", shell = "my-shell")
step(name = "private", flags = [read_config("api", "token", "")])
step(name = "broken", script = "exit 1")
`,
  {
    "a.in": "a\n",
    "bin/my-shell": { executable: '#!/bin/sh\nexec sh "$@"\n' },
    ".buckconfig": "[cells]\nroot = .\n[bk]\naction_env = TOKEN\n",
  },
);
project.env.PATH = `${project.path("bin")}:${project.env.PATH}`;

/** The reasons for the commands that the build ran, by target. */
async function build(...args) {
  await project.run("build", ...args);
  const reasons = jsonLines((await project.bk("log", "why", "--format=json")).stdout);
  const commands = reasons.filter(({ identity }) => identity.endsWith("(step)"));
  return Object.fromEntries(commands.map(({ identity, ...why }) => [/:(\w+)/.exec(identity)[1], why]));
}

const causesOf = (reasons) =>
  Object.fromEntries(
    Object.entries(reasons).map(([name, why]) => [name, why.causes.map((c) => `${c.kind} ${c.name}`)]),
  );

test("a first run, and a build that ran nothing", async () => {
  const reason = { reason: "new" };
  assert.deepEqual(await build("//:top", "//:tool"), { base: reason, middle: reason, top: reason, tool: reason });
  assert.deepEqual(await build("//:top"), {});
  assert.match((await project.bk("log", "why")).stderr, /No action ran/);
});

test("a source edit is traced through transitive sets and content-based paths, after a restart", async () => {
  await project.bk("kill");
  project.write({ "a.in": "edited\n" });
  const reasons = await build("//:top");
  assert.deepEqual(causesOf(reasons), { base: ["source a.in"], middle: ["source a.in"], top: ["source a.in"] });
  assert.deepEqual(reasons.base.differences, [{ part: "input", change: "changed", name: "a.in" }]);
  assert.deepEqual(
    reasons.top.differences.map(({ part, change, name }) => `${part} ${change} ${name.split("/").at(-1)}`).sort(),
    ["input changed base.txt", "input changed middle.txt"],
  );
  const { stdout } = await project.bk("log", "why", ":base");
  assert.equal(stdout, "root//:base (step)\n  input a.in changed\n  because of a.in\n");
  assert.match((await project.bk("log", "why", "//...")).stdout, /What changed:\n {2}a.in \(3 actions\)\n$/);
  assert.match((await project.bk("log", "why", "//other/...")).stderr, /No action of \/\/other\/... ran/);
});

test("a change that an earlier command built, and a file that a glob found", async () => {
  project.write({ "b.in": "b\n" });
  assert.deepEqual(causesOf(await build("//:base")), { base: ["source b.in"] });
  assert.deepEqual(causesOf(await build("//:top")), { middle: ["source b.in"], top: ["source b.in"] });
});

test("a .bzl edit is blamed, and not an earlier one that changed nothing", async () => {
  for (const [before, after, restarts] of [
    ["-a", "-b", false],
    ["-b", "-c", true],
  ]) {
    project.write({ "rules.bzl": `${project.read("rules.bzl")}# a comment\n` });
    assert.deepEqual(await build("//:base"), {});
    if (restarts) await project.bk("kill");
    project.edit("flags.bzl", before, after);
    assert.deepEqual((await build("//:base")).base, {
      reason: "changed",
      differences: [{ part: "argument", change: "changed", before, after }],
      causes: [{ kind: "definition", name: "flags.bzl" }],
    });
  }
  await build("//:top", "//:tool");
});

test("a flag is traced to its config key, through a written file too", async () => {
  assert.deepEqual((await build("//:top", "-c", "build.flavour=spicy")).top, {
    reason: "changed",
    differences: [{ part: "variable", name: "MODE", change: "changed", before: "plain", after: "spicy" }],
    causes: [{ kind: "config", name: "build.flavour" }],
  });
  await project.bk("kill");
  project.write({ ".buckconfig.local": "[cc]\nlevel = 2\n" });
  assert.deepEqual(causesOf(await build("//:middle", "-c", "build.flavour=spicy")), { middle: ["config cc.level"] });
  assert.match((await project.bk("log", "why")).stdout, /\(write flags\)\n {2}line changed from `-O0` to `-O2`\n/);
});

test("an edit for another target is not blamed for a later change", async () => {
  await build("//:top");
  project.write({ BUCK: `${project.read("BUCK")}step(name = "another")\n` });
  assert.deepEqual(await build("//:top"), {});
  assert.deepEqual(causesOf(await build("//:top", "-c", "build.flavour=mild")), { top: ["config build.flavour"] });
});

test("a replaced tool, and an inherited variable, whose value stays secret", async () => {
  project.write({ "bin/my-shell": { executable: '#!/bin/sh\n# version 2\nexec sh "$@"\n' } });
  assert.deepEqual((await build("//:tool")).tool, {
    reason: "changed",
    differences: [{ part: "tool", change: "changed", name: "my-shell" }],
    causes: [{ kind: "tool", name: "my-shell" }],
  });
  assert.deepEqual(causesOf(await build("//:tool", { env: { TOKEN: "hunter2" } })), { tool: ["variable TOKEN"] });
  assert.doesNotMatch((await project.bk("log", "show")).stdout + project.read("buck-out/v2/history-1.tsv"), /hunter2/);
});

test("a secret that was replaced stays out of the log", async () => {
  await project.bk("build", "//:private", "-c", "api.token=old-password");
  assert.deepEqual(causesOf(await build("//:private", "-c", "api.token=new-password")), {
    private: ["config api.token"],
  });
  assert.doesNotMatch((await project.bk("log", "show")).stdout, /-password/);
});

test("a header's value stays out of the log when its text is shortened", async () => {
  const header = (ending) => `Authorization: Bearer ${"x".repeat(150)}${ending}`;
  const declare = (ending) => ({ "sent/BUCK": `${LOAD}step(name = "sent", mode = "${header(ending)}")\n` });
  project.write(declare("old-signature"));
  await project.bk("build", "//sent:sent");
  project.write(declare("new-signature"));
  assert.equal((await build("//sent:sent")).sent.differences[0].after, "Authorization: <hidden>");
  assert.doesNotMatch((await project.bk("log", "show")).stdout, /-signature/);
});

test("an evicted entry, --no-cache and an earlier failure", async () => {
  await build("//:tool");
  await project.bk("kill");
  rmSync(project.cacheDir, { recursive: true });
  assert.deepEqual(await build("//:tool"), { tool: { reason: "evicted" } });
  assert.deepEqual(await build("//:tool", "--no-cache"), { tool: { reason: "uncached" } });
  assert.deepEqual(await build("//:broken"), { broken: { reason: "new" } });
  assert.deepEqual(await build("//:broken"), { broken: { reason: "failed" } });
});

test("the records of actions that are long gone are dropped, and the others still explain", async () => {
  await build("//:top");
  await project.bk("kill");
  const path = "buck-out/v2/history-1.tsv";
  const gone = Array.from({ length: 50 }, (_, index) => `2\tkey\t"gone${index}"\tcfg\t${"x".repeat(100_000)}\n`);
  project.write({ [path]: gone.join("") + project.read(path) });
  await project.bk("build", "//:base");
  assert.ok(statSync(project.path(path)).size < 1_000_000);
  project.edit("BUCK", '"-O"', '"-O2", "-O"');
  assert.deepEqual(causesOf(await build("//:middle")), { middle: ["definition BUCK"] });
});
