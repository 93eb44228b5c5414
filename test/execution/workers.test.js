// Persistent workers, and what an execution platform's executor config allows.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { createProject, needs, temporaryDirectory } from "../support/project.js";

const WORKER = JSON.stringify([process.execPath, join(import.meta.dirname, "fake-worker.js")]);

const project = createProject({
  ".buckconfig": "[cells]\nroot = .\n[build]\nexecution_platforms = root//:platforms\n",
  "rules.bzl": `
def _work(ctx):
    mode = ctx.attrs.mode
    command = cmd_args(${WORKER}, mode, hidden = ctx.attrs.tool)
    worker = WorkerInfo(exe = command, concurrency = 2, streaming = mode == "streaming", idle_seconds = 600 if ctx.attrs.tool else 0)
    exe = WorkerRunInfo(worker = worker, exe = cmd_args([] if mode == "only" else ["sh", "-c", 'printf alone > "$0"']))
    outs = [ctx.actions.declare_output(str(index)) for index in range(3)]
    for out in outs:
        env = {"BEHAVIOUR": ctx.attrs.behaviour}
        ctx.actions.run(cmd_args(out.as_output(), hidden = ctx.attrs.srcs), exe = exe, env = env, category = "work", identifier = out.basename)
    joined = ctx.actions.declare_output("joined")
    ctx.actions.run(["sort", "-u", "-o", joined.as_output(), outs], category = "join")
    return [DefaultInfo(default_output = joined)]

FILES = attrs.list(attrs.source(), default = [])
work = rule(impl = _work, attrs = {"srcs": FILES, "tool": FILES, "mode": attrs.string(), "behaviour": attrs.string(default = "work")})

def _platforms(ctx):
    local = ctx.attrs.executor != "remote"
    config = CommandExecutorConfig(local_enabled = local, remote_enabled = not local, use_persistent_workers = ctx.attrs.executor == "workers")
    configuration = ConfigurationInfo(constraints = {}, values = {})
    platform = ExecutionPlatformInfo(label = ctx.label.raw_target(), configuration = configuration, executor_config = config)
    return [DefaultInfo(), ExecutionPlatformRegistrationInfo(platforms = [platform])]

platforms = rule(impl = _platforms, attrs = {"executor": attrs.string()})
`,
  BUCK: `load(":rules.bzl", "platforms", "work")
platforms(name = "platforms", executor = read_config("test", "executor", "workers"))
[work(name = mode, mode = mode) for mode in ["unary", "streaming", "only"]]
[work(name = behaviour, mode = "unary", behaviour = behaviour) for behaviour in ["refuse", "crash"]]
work(name = "crash_streaming", mode = "streaming", behaviour = "crash")
work(name = "lasting", mode = "unary", srcs = ["source"], tool = ["tool"])
`,
  source: "0",
  tool: "0",
});

for (const mode of ["unary", "streaming"]) {
  test(`one ${mode} worker serves all the actions that name it`, async () => {
    assert.match(project.read(await project.output(`//:${mode}`)), /^worker \d+\n$/);
  });
}

test("a worker with idle_seconds lasts until what it was started from changes, or the daemon ends", async (t) => {
  const ends = [];
  const LIFELINE = join(temporaryDirectory(), "socket");
  const server = createServer((socket) => ends.push(once(socket.resume(), "close"))).listen(LIFELINE);
  t.after(() => server.close());
  let edits = 0;
  const serving = async (flags = [], env = {}) => {
    project.write({ source: `${++edits}` });
    return project.read(await project.output("//:lasting", ...flags, { env: { LIFELINE, ...env } }));
  };
  const first = await serving();
  assert.equal(await serving(), first);
  project.write({ tool: "1" });
  const workers = [first, await serving(), await serving(["--no-cache"]), await serving([], { OTHER: "1" })];
  assert.equal(new Set(workers).size, 4);
  await Promise.all(ends.slice(0, 3));
  await project.bk("kill");
  assert.equal((await Promise.all(ends)).length, 4);
});

test("a worker's refusal and its crash are shown with what it said", async () => {
  const { stderr } = await project.fails("build", "//:refuse", "//:crash", "//:crash_streaming");
  assert.match(stderr, /:refuse .*exit code 7\nCommand: env -- \S+ sh -c .*\nStderr:\nrefused/);
  assert.match(stderr, /:crash .*its worker failed.*\nWorker: .*\nout of cheese/);
  assert.match(stderr, /:crash_streaming .*its worker failed.*\nWorker: .*\nout of cheese/);
});

test("without persistent workers, the plain command runs", async () => {
  assert.equal(project.read(await project.output("//:unary", "-c", "test.executor=plain")), "alone\n");
});

test("in the sandbox, the plain command runs if there is one", needs("bwrap"), async () => {
  assert.equal(project.read(await project.output("//:unary", "--sandbox")), "alone\n");
  assert.match((await project.fails("build", "//:only", "--sandbox")).stderr, /persistent worker cannot run in/);
});

test("an executor that is not local is refused by name", async () => {
  const { stderr } = await project.fails("build", "//:unary", "-c", "test.executor=remote");
  assert.match(stderr, /local_enabled = False/);
});
