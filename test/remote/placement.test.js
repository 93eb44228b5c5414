// Where commands run, what a worker is given, and how its work is reported.

import assert from "node:assert/strict";
import { test } from "node:test";
import { createProject } from "../support/project.js";
import { downloaded, onPlatform, origins, step, stepProject, WHERE } from "../support/remote.js";
import { startServer } from "./support/server.js";

const RULES = `
def _served(ctx):
    out = ctx.actions.declare_output("out")
    exe = WorkerRunInfo(worker = WorkerInfo(exe = ["no-such-worker"]), exe = ctx.attrs.exe)
    ctx.actions.run(["-c", ${JSON.stringify(WHERE)}, out.as_output()], exe = exe, category = "served")
    return [DefaultInfo(out)]

served = rule(impl = _served, attrs = {"exe": attrs.list(attrs.string())})

def _compile(ctx):
    out, listed, tag = ctx.actions.declare_output("out"), ctx.actions.declare_output("deps"), ctx.actions.artifact_tag()
    command = cmd_args("sh", "-c", 'cat used.h > "$0"; echo $PWD/used.h > "$1"', out.as_output(), tag.tag_artifacts(listed.as_output()))
    ctx.actions.run(cmd_args(command, hidden = tag.tag_artifacts(cmd_args(ctx.attrs.headers))), category = "compile", dep_files = {"h": tag})
    return [DefaultInfo(out)]

compile = rule(impl = _compile, attrs = {"headers": attrs.list(attrs.source())})

def _check(ctx):
    command = ["sh", "-c", 'cat "$0" "$DATA" && test "$(cat "$0")" = good && echo \${ONLY_HERE:-remote}', ctx.attrs.src]
    own = CommandExecutorConfig(local_enabled = True, remote_enabled = False, remote_cache_enabled = False) if ctx.label.name == "tied" else None
    return [DefaultInfo(), ExternalRunnerTestInfo(type = "sh", command = command, env = {"DATA": ctx.attrs.src}, use_project_relative_paths = False, default_executor = own)]

check = rule(impl = _check, attrs = {"src": attrs.source()})
`;
const PREFERENCES = ["local_only", "prefer_local", "prefer_remote"];
const TARGETS = [
  'load(":rules.bzl", "check", "compile", "served")\n',
  step("default", WHERE),
  ...PREFERENCES.map((name) => step(name, WHERE, { options: { [name]: true } })),
  step("homesick", 'echo gone >&2; test -n "$ONLY_HERE" && echo > "$0"'),
  step("slow", "exec sleep 600", { options: { timeout_seconds: 1 } }),
  step("lazy", "true"),
  step("heavy", WHERE, { srcs: ["used.h"] }),
  step("tree", 'mkdir -p "$0/d"; cp "$1" "$0/d/x"; chmod +x "$0/d/x"; ln -s d/x "$0/link"', {
    dir: true,
    srcs: ["run"],
  }),
  step("user", '"$1/link" "$(test -d "$TMPDIR" && printenv a.b)" > "$0"', {
    shell: "bash",
    srcs: [":tree"],
    options: { env: { "a.b": "it's $x" } },
  }),
  step("log", `cat "$M" > /dev/null && echo \${ONLY_HERE:-remote} >> "$0"`, {
    srcs: ["version"],
    options: { no_outputs_cleanup: true, metadata_env_var: "M", metadata_path: "m.json" },
  }),
  'served(name = "served", exe = ["sh"])\nserved(name = "worker_only", exe = [])\n',
  'compile(name = "object", headers = ["used.h", "unused.h"])\n',
  'check(name = "check", src = "data.txt")\ncheck(name = "tied", src = "data.txt")\n',
].join("");
const FILES = { "rules.bzl": RULES, run: '#!/bin/sh\necho "$1"\n', version: "1", "used.h": "u", "unused.h": "" };

