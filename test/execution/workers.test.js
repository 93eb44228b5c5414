// Persistent workers, and what an execution platform's executor config allows.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { createProject, needs } from "../support/project.js";

const WORKER = JSON.stringify([process.execPath, join(import.meta.dirname, "fake-worker.js")]);

const project = createProject({
  ".buckconfig": "[cells]\nroot = .\n[build]\nexecution_platforms = root//:platforms\n",
  "rules.bzl": `
def _work(ctx):
    mode = ctx.attrs.mode
    worker = WorkerInfo(exe = cmd_args(${WORKER}, mode), concurrency = 2, streaming = mode == "streaming")
    exe = WorkerRunInfo(worker = worker, exe = cmd_args([] if mode == "only" else ["sh", "-c", 'printf alone > "$0"']))
    outs = [ctx.actions.declare_output(str(index)) for index in range(3)]
    for out in outs:
        env = {"BEHAVIOUR": ctx.attrs.behaviour}
        ctx.actions.run([out.as_output()], exe = exe, env = env, category = "work", identifier = out.basename)
    joined = ctx.actions.declare_output("joined")
    ctx.actions.run(["sort", "-u", "-o", joined.as_output(), outs], category = "join")
    return [DefaultInfo(default_output = joined)]

work = rule(impl = _work, attrs = {"mode": attrs.string(), "behaviour": attrs.string(default = "work")})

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
`,
});

for (const mode of ["unary", "streaming"]) {
  test(`one ${mode} worker serves all the actions that name it`, async () => {
    assert.match(project.read(await project.output(`//:${mode}`)), /^worker \d+\n$/);
  });
}

test("a worker's refusal and its crash are shown with what it said", async () => {
  const { stderr } = await project.fails("build", "//:refuse", "//:crash", "//:crash_streaming");
  assert.match(stderr, /:refuse .*exit code 7\nCommand: .*\nStderr:\nrefused/);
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
