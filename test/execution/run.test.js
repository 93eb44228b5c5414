// `bk run` gives the program its arguments, input, directory and signals, and ends as it does.

import assert from "node:assert/strict";
import { execFileSync, execSync } from "node:child_process";
import { test } from "node:test";
import { BK, createProject, needs } from "../support/project.js";

const project = createProject({
  "rules.bzl": `
def _script(ctx):
    script = ctx.actions.write("script", "#!/bin/sh\\n" + ctx.attrs.text, is_executable = True, has_content_based_path = True)
    return [DefaultInfo(), RunInfo(args = [script, ctx.actions.write("data", "data")])]

script = rule(impl = _script, attrs = {"text": attrs.string()})
inert = rule(impl = lambda ctx: [DefaultInfo()], attrs = {})
`,
  "app/BUCK": `load("//:rules.bzl", "inert", "script")
script(name = "show", text = 'cat "$1" -; shift; printf "[%s]" "$(pwd -P)" "$@"')
script(name = "fail", text = "exit 42")
script(name = "wait", text = "trap 'kill -KILL $!; exit 9' TERM; sleep 600 & echo waiting >&2; wait")
script(name = "node", text = 'echo "$BK_NODE"')
script(name = "terminal", text = "[ -t 0 ] && [ -t 1 ] || exit 1; trap 'exit 7' INT; echo ready; while :; do read _; done")
inert(name = "inert")
`,
});

test("the program gets its files, arguments, input and directory", async () => {
  const { stdout } = await project.bk("run", ":show", "--", "a b", "--help", "@x", "", { cwd: "app", input: " in" });
  assert.equal(stdout, `data in[${project.path("app")}][a b][--help][@x][]`);
  assert.equal((await project.bk("run", "//app:show", "--chdir", project.home)).stdout, `data[${project.home}]`);
});

test("the arguments need no `--`, and BK_NODE is set", async () => {
  const { stdout } = await project.bk("run", "//app:show", "a", "--help", "--", "b");
  assert.equal(stdout, `data[${project.root}][a][--help][--][b]`);
  assert.equal((await project.bk("run", "//app:node")).stdout, `${process.execPath}\n`);
});

test("the program has the terminal, and decides what Ctrl-C means", needs("python3"), () => {
  const typist = `import os, pty, sys
pid, terminal = pty.fork()
if pid == 0: os.execv(sys.argv[1], sys.argv[1:])
seen = b""
while b"ready" not in seen: seen += os.read(terminal, 4096)
os.write(terminal, b"\\x03")
print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))`;
  const args = (...bk) => ["-c", typist, ...bk, "run", "//app:terminal"];
  for (const bk of [[BK], [process.execPath, BK]]) {
    assert.equal(
      execFileSync("python3", args(...bk), { cwd: project.root, env: project.env, encoding: "utf8" }),
      "7\n",
    );
  }
});

test("--emit-shell prints the command instead", async () => {
  const { stdout } = await project.bk("run", "//app:show", "--emit-shell", "--", "it's");
  assert.equal(execSync(stdout, { cwd: project.home, input: "", encoding: "utf8" }), `data[${project.home}][it's]`);
});

test("--command-args-file describes the command instead", async () => {
  const options = { cwd: "app", env: { GREETING: "hi" } };
  const { stdout } = await project.bk("run", ":show", "--command-args-file", "c.json", "--", "é", options);
  assert.equal(stdout, "");
  const { path, argv, envp, ...rest } = JSON.parse(project.read("app/c.json"));
  assert.deepEqual([path, envp.GREETING, rest], [argv[0], "hi", { is_fix_script: false, print_command: false }]);
  assert.equal(execFileSync(path, argv.slice(1), { cwd: "/", env: envp, input: "", encoding: "utf8" }), "data[/][é]");
  assert.match((await project.fails("run", "//app:show", "--command-args-file", "app")).stderr, /it is a directory/);
  assert.match(
    (await project.fails("run", "//app:show", "--command-args-file=c", "--emit-shell")).stderr,
    /emit-shell/,
  );
});

test("signals reach the program, and its exit code is bk's", async () => {
  assert.equal((await project.run("run", "//app:fail")).exitCode, 42);
  const running = project.start("run", "//app:wait");
  await running.untilStderr(/waiting/);
  running.child.kill("SIGTERM");
  assert.equal((await running.finished).exitCode, 9);
});

test("only one target with RunInfo can be run", async () => {
  assert.match((await project.fails("run", "//app:inert")).stderr, /`root\/\/app:inert` cannot be run/);
  assert.match((await project.fails("run", "//app:")).stderr, /needs one target/);
});
