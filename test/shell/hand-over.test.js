// bin/bk as people start it, through its shell part: `bk run` is as good as starting the program oneself.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { BK, needs, temporaryDirectory } from "../support/project.js";
import { endlessScript, scriptProject, scripts } from "./fixture.js";

const project = scriptProject(
  {
    "app/rules.bzl": `
def _program(ctx):
    script = ctx.actions.write("script", ctx.attrs.text, is_executable = True)
    return [DefaultInfo(), RunInfo(args = [script])]

program = rule(impl = _program, attrs = {"text": attrs.string()})
tool = rule(impl = lambda ctx: [DefaultInfo(), RunInfo(args = [ctx.label.name])], attrs = {})
`,
    "app/BUCK": `load(":rules.bzl", "program", "tool")
tool(name = "env")
tool(name = "sh")
tool(name = "no-such-tool")
program(name = "orphan", text = "#!/no/such/shell\\n")
program(name = "reread", text = '#!/bin/sh\\necho started; read _; tail -n 1 "$0"; exit\\n' + read_config("app", "mode", ""))
`,
  },
  { name: "label=linux" },
);

// npm installs the command as a link.
const links = temporaryDirectory();
fs.symlinkSync(BK, join(links, "bk"));
const scratch = temporaryDirectory();
const env = { ...project.env, TMPDIR: scratch, PATH: [links, dirname(process.execPath), process.env.PATH].join(":") };

function bash(script) {
  const options = { cwd: project.root, env, encoding: "latin1", stdio: ["ignore", "pipe", "pipe"] };
  return execFileSync("bash", ["-c", script], options);
}

/** bk takes the place of the shell that runs `before`. */
function start(before, ...args) {
  const child = spawn("sh", ["-c", `${before}\nexec bk "$@"`, "sh", ...args], { cwd: project.root, env });
  return { child, exited: once(child, "exit") };
}

test("the program has bk's pid, descriptors, arguments and ignored signals", needs("bash"), () => {
  const program = `kill -HUP $$; kill -PIPE $$; echo $$; cat - /dev/fd/3 /dev/fd/9 /dev/fd/10 "$1"; printf %s "$0"`;
  const output = bash(`trap "" HUP PIPE; echo $$
    exec bk run -v0 //app:sh -- -c '${program}' $'\\xff' <(echo e) <<<a 3<<<b 9<<<c 10<<<d`);
  const [pid, ...rest] = output.split("\n");
  assert.deepEqual(rest, [pid, "a", "b", "c", "d", "e", "\xff"]);
});

const onLinux = { skip: process.platform !== "linux" && "it needs /proc", ...needs("bash") };

test("the program's variables are the caller's, byte for byte", onLinux, () => {
  const odd = `env -u PWD a.b=1 $'BYTES=\\xff\\n' $'c\\xfe=2' IFS=x OPTIND=7 SHLVL=9 OLDPWD=/none EMPTY=`;
  const variables = (command) => bash(`${odd} ${command} -0`).split("\0").sort();
  const isAdded = (entry) => /^(BK_NODE|BUCK_RUN_BUILD_ID)=/.test(entry);
  assert.deepEqual(
    variables("bk run //app:env --").filter((entry) => !isAdded(entry)),
    variables("env"),
  );
});

test("a variable that no shell can name reaches the daemon", onLinux, () => {
  project.write({
    "odd/BUCK": 'load(":rules.bzl", "dump")\ndump(name = "dump")\n',
    "odd/rules.bzl": `def _dump(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(["bash", "-c", 'env >"$0"', out.as_output()], category = "dump")
    return [DefaultInfo(default_output = out)]
dump = rule(impl = _dump, attrs = {})
`,
  });
  const seen = bash("env a.b=1 bk build //odd:dump --out -");
  assert.match(seen, /^a\.b=1$/m);
  assert.doesNotMatch(seen, /^BK_(SHELL|IGNORED)/m);
});

test("a program that cannot start is reported with the cause", () => {
  for (const [target, cause] of [
    ["orphan", /its interpreter, "\/no\/such\/shell", does not exist/],
    ["no-such-tool", /cannot run `no-such-tool`: it does not exist/],
  ]) {
    assert.throws(() => bash(`bk run //app:${target}`), { status: 3, stderr: cause });
  }
});

for (const [signal, ending] of [
  ["SIGINT", [130, null]],
  ["SIGTERM", [null, "SIGTERM"]],
  ["SIGKILL", [null, "SIGKILL"]],
]) {
  test(`${signal} to the waiting shell stops the actions, and leaves no file`, async () => {
    const action = endlessScript();
    project.write({ "slow/BUCK": scripts({ slow: action.text }), "slow.args": "build\n//slow:slow\n" });
    const { child, exited } = start("", "@slow.args");
    const closed = once(child.stderr.resume(), "close");
    await action.started;
    child.kill(signal);
    assert.deepEqual(await exited, ending);
    await Promise.all([action.ended, closed]);
    assert.deepEqual(fs.readdirSync(scratch), []);
  });
}

test("a build goes on through the signals that were ignored", async () => {
  const gate = join(temporaryDirectory(), "gate");
  execFileSync("mkfifo", [gate]);
  project.write({ "gated/BUCK": scripts({ gated: `cat '${gate}' > "$1"` }) });
  const { child, exited } = start('trap "" HUP INT USR2', "build", "//gated:gated");
  const opened = await fs.promises.open(gate, "w");
  for (const signal of ["SIGHUP", "SIGINT", "SIGUSR2"]) child.kill(signal);
  await opened.close();
  assert.deepEqual(await exited, [0, null]);
});

test("a command with other settings leaves a starting program's files alone", async () => {
  const first = start("", "run", "//app:reread", "-c", "app.mode=first");
  await once(first.child.stdout, "data");
  const second = project.start("build", "//app:reread", "-c", "app.mode=second");
  await second.untilStderr(/Waiting for the program/);
  first.child.stdin.end("\n");
  assert.equal(String(await once(first.child.stdout, "data")), "first");
  assert.equal((await second.finished).exitCode, 0);
});
