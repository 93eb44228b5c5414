// Exactly which commands run again after each kind of change, and what is put on disk.

import assert from "node:assert/strict";
import fs from "node:fs";
import { test } from "node:test";
import { spanEnds } from "../support/log.js";
import { commandsRunBy, Gate, shellProject } from "./fixture.js";

const gate = new Gate();
const targets = {
  sorted: { script: 'echo "warning: unsorted" >&2; sort -u "$2" >"$1"', srcs: ["words"] },
  top: { deps: [":sorted"] },
  large: { script: 'mkdir -p "$1/empty"; head -c 200000 /dev/zero >"$1/big"; chmod +x "$1/big"; ln -s big "$1/link"' },
  tool: { program: ["fake-cc"] },
  by_path: { program: ["tools/cc"] },
  flags: { script: 'echo "$CFLAGS" >"$1"' },
  raced: { script: `test -e go || { ${gate.script}; }; cat "$2" >"$1"`, srcs: ["raced.txt"] },
  generated: { script: 'echo sound >"$1"' },
  spoilt: { script: 'test -e spared || echo damaged >"$2"; cat "$2" >"$1"', deps: [":generated"] },
  linker: { script: 'ln "$2" "$TMPDIR/link"; cat "$2" >"$1"', deps: [":generated"] },
  unique: { script: 'echo $$ >"$1"' },
  echoed: { deps: [":unique"], srcs: ["note"] },
  absolute: { script: 'ln -s "$PWD/$2" "$1"', srcs: ["words"] },
};
const files = {
  ".buckconfig": "[cells]\nroot = .\n[bk]\naction_env = CFLAGS\n",
  words: "b\na\n",
  "raced.txt": "old",
  note: "",
};
const project = shellProject(targets, files);
const run = (...args) => commandsRunBy(project, ...args);

test("an edit runs what it reaches, and an equal output stops it", async () => {
  assert.deepEqual(await run("//:top"), ["sorted", "top"]);
  project.write({ words: "b\na\na\n" });
  assert.deepEqual(await run("//:top"), ["sorted"]);
  project.write({ words: "c\n" });
  assert.deepEqual(await run("//:top"), ["sorted", "top"]);
});

test("an undone edit runs nothing, and shows the command's warnings again", async () => {
  project.write({ words: files.words });
  const { stderr, stdout } = await project.bk("build", "//:top", "--show-full-simple-output");
  assert.deepEqual((await project.ran()).commands, []);
  assert.match(stderr, /warning: unsorted/);
  assert.equal(project.read(stdout.trim()), "a\nb\n");
});

test("--no-cache runs everything again on a warm daemon", async () => {
  assert.deepEqual(await run("//:top", "--no-cache"), ["sorted", "top"]);
  assert.deepEqual(await run("//:top"), []);
});

test("a second checkout runs only what names the first, and gets only what it asked for", async () => {
  await project.bk("build", "//:large", "//:absolute");
  const second = shellProject(targets, files, { cacheDir: project.cacheDir });
  assert.deepEqual(await commandsRunBy(second, "//:top", "//:large", "//:absolute"), ["absolute"]);
  const placed = spanEnds(await second.log(), "Materialization").map(({ path }) => path.match(/__(\w+)__/)[1]);
  assert.deepEqual(placed.sort(), ["large", "top"]);
  const large = await second.output("//:large");
  assert.deepEqual(fs.readdirSync(large), ["big", "empty", "link"]);
  assert.deepEqual([fs.readlinkSync(`${large}/link`), fs.statSync(`${large}/big`).mode & 0o100], ["big", 0o100]);
});

test("damaged outputs are put right without running anything", async () => {
  const [top, large] = [await project.output("//:top"), await project.output("//:large")];
  fs.writeFileSync(top, "x\ny\n");
  fs.writeFileSync(`${large}/empty/stray`, "");
  assert.deepEqual(await run("//:top", "//:large"), []);
  assert.deepEqual([project.read(top), fs.readdirSync(`${large}/empty`)], ["a\nb\n", []]);
});

test("a program that is replaced or hidden on PATH runs its commands again", async () => {
  const compiler = (version) => ({ executable: `#!/bin/sh\necho ${version} >"$1"\n` });
  const options = { env: { PATH: `${project.path("first")}:${project.path("second")}:${process.env.PATH}` } };
  for (const [folder, version] of [
    ["second", 1],
    ["second", 2],
    ["first", 3],
  ]) {
    project.write({ [`${folder}/fake-cc`]: compiler(version) });
    assert.equal(project.read(await project.output("//:tool", options)), `${version}\n`);
  }
  await project.fails("build", "//:tool");
});

test("so does a program that is named by a relative path without being an input", async () => {
  for (const version of [1, 2]) {
    project.write({ "tools/cc": { executable: `#!/bin/sh\necho ${version} >"$1"\n` } });
    assert.equal(project.read(await project.output("//:by_path")), `${version}\n`);
  }
});

test("of the client's variables, only those in action_env are in the key", async () => {
  assert.deepEqual(await run("//:flags", { env: { CFLAGS: "-O1" } }), ["flags"]);
  assert.deepEqual(await run("//:flags", { env: { CFLAGS: "-O1", OTHER: "1" } }), []);
  assert.equal(project.read(await project.output("//:flags", { env: { CFLAGS: "-O2" } })), "-O2\n");
});

test("a result made from an input that was edited meanwhile is not kept", async () => {
  const build = project.bk("build", "//:raced");
  await gate.reached();
  project.write({ "raced.txt": "new" });
  await gate.open();
  assert.match((await build).stderr, /`raced.txt` changed during the build/);
  project.write({ "raced.txt": "old", go: "" });
  assert.equal(project.read(await project.output("//:raced")), "old");
});

test("nor is one made from a generated input that was damaged, as opposed to linked to", async () => {
  assert.match((await project.bk("build", "//:spoilt")).stderr, /__generated__\/out` changed during the build/);
  project.write({ spared: "" });
  assert.equal(project.read(await project.output("//:spoilt")), "sound\n");
  assert.deepEqual([await run("//:linker"), await run("//:linker")], [["linker"], []]);
});

test("an output that the store has lost is made again, even if it comes out differently", async () => {
  const unique = await project.output("//:unique");
  await project.bk("build", "//:echoed");
  const daemon = await project.daemonPid();
  // Through another checkout, so that this daemon goes on remembering the result.
  await shellProject({}, {}, { cacheDir: project.cacheDir }).bk("clean", "--cache");
  fs.rmSync(unique);
  project.write({ note: "edited" });
  assert.deepEqual(await run("//:echoed"), ["echoed", "unique"]);
  assert.equal(project.read(await project.output("//:echoed")), `edited${project.read(unique)}`);
  assert.deepEqual([await run("//:echoed"), await project.daemonPid()], [[], daemon]);
});