const server = await startServer();
const REMOTE = ["--remote-executor", server.url];
const HYBRID = { local_enabled: true, remote_enabled: true, remote_execution_properties: { OSFamily: "linux" } };
const project = stepProject(TARGETS, { ...FILES, "data.txt": "good\n" });
const outputOf = async (target, ...flags) => project.read(await project.output(target, ...flags)).trimEnd();

async function places(names, ...flags) {
  const paths = await project.json("build", ...names.map((name) => `//:${name}`), "--show-json-output", ...flags);
  return names.map((name) => project.read(paths[`root//:${name}`]).trimEnd()).join(" ");
}

test("an action's preference decides, unless a flag does", async () => {
  const all = ["default", ...PREFERENCES];
  assert.equal(await places(all, ...REMOTE), "remote local local remote");
  assert.equal(await places(all, ...REMOTE, "--prefer-local"), "local local local local");
  assert.equal(await places(all, ...REMOTE, "--prefer-remote", "--no-cache"), "remote local remote remote");
  const { stderr } = await project.fails("build", "//:local_only", ...REMOTE, "--remote-only");
  assert.match(stderr, /`--remote-only` was given\n.*`local_only = True`/);
});

test("a result from one place never stands in where only the other is allowed", async () => {
  assert.equal(await outputOf("//:default", ...REMOTE, "--local-only"), "local");
  assert.equal(await outputOf("//:default", ...REMOTE, "--remote-only"), "remote");
  assert.equal(await outputOf("//:default"), "local");
});

test("bk log why explains a move to a worker in one line", async () => {
  await project.bk("build", "//:default");
  await project.bk("build", "//:default", ...REMOTE, "--no-cache");
  const { stdout } = await project.bk("log", "why", "//:default");
  assert.match(stdout, /the place where it runs changed from `local` to `remote`/);
  assert.doesNotMatch(stdout, /argument|tool/);
});

test("the platform's executor config decides", async () => {
  const on = (executor) => [...REMOTE, "--no-cache", ...onPlatform({ ...HYBRID, ...executor })];
  assert.equal(await outputOf("//:prefer_local", ...on({ local_enabled: false })), "remote");
  assert.equal(await outputOf("//:default", ...on({ remote_enabled: false, remote_cache_enabled: false })), "local");
  assert.equal(
    await places(["default", "heavy"], ...on({ remote_execution_max_input_files_mebibytes: 0 })),
    "remote local",
  );
  await project.bk("build", "//:homesick", ...on({ allow_hybrid_fallbacks_on_failure: true }));
  const ran = (await project.bk("log", "what-ran", "--format", "json")).stdout.trimEnd().split("\n");
  const [first, second] = ran.map((line) => JSON.parse(line).reproducer);
  assert.deepEqual([first.executor, first.details.platform_properties], ["Re", { OSFamily: "linux" }]);
  assert.equal(second.executor, "Local");
  await project.fails(
    "build",
    "//:homesick",
    ...on({ allow_hybrid_fallbacks_on_failure: true, use_limited_hybrid: true }),
  );
});

test("a remote failure shows its output, and is not cached", async () => {
  for (const _ of [1, 2]) {
    const { stderr } = await project.fails("build", "//:homesick", ...REMOTE, "--remote-only");
    assert.match(stderr, /non-zero exit code 1.*remote worker.*Stderr:\s+gone/s);
    assert.deepEqual(await origins(project), { homesick: "remote" });
  }
  assert.match((await project.fails("build", "//:lazy", ...REMOTE)).stderr, /failed to produce/);
  assert.match((await project.fails("build", "//:slow", ...REMOTE)).stderr, /timed out after 1 s/);
});

