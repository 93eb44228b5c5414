import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BK, REPOSITORY, temporaryDirectory } from "../support/project.js";
import { scriptProject, scripts, watchDaemon } from "./fixture.js";

const project = scriptProject();
const daemonDirectory = async (of) => (await of.bk("root", "--kind=daemon")).stdout.trimEnd();

test("ten clients that start at once get one daemon", async () => {
  const results = await Promise.all(Array.from({ length: 10 }, () => project.bk("targets", "//:hello")));
  assert.deepEqual([...new Set(results.map(({ stdout }) => stdout))], ["root//:hello\n"]);
  const log = project.read(join(await daemonDirectory(project), "daemon.log"));
  assert.equal(log.match(/"msg":"serving"/g).length, 1);
});

test("later commands reuse the daemon, and an isolation directory has its own", async () => {
  const pid = await project.daemonPid();
  assert.match(await project.output("//:hello", "--isolation-dir", "side"), /\/buck-out\/side\//);
  assert.notEqual(await project.daemonPid("--isolation-dir=side"), pid);
  assert.equal((await project.json("status", "--all")).length, 2);
  await project.bk("--isolation-dir", "side", "kill");
  assert.equal(await project.daemonPid(), pid);
});

test("the daemon outlives the deletion of buck-out", async () => {
  const output = await project.output("//:hello");
  const pid = await project.daemonPid();
  project.remove("buck-out");
  await project.bk("build", "//:hello");
  assert.equal(project.read(output), "hello\n");
  assert.deepEqual((await project.log())[0].command_line_args, ["bk", "build", "//:hello"]);
  assert.equal(await project.daemonPid(), pid);
});

for (const link of ["buck-out", "buck-out/v2"]) {
  test(`${link} may be a link, also to a directory that has been deleted, and outputs still reach sources`, async () => {
    const scratch = join(temporaryDirectory(), "wiped");
    project.remove("buck-out");
    project.write({ [link]: { symlink: scratch } });
    assert.equal(project.read(await project.output("//:hello")), "hello\n");

    const top = `new-${link.length}`;
    project.write({
      [`${top}/source`]: "source",
      [`${top}/rules.bzl`]: `def _links(ctx):
    return [DefaultInfo(ctx.actions.symlinked_dir("links", {"link": ctx.attrs.src}))]
links = rule(impl = _links, attrs = {"src": attrs.source()})
`,
      [`${top}/BUCK`]: 'load(":rules.bzl", "links")\nlinks(name = "links", src = "source")\n',
    });
    const output = `${await project.output(`//${top}:links`)}/link`;
    assert.equal(project.read(output), "source");
    await project.bk("clean");
    assert.deepEqual([fs.existsSync(output), project.read(`${top}/source`)], [false, "source"]);
    assert.equal(fs.readlinkSync(project.path(link)), scratch);
    await project.bk("build", `//${top}:links`);
    assert.equal(project.read(output), "source");
    project.remove("buck-out");
  });
}

test("a file in the place of buck-out is refused by name, and left alone", async () => {
  for (const path of ["buck-out/v2", "buck-out"]) {
    project.remove("buck-out");
    project.write({ [path]: "mine" });
    const { stderr } = await project.fails("build", "//:hello");
    assert.match(stderr, new RegExp(`^error: \`${path}\` is a file.*\n.*rename or delete `));
    assert.equal(project.read(path), "mine");
  }
  await project.bk("clean");
  assert.equal(project.read("buck-out"), "mine");
  project.remove("buck-out");
  assert.equal(project.read(await project.output("//:hello")), "hello\n");
});

test("a daemon that was killed outright is replaced", async () => {
  const daemon = await watchDaemon(project);
  process.kill(daemon.pid, "SIGKILL");
  await daemon.exited;
  await project.bk("targets", "//:hello");
  assert.notEqual(await project.daemonPid(), daemon.pid);
});

test("kill ends a daemon that does not answer", async () => {
  const daemon = await watchDaemon(project);
  process.kill(daemon.pid, "SIGSTOP");
  await project.bk("kill");
  await daemon.exited;
  assert.deepEqual(await project.bk("status"), {
    stdout: "",
    stderr: "No daemon is running.\n",
    exitCode: 0,
    signal: null,
  });
});

test("a stale record never gets another process killed", async (t) => {
  const bystander = spawn("cat");
  t.after(() => bystander.stdin.end());
  fs.writeFileSync(join(await daemonDirectory(project), "buckd.info"), JSON.stringify({ pid: bystander.pid }));
  assert.match((await project.bk("kill")).stderr, /No daemon is running/);
  await project.bk("targets", "//:hello");
  bystander.stdin.end();
  assert.deepEqual(await once(bystander, "exit"), [0, null]);
});

test("another installation, or another cache, replaces the daemon", async () => {
  const installation = temporaryDirectory();
  for (const part of ["bin", "dist"]) fs.cpSync(join(REPOSITORY, part), join(installation, part), { recursive: true });
  fs.symlinkSync(join(REPOSITORY, "node_modules"), join(installation, "node_modules"));
  const first = await watchDaemon(project);
  execFileSync(join(installation, "bin/bk"), ["targets", "//:hello"], {
    cwd: project.root,
    env: project.env,
    stdio: "pipe",
  });
  await first.exited;
  assert.match((await project.bk("targets", "//:hello")).stderr, /Replacing the daemon: it is another build/);
  const env = { BK_CACHE_DIR: temporaryDirectory() };
  assert.match((await project.bk("targets", "//:hello", { env })).stderr, /another cache directory/);
});

test("actions get the umask 022, whoever started the daemon", async () => {
  const strict = scriptProject({ "mask/BUCK": scripts({ mask: 'umask > "$1"' }) });
  const before = process.umask(0o077);
  const output = strict.output("//mask:mask");
  process.umask(before);
  assert.equal(strict.read(await output), "0022\n");
});

test("the daemon leaves when its project is deleted, and when it is idle", async () => {
  const doomed = scriptProject();
  const daemons = await Promise.all(
    [doomed, scriptProject({}, { env: { BK_DAEMON_IDLE_SECONDS: "3" } })].map(watchDaemon),
  );
  const directory = await daemonDirectory(doomed);
  doomed.remove("");
  await Promise.all(daemons.map(({ exited }) => exited));
  assert.match(doomed.read(join(directory, "daemon.log")), /the project was deleted/);
});

test("a checkout may be deeper than a socket's path may be long", async () => {
  const deep = scriptProject({}, { name: `${"long name é/".repeat(20)}project` });
  assert.equal(deep.read(await deep.output("//:hello")), "hello\n");
});

test("a runtime directory that others can enter is refused", async () => {
  const directory = temporaryDirectory();
  fs.chmodSync(directory, 0o755);
  const { exitCode, stderr } = await project.run("targets", "//:hello", { env: { BK_RUNTIME_DIR: directory } });
  assert.match(stderr, /nobody else can enter/);
  assert.equal(exitCode, 2);
});

test("a daemon that cannot start is reported with its output", async () => {
  const broken = scriptProject({}, { env: { BK_DAEMON_NODE_FLAGS: "--no-such-flag" } });
  const { exitCode, stderr } = await broken.run("targets", "//:hello");
  assert.match(stderr, /failed to start[\s\S]*--no-such-flag/);
  assert.equal(exitCode, 11);
});

test("clean removes the outputs and keeps the cache, unless told otherwise", async () => {
  const output = await project.output("//:hello");
  project.write({ "buck-out/v2/locked/file": "" });
  fs.chmodSync(project.path("buck-out/v2/locked"), 0o500);
  await project.bk("clean", "--dry-run");
  assert.ok(fs.existsSync(output));

  assert.match((await project.bk("clean")).stderr, /The cache stays/);
  assert.deepEqual(fs.readdirSync(project.path("buck-out")), []);
  await project.bk("build", "//:hello");
  assert.deepEqual((await project.ran()).commands, []);

  await project.bk("clean", "--cache");
  await project.bk("build", "//:hello");
  assert.deepEqual((await project.ran()).commands, ["root//:hello script"]);
});

test("bk inside an action shares the daemon, and refuses to wait for its own parent", async () => {
  const inner = `'${process.execPath}' '${BK}' targets //:hello > "$1"`;
  project.write({
    "nested/BUCK": scripts({ same: inner, cache: `BK_CACHE_DIR="$TMPDIR" ${inner}`, config: `${inner} -c a.b=c` }),
  });
  assert.equal(project.read(await project.output("//nested:same")), "root//:hello\n");
  assert.match((await project.fails("build", "//nested:cache")).stderr, /run by an action.*another cache directory/);
  assert.match(
    (await project.fails("build", "//nested:config")).stderr,
    /an action ran bk with other files or settings/,
  );
});

test("a relative cache directory starts at the project root", async () => {
  const local = scriptProject({}, { cacheDir: ".cache" });
  await local.bk("build", "//:hello", { cwd: "spin" });
  assert.ok(local.exists(".cache"));
  assert.doesNotMatch((await local.bk("build", "//:hello")).stderr, /Replacing/);
  assert.ok((await local.bk("clean", "--cache", { cwd: "spin" })).stderr.includes(local.path(".cache")));
});
