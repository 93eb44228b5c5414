// Enough Starlark at once that a second thread compiles it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { stubRule, targetsOf } from "./support.js";

const NUMBERS = Array.from({ length: 120 }, (_, number) => number);
const FILLER = Array.from({ length: 400 }, (_, n) => `def unused${n}(a):\n    a.append([b for b in a if b])\n`).join(
  "",
);
const moduleText = (number) => `\ufeff${FILLER}def name(): return "é${number}"\n`.replaceAll("\n", "\r\n");
const loads = NUMBERS.map((number) => `load("//lib:m${number}.bzl", name${number} = "name")\n`).join("");

const project = createProject({
  ".buckconfig": "[cells]\nroot = .\n",
  "rule.bzl": stubRule("hold", '{"value": attrs.any()}'),
  ...Object.fromEntries(NUMBERS.map((number) => [`lib/m${number}.bzl`, moduleText(number)])),
  "good/BUCK": `load("//:rule.bzl", "hold")\n${loads}hold(name = "all", value = [${NUMBERS.map((n) => `name${n}()`)}])`,
  "bad/BUCK": `${loads}load(":broken.bzl", "f")`,
  "bad/broken.bzl": `${FILLER}def f():\n    return 1 +\n`,
});

test("many modules give their values, their errors, and the same again from the cache", async () => {
  const { stderr } = await project.fails("targets", "//...");
  assert.match(stderr, /expected an expression, but found the end of the line\n +--> bad\/broken.bzl:802:15/);
  const expected = NUMBERS.map((number) => `é${number}`);
  assert.deepEqual((await targetsOf(project, "//good:"))["root//good:all"].value, expected);
  await project.bk("kill");
  assert.deepEqual((await targetsOf(project, "//good:"))["root//good:all"].value, expected);
});
