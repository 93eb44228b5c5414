// `bk lsp` on targets that are derived from a manifest.

import assert from "node:assert/strict";
import { test } from "node:test";
import { openEditor } from "../lsp/fixture.js";
import { createProject, needs } from "../support/project.js";

const BUILD_FILE = 'genrule(name = "a", out = "a", cmd = "$(exe //greeter:greeter) > $OUT")\n';
const project = createProject({
  ".buckconfig": null,
  "greeter/go.mod": "module example.com/greeter\n\ngo 1.22\n",
  "greeter/main.go": "package main\n\nfunc main() {}\n",
  "app/BUCK": BUILD_FILE,
});
const editor = await openEditor(project);

test("a derived target is checked, completed and found, but not renamed", needs("go"), async () => {
  await project.bk("import");
  const cursor = editor.at("app/BUCK", "//greeter:gr|eeter");
  assert.deepEqual(await editor.check("app/BUCK", BUILD_FILE), []);
  assert.match(
    (await editor.check("app/BUCK", BUILD_FILE.replace(":greeter", ":greter")))[0],
    /did you mean root\/\/greeter:greeter/,
  );
  assert.equal((await editor.ask("completion", ...cursor)).items[0].label, "//greeter:greeter");
  assert.match(editor.show(await editor.ask("definition", ...cursor)), /^greeter\/(main\.go|go\.mod):/);
  await assert.rejects(editor.ask("rename", ...cursor, { newName: "b" }), /comes from a manifest/);
});