test("trees, modes, variables and scratch space reach a worker, and its outputs stay there", async () => {
  const { stdout, stderr } = await project.bk("build", "//:user", "--show-simple-output", ...REMOTE);
  assert.match(stderr, /2 commands ran \(2 remote\)/);
  assert.equal(project.read(stdout.trim()), "it's $x\n");
  assert.deepEqual(await downloaded(project), [stdout.trim()]);
  await project.bk("log", "view", "--output", "page.html");
  assert.match(project.read("page.html"), /"name":"root\/\/:user \(step\)"[^\n]*"remote":true/);

  const other = stepProject(TARGETS, { ...FILES, "data.txt": "" });
  await other.bk("build", "//:user", ...REMOTE);
  assert.deepEqual(await origins(other), { tree: "remote cache", user: "remote cache" });
});

test("an incremental command starts from nothing remotely, and here from its remote result", async () => {
  assert.equal(await outputOf("//:log", ...REMOTE, "--remote-only"), "remote");
  project.write({ version: "2" });
  await project.bk("build", "//:log", ...REMOTE, "--remote-only", "--materializations=none");
  project.write({ version: "3" });
  assert.equal(await outputOf("//:log", ...REMOTE, "--local-only"), "remote\nlocal");
});

test("a persistent worker's plain command runs remotely", async () => {
  assert.equal(await outputOf("//:served", ...REMOTE), "remote");
  const { stderr } = await project.fails("build", "//:worker_only", ...REMOTE, "--remote-only");
  assert.match(stderr, /has a persistent worker and no `exe`/);
});

test("a worker's dep file is understood, with its own absolute paths too", async () => {
  await project.bk("build", "//:object", ...REMOTE);
  project.write({ "unused.h": "new" });
  await project.bk("build", "//:object", ...REMOTE);
  assert.deepEqual(await origins(project), { object: "dep files" });
  project.write({ "used.h": "new" });
  assert.equal(await outputOf("//:object", ...REMOTE), "new");
});

test("a test with absolute paths runs remotely, and only its passes are cached", async () => {
  const check = (where, ...flags) => where.run("test", "//:check", ...flags, "--", "--print-passing-details");
  const passed = await check(project, ...REMOTE);
  assert.match(passed.stdout + passed.stderr, /good\s+good\s+remote/);
  assert.match(passed.stderr, /^In all: 1 command ran \(1 remote\), .* uploaded/m);
  const other = stepProject(TARGETS, { ...FILES, "data.txt": "good\n" });
  const shared = await check(other, ...REMOTE);
  assert.equal(shared.exitCode, 0);
  assert.match(shared.stderr, /^In all: 0 commands ran, 1 from the cache \(1 remote\)/m);
  assert.deepEqual(await origins(other), { check: "remote cache" });

  await check(project, ...REMOTE, "--rerun", ...onPlatform(HYBRID));
  assert.deepEqual(await origins(project), { check: "local" });
  await check(project, ...REMOTE, "--rerun", ...onPlatform(HYBRID), "--unstable-allow-all-tests-on-re");
  assert.deepEqual(await origins(project), { check: "remote" });

  assert.doesNotMatch((await project.bk("test", "//:tied", "--rerun", ...REMOTE)).stderr, /In all/);
  assert.deepEqual(await origins(project), { tied: "local" });

  project.write({ "data.txt": "bad\n" });
  for (const _ of [1, 2]) {
    assert.equal((await check(project, ...REMOTE)).exitCode, 32);
    assert.deepEqual(await origins(project), { check: "remote" });
  }
});

test("the project's root can be an input", async () => {
  const rule = `
def _list(ctx):
    out = ctx.actions.declare_output("out")
    ctx.actions.run(["sh", "-c", 'cat "$1/a.txt" > "$0"', out.as_output(), ctx.attrs.src], category = "list")
    return [DefaultInfo(out)]

whole = rule(impl = _list, attrs = {"src": attrs.source(allow_directory = True)})
`;
  const flat = createProject({
    "r.bzl": rule,
    BUCK: 'load(":r.bzl", "whole")\nwhole(name = "all", src = ".")',
    "a.txt": "a",
  });
  assert.equal(flat.read(await flat.output("//:all", ...REMOTE, "--remote-only")), "a");
});
