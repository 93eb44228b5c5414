// References and renames where a file has several names, odd line ends, or uses that are hard to see.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { FILES, openEditor } from "./fixture.js";

const project = createProject({
  ".buckconfig":
    "[cells]\nroot = .\nfar = far\n[project]\nignore = skipped\n[buck2]\ninfer_target_names = true\n[alias]\nshort = //short\n",
  "rules/defs.bzl": FILES["rules/defs.bzl"],
  "rules/sizes.bzl": "SIZE = 1\ndef grow(by):\n    return SIZE + by\nshrink = lambda less: SIZE - less\n",
  "rules/link.bzl": { symlink: "sizes.bzl" },
  "one/BUCK": 'load("//rules:link.bzl", "SIZE")\nprint(SIZE)\n',
  "two/BUCK": { symlink: "../one/BUCK" },
  "calls/BUCK": 'load("//rules:sizes.bzl", "shrink", more = "grow")\nprint(more(by = 1), shrink(less = 1))\n',
  "short/BUCK": 'load("//rules:defs.bzl", "thing")\nthing(name = "short")\n',
  "skipped/a.bzl": "A = 1\n",
  "buck-out/made/BUCK": 'load("//rules:sizes.bzl", "SIZE")\n',
  "../outside/a.bzl": "FAR = 1\n",
  far: { symlink: "../outside" },
});
const editor = await openEditor(project);
const { at, ask, check } = editor;
const rename = async (cursor, newName) => editor.apply(await ask("rename", ...cursor, { newName }));

test("a file with several names is edited once, and its unsaved text counts under each", async () => {
  await editor.type("buck-out/made/BUCK", project.read("buck-out/made/BUCK"));
  assert.deepEqual(await rename(at("rules/sizes.bzl", "SI|ZE"), "N"), {
    "rules/sizes.bzl": project.read("rules/sizes.bzl").replaceAll("SIZE", "N"),
    "one/BUCK": project.read("one/BUCK").replaceAll("SIZE", "N"),
  });
  await editor.type("rules/sizes.bzl", "OTHER = 1\n");
  assert.match((await check("one/BUCK", project.read("one/BUCK"))).join(), /SIZE/);
});

test("a cell behind a symlink belongs to the project", async () => {
  await editor.type("three/BUCK", 'load("@far//:a.bzl", "NEAR")\nprint(NEAR)\n');
  assert.deepEqual(await rename(["far/a.bzl", "|NEAR = 1\n"], "HERE"), {
    "far/a.bzl": "HERE = 1\n",
    "three/BUCK": 'load("@far//:a.bzl", "HERE")\nprint(HERE)\n',
  });
});

test("a named argument stands for its parameter", async () => {
  const found = await ask("references", ...at("rules/sizes.bzl", "(b|y"), { context: { includeDeclaration: false } });
  assert.deepEqual(found.map(editor.show), ["rules/sizes.bzl:3:by", "calls/BUCK:2:by"]);
  assert.deepEqual(await rename(at("calls/BUCK", "b|y ="), "step"), {
    "rules/sizes.bzl": project.read("rules/sizes.bzl").replaceAll("by", "step"),
    "calls/BUCK": project.read("calls/BUCK").replace("by", "step"),
  });
});

test("edits fit the editor's text, whatever its line ends and its name", async () => {
  for (const [file, text] of [
    ["a.bzl", "# a\r\r\nold = 1\r\r\nb = old\r\n"],
    ["a.bzl", "old = 1\rb = old\r"],
    ["a.bzl", "# a\rb\nold = ['😀', 1]; b = old\n"],
    [".hidden.bzl", "old = 1\n"],
    ["é #?%20/a b.bzl", "old = 1\n"],
    ["a.bzl", "b = sorted([], key = lambda old: old) + [dict(old_ = 1)]\n"],
  ])
    assert.deepEqual(await rename([file, text.replace("old", "o|ld")], "new"), {
      [file]: text.replaceAll(/old\b/g, "new"),
    });
  const edits = await ask("formatting", "a.bzl", "# a\rb\nb=1\nc=2\n");
  assert.equal(editor.applyTo("a.bzl", edits), "# a\rb\nb = 1\nc = 2\n");
});

test("a rename whose uses are out of sight is refused", async () => {
  const cases = [
    [at("rules/sizes.bzl", "le|ss"), /the call at calls\/BUCK:2:\d+ may pass it to the lambda/],
    [at("short/BUCK", "sh|ort"), /the config names it/],
    [at("skipped/a.bzl", "|A"), /skipped\/a.bzl is ignored/],
    [["a.bzl", "if True:\n    def f(|a): pass\nelse:\n    def f(a): pass\nf(a = 1)\n"], /binds `f` more than once/],
  ];
  for (const [cursor, expected] of cases) await assert.rejects(rename(cursor, "x"), expected);
});

test("a file is checked again when it comes to lie in a project", async () => {
  assert.deepEqual(await check("../fresh/BUCK", "nothing()\n"), []);
  project.write({ "../fresh/.buckconfig": "[cells]\nroot = .\n" });
  assert.match((await check("../fresh/BUCK", undefined, (found) => found.length > 0))[0], /`nothing` is not defined/);
});
