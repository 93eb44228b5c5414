// Completion, in the real shells.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { BK, createProject, needs } from "../support/project.js";

const LOAD = 'load("//:rules.bzl", "thing")\n';
const project = createProject({
  "rules.bzl": "thing = rule(impl = lambda ctx: [DefaultInfo()], attrs = {})",
  BUCK: `${LOAD}thing(name = "top")`,
  "app/BUCK": `${LOAD}thing(name = "server")\nthing(name = "client")`,
  "lib/net/BUCK": `${LOAD}thing(name = "net")`,
  "broken/BUCK": "(",
  "notes.txt": "",
  "../home/bin/bk": { executable: `#!/bin/sh\nexec "${process.execPath}" "${BK}" "$@"\n` },
});
const options = {
  cwd: project.root,
  env: { ...project.env, PATH: `${project.home}/bin:${project.env.PATH}`, TERM: "xterm" },
  encoding: "utf8",
  timeout: 120_000,
};

/** What is typed, and the line after Tab and one more `X`. */
const CASES = [
  ["bk bui", "bk build X"],
  ["bk --isolation-dir v2 log what-r", "bk --isolation-dir v2 log what-ran X"],
  ["bk test --always-e", "bk test --always-exclude X"],
  ["bk build --console=no", "bk build --console=none X"],
  ["bk build //ap", "bk build //app:X"],
  ["bk build root//li", "bk build root//lib/X"],
  ["bk run //app:se", "bk run //app:server X"],
  ["bk build '//app:cl", "bk build //app:client X"],
  ["bk build --config-file not", "bk build --config-file notes.txt X"],
];

/** Types the cases into the shell on a terminal. Ctrl-A and `record` then make each line write itself down. */
function typeInto(shell, setup) {
  const record = 'record() { echo "$*" >> "$HOME/lines"; }; : > "$HOME/lines"';
  const input = [record, setup, ...CASES.map(([typed]) => `${typed}\tX\x01record `), "exit", ""].join("\n");
  execFileSync("python3", ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", ...shell], { ...options, input });
  return project.read(`${project.home}/lines`).trimEnd().split("\n");
}

test("targets, directories and cells are found from the working directory, and no log is left", async () => {
  const complete = async (typed, cwd) => (await project.bk("complete", "--target", typed, { cwd })).stdout.split("\n");
  await project.bk("targets", "//:top");
  assert.deepEqual(await complete(""), ["...", "//", ":", "app:", "broken:", "lib/", "root//", ""]);
  assert.deepEqual(await complete(":", "app"), [":client", ":server", ""]);
  assert.deepEqual(await complete("n", "lib"), ["net:", ""]);
  assert.equal((await project.log())[0].command_line_args[1], "targets");
  assert.equal((await project.bk("completion", "bash", "--", "build", "//broken:")).stdout, "words\n");
});

test("a command that is also the start of another offers that one first", async () => {
  const complete = async (...words) => (await project.bk("completion", "bash", "--", "project", ...words)).stdout;
  assert.equal(await complete("l"), "words\nlookup\nlib/\n");
  assert.equal(await complete("//app:", "l"), "words\nlib/\n");
  assert.equal(await complete("lookup", "l"), "words\nlib/\n");
});

test("bash", needs("bash", "python3"), () => {
  const expected = CASES.map(([, line]) => line);
  assert.deepEqual(typeInto(["bash", "--norc"], "source <(bk completion bash)"), expected);
});

test("zsh", needs("zsh", "python3"), () => {
  const setup = "bindkey -e; autoload compinit; compinit -uD; source <(bk completion zsh)";
  const expected = CASES.map(([, line]) => line);
  assert.deepEqual(typeInto(["zsh", "-f"], setup), expected);
});

test("fish", needs("fish"), () => {
  const asks = CASES.map(([typed]) => `complete -C "${typed}"`);
  const output = execFileSync(
    "fish",
    ["--no-config", "-c", ["bk completion fish | source", ...asks].join("\n")],
    options,
  );
  assert.deepEqual(
    output
      .trimEnd()
      .split("\n")
      .map((line) => line.trimEnd()),
    CASES.map(([, line]) => line.replace(/ ?X$/, "").split(" ").at(-1)),
  );
});
