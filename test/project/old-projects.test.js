// Projects written for Buck 1: defaults for what their config lacks, and old spellings.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject, needs } from "../support/project.js";

const project = createProject({
  ".buckconfig": "",
  "app/BUCK": `genrule(
  name = 'app',
  srcs = glob(['src/**'], excludes = ['src/**/*.bak']),
  bash = 'echo $SRCS $(location //toolchains) | sed "s|[^ ]*/||g" > $OUT',
  out = 'list.txt',
)
genrule(
  name = 'hidden',
  srcs = glob(['src/**'], exclude = ['**/*.bak'], excludes = ['**/a.*'], include_dotfiles = True),
  bash = 'echo $SRCS > $OUT',
  out = 'list.txt',
)
cxx_binary(name = 'main', srcs = ['main.c'])
`,
  "app/main.c": '#include <stdio.h>\nint main(void) { puts("compiled"); }\n',
  "app/src/a.txt": "",
  "app/src/b.bak": "",
  "app/src/.dir/.c.txt": "",
  "app/src/.d.bak": "",
  // An ordinary directory, although a default cell has its name.
  "toolchains/BUCK": "export_file(name = 'toolchains', src = 'notes.txt', visibility = ['PUBLIC'])\n",
  "toolchains/notes.txt": "",
});

test("an empty config gets the prelude, and old spellings work", async () => {
  assert.equal(project.read(await project.output("//app")), "a.txt toolchains\n");
  assert.equal(project.read(await project.output("//app:hidden")), "./src/.dir/.c.txt\n");
});

test("it gets the system's toolchains and a platform", needs("gcc"), async () => {
  assert.equal((await project.bk("run", "//app:main")).stdout, "compiled\n");
  assert.match((await project.bk("cquery", "//app:main")).stdout, /prelude\/\/platforms:default/);
});

test("what the project sets wins over a default", async () => {
  project.write({
    ".buckconfig": "[repositories]\n  toolchains = toolchains\n[cache]\n  mode = dir\n[cell_aliases]\n  shop = root\n",
  });
  assert.equal((await project.bk("targets", "toolchains//:")).stdout, "toolchains//:toolchains\n");
  const { stdout } = await project.bk("audit", "config", "--location=direct", "repositories");
  assert.match(stdout, /root = \.\n +\(defined by default\)/);
  assert.match(stdout, /toolchains = toolchains\n +\(defined at \.buckconfig:2\)/);
});

test("a root cell with the bundled prelude gets toolchains, and one without gets nothing", async () => {
  project.write({ ".buckconfig": "[cells]\nshop = .\nprelude = prelude\n[external_cells]\nprelude = bundled\n" });
  assert.match((await project.bk("cquery", "deps(//app:main)")).stdout, /^toolchains\/\/:cxx /m);
  project.write({ ".buckconfig": "[cells]\nshop = .\n" });
  assert.deepEqual(Object.keys(await project.json("audit", "cell", "--json")), ["shop"]);
});

test("include_defs says what to write instead, and a directory with nothing in it is refused", async () => {
  project.write({ ".buckconfig": "", "app/BUCK": "\ninclude_defs('//DEFS')\n" });
  assert.match((await project.fails("targets", "//app:")).stderr, /`include_defs` runs Python.*app\/BUCK:2/s);
  project.write({ app: null, toolchains: null });
  assert.match((await project.fails("targets", "//...")).stderr, /the project is empty/);
  project.write({ BUCK: "filegroup(name = 'all')\n" });
  assert.equal((await project.bk("targets", "//...")).stdout, "root//:all\n");
});
