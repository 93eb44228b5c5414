// `git checkout` between two commits that differ in very many files, under a warm daemon.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { shellProject } from "../execution/fixture.js";

const FILES_PER_DIRECTORY = 50;
const SWITCHES = ["first", "second", "first"];

/** The commits differ in every file. In the second, one directory in ten has also moved. */
export async function largeCheckout({ watcher, files }) {
  const script = 'find "$2" -type f -exec cat {} + > "$1"';
  const config = `[cells]\nroot = .\n[buck2]\nfile_watcher = ${watcher}\n`;
  const project = shellProject({ all: { script, srcs: ["tree"] } }, { ".buckconfig": config });
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "gc.auto=0"];
  const git = (...args) => execFileSync("git", [...identity, ...args], { cwd: project.root, env: project.env });
  // Few distinct texts, since git writes a file for each.
  const textOf = (commit, index) => `${commit} ${index % FILES_PER_DIRECTORY}`;
  git("init", "--quiet");
  for (const commit of ["first", "second"]) {
    project.remove("tree");
    for (let index = 0; index < files; index++) {
      const number = Math.floor(index / FILES_PER_DIRECTORY);
      const directory = commit === "second" && number % 10 === 0 ? `moved${number}` : number;
      project.write({ [`tree/${directory}/${index}`]: `${textOf(commit, index)}\n` });
    }
    git("add", "--all", "tree");
    git("commit", "--quiet", "-m", commit);
    git("tag", commit);
  }
  const check = async (commit) => {
    const lines = project
      .read(await project.output("//:all"))
      .trimEnd()
      .split("\n");
    assert.deepEqual(lines.sort(), Array.from({ length: files }, (_, index) => textOf(commit, index)).sort());
  };
  await check("second");
  for (const commit of SWITCHES) {
    git("checkout", "--quiet", commit);
    await check(commit);
  }
  // Whichever events were lost, a single edit must be seen afterwards.
  project.write({ "tree/0/0": "edited\n" });
  assert.match(project.read(await project.output("//:all")), /^edited$/m);
  return { files, checkouts: SWITCHES.length };
}
