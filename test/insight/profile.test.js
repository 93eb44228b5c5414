import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { launchBrowser } from "../support/browser.js";
import { createProject, needs } from "../support/project.js";

const MARKUP = "a<script>&'];x";
const project = createProject({
  "defs.bzl": `def count(n):
    return 0 if n == 0 else 1 + count(n - 1)

def _impl(ctx):
    sorted(range(3), key = lambda n: count(n))
    return [DefaultInfo(default_output = ctx.actions.write("out", "text"))]

leaf = rule(impl = _impl, attrs = {"deps": attrs.list(attrs.dep(), default = [])})

def macro(name, **kwargs):
    count(4)
    leaf(name = name, visibility = ["PUBLIC"], **kwargs)
`,
  PACKAGE: "",
  "app/BUCK": 'load("//:defs.bzl", "macro")\nmacro("a", deps = ["//lib:c"])\nmacro("b")\n',
  "lib/BUCK": 'load("//:defs.bzl", "leaf")\nleaf(name = "c", visibility = ["PUBLIC"])\n',
  "bad/BUCK": "fail('broken')\n",
  "odd/BUCK": `load(":${MARKUP}.bzl", "odd")\nodd()\n`,
  [`odd/${MARKUP}.bzl`]: "def odd():\n    return [n for n in range(1000)]\n",
});

/** The calls of each function that the table lists, and the files. */
async function profile(...args) {
  const { stdout } = await project.bk("profile", ...args, "--output", "buck-out/profile");
  const lines = (name) => project.read(`buck-out/profile/${name}`).trimEnd().split("\n");
  const rows = [...stdout.matchAll(/^ +[\d.]+ ms +[\d.]+ ms +(\d+) {2}(.*)$/gm)];
  return {
    calls: Object.fromEntries(rows.map(([, calls, name]) => [name, Number(calls)])),
    stacks: lines("flame.src").map((line) => /^(.*) \d+$/.exec(line)[1]),
    targets: lines("targets.txt").map((line) => line.replace(/ \(.*/, "")),
  };
}

test("loading is profiled on a warm daemon, each time", async () => {
  await project.bk("build", "//app:");
  for (const mode of [[], ["--mode", "time-flame"]]) {
    const { calls, stacks, targets } = await profile("loading", "//app:a", ...mode);
    assert.deepEqual(targets, ["load/root//app", "load/root//defs.bzl", "load_packagefile/root//"]);
    assert.equal(calls["count (defs.bzl:1)"], 10);
    assert.ok(stacks.includes("<module> (app/BUCK);macro (defs.bzl:10);leaf"));
    assert.ok(stacks.includes(`<module> (app/BUCK);macro (defs.bzl:10)${";count (defs.bzl:1)".repeat(5)}`));
    assert.ok(stacks.includes("<module> (defs.bzl);attrs.list"), stacks.join("\n"));
  }
});

test("analysis has the named targets, or also their dependencies", async () => {
  const { calls, stacks, targets } = await profile("analysis", "//app:a");
  assert.deepEqual(targets, ["analysis/root//app:a"]);
  assert.equal(calls["count (defs.bzl:1)"], 6);
  assert.ok(stacks.includes("_impl (defs.bzl:4);sorted;lambda (defs.bzl:5);count (defs.bzl:1)"));
  assert.ok(stacks.includes("_impl (defs.bzl:4);AnalysisActions.write"));
  assert.ok(stacks.every((stack) => !stack.includes("macro")));

  const recursive = await profile("analysis", "--recursive", "//app:a");
  assert.deepEqual(recursive.targets, ["analysis/root//app:a", "analysis/root//lib:c"]);
  assert.equal(recursive.calls["_impl (defs.bzl:4)"], 2);
});

test("a build afterwards runs no action, and sees edits", async () => {
  await project.bk("build", "//app:");
  assert.equal((await project.bk("log", "what-ran")).stdout, "");
  project.edit("defs.bzl", '"text"', '"edited"');
  assert.equal(project.read(await project.output("//app:a")), "edited");
});

test("mistakes are errors, and leave no profile", async () => {
  const refuses = async (pattern, ...args) => assert.match((await project.fails("profile", ...args)).stderr, pattern);
  await refuses(/broken\n +--> bad\/BUCK:1/, "loading", "//bad:", "-o", "never");
  await refuses(/did you mean.*app:a/, "analysis", "//app:aa", "-o", "never");
  await refuses(/`statement` is not a value for `--mode`/, "loading", "//app:", "--mode", "statement");
  await refuses(/`--recursive` is not supported/, "loading", "//app:", "--recursive");
  await refuses(
    /cannot write the profile into .*defs.bzl: a file is in the way/,
    "loading",
    "//app:",
    "-o",
    "defs.bzl",
  );
  assert.equal(project.exists("never"), false);
});

describe("the flame graph", needs("chromium"), () => {
  test("shows names as text, and zooms", async (t) => {
    const { stacks } = await profile("loading", "//odd:");
    assert.ok(stacks.includes("<module> (odd/BUCK);odd (odd/a<script>&'],x.bzl:1)"));
    const browser = await launchBrowser();
    t.after(() => browser.close());
    const page = await browser.newPage();
    await page.goto(pathToFileURL(project.path("buck-out/profile/flame.svg")).href);
    const bar = (text) => page.locator(".bar", { has: page.locator("text", { hasText: text }) });
    const odd = bar(`odd (odd/${MARKUP}.bzl:1)`);
    assert.equal(await page.locator("script").count(), 1);
    const before = Number.parseFloat(await odd.getAttribute("width"));
    assert.ok(before > 0 && before < 100);
    await odd.dispatchEvent("click");
    assert.ok(Number.parseFloat(await odd.getAttribute("width")) > 99.999);
    await bar("Total").dispatchEvent("click");
    assert.equal(Number.parseFloat(await odd.getAttribute("width")).toFixed(3), before.toFixed(3));
  });
});
