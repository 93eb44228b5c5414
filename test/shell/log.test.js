import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { instants } from "../support/log.js";
import { needs, temporaryDirectory } from "../support/project.js";
import { scriptProject, scripts } from "./fixture.js";

const SECRET = "s3cr3t-from-the-environment";
const project = scriptProject(
  {
    "pkg/BUCK": `${scripts({ warns: 'echo careful >&2; : > "$1"', fails: "echo broken >&2; exit 7" })}
script(name = "quoted", text = 'printf %s "$WORDS" > "$1"', env = {"WORDS": "it's $a\\nb"})
`,
    "chatty/BUCK": "[print(i) for i in range(3000)]\n",
  },
  { env: { TOKEN: SECRET } },
);
const latestLog = async () => (await project.bk("log", "path")).stdout.trimEnd();
const whatRan = async (...args) =>
  (await project.bk("log", "what-ran", "--format=json", ...args)).stdout
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

test("with no log there is an error, and with one `--recent 1` shows it", async () => {
  assert.match((await project.fails("log", "show")).stderr, /there are no logs/);
  await project.bk("build", "//:hello");
  const { stderr } = await project.bk("log", "show", "--recent", "1");
  assert.match(stderr, /only one log[\s\S]*bk build \/\/:hello/);
  assert.match((await project.fails("log", "show", "--recent", "2")).stderr, /the oldest is `--recent 0`/);
  assert.match((await project.fails("log", "path", "--all", "some.jsonl")).stderr, /not both/);
  assert.equal(fs.readdirSync(project.path("buck-out/v2/log")).length, 1);
});

test("a log is a header, nested spans and a result", async () => {
  const [header, ...lines] = await project.log();
  assert.equal(header.bk_log_version, 1);
  assert.equal(header.working_dir, project.root);
  assert.equal(lines.pop().Result.exit_code, 0);
  const open = new Set([0]);
  const kinds = new Set();
  for (const { Event: event } of lines) {
    assert.equal(event.trace_id, header.trace_id);
    assert.ok(Math.abs(event.timestamp[0] - Date.now() / 1000) < 3600 && event.timestamp[1] < 1e9);
    assert.ok(open.has(event.parent_id));
    if (event.data.SpanStart) open.add(event.span_id);
    if (!event.data.SpanEnd) continue;
    assert.ok(open.delete(event.span_id) && event.data.SpanEnd.duration_us >= 0);
    kinds.add(Object.keys(event.data.SpanEnd.data)[0]);
  }
  assert.deepEqual([...open], [0]);
  for (const kind of ["Command", "FileWatcher", "Load", "Analysis", "ActionExecution"])
    assert.ok(kinds.has(kind), kind);
  assert.ok(instants(lines, "Snapshot")[0].buck2_max_rss > 0);
});

test("logs are chosen by age and by trace id", async () => {
  const traceId = "0a1b2c3d-0000-4000-8000-00000000abcd";
  await project.bk("targets", "//:hello", "--write-build-id", "id", { env: { BUCK_WRAPPER_UUID: traceId } });
  await project.bk("targets", "//pkg:");
  assert.equal(project.read("id"), traceId);
  assert.equal((await project.log("--recent", "1"))[0].trace_id, traceId);
  assert.equal((await project.log("--trace-id", traceId))[0].command_line_args[2], "//:hello");
  assert.match((await project.bk("log", "cmd")).stdout, /^bk targets \/\/pkg:$/m);
});

test("what-ran gives a command that a shell can run again", async () => {
  const output = await project.output("//pkg:quoted");
  const [{ identity, reproducer }] = await whatRan();
  assert.match(identity, /^root\/\/pkg:quoted \(.*\) \(script\)$/);
  assert.equal(reproducer.executor, "Local");
  const [, , executor, command] = (await project.bk("log", "what-ran")).stdout.split("\t");
  assert.equal(executor, "local");
  fs.rmSync(output);
  execFileSync("sh", ["-c", command], { cwd: project.root });
  assert.equal(project.read(output), "it's $a\nb");
});

test("a command's warnings are shown, on a cache hit too", async () => {
  const warning = /stderr of root\/\/pkg:warns \(script\):\ncareful\nBUILD SUCCEEDED/;
  assert.match((await project.bk("build", "//pkg:warns")).stderr, warning);
  await project.bk("clean");
  assert.match((await project.bk("build", "//pkg:warns")).stderr, warning);
  assert.deepEqual(
    (await whatRan()).map(({ reproducer }) => reproducer.executor),
    ["Cache"],
  );
  assert.equal((await project.bk("build", "//pkg:warns", "--no-cache", "-v0")).stderr, "");
});

test("a failure is in the log, and the inherited environment is not", async () => {
  const { stderr } = await project.fails("build", "//pkg:fails", "//:hello", "--keep-going");
  assert.match(stderr, /broken[\s\S]*BUILD FAILED/);
  assert.ok(!stderr.includes("\x1b"));
  assert.deepEqual(
    (await whatRan("--failed", "--show-std-err")).map((line) => line.std_err),
    ["broken\n"],
  );
  const daemonLog = project.read(join((await project.bk("root", "--kind=daemon")).stdout.trimEnd(), "daemon.log"));
  assert.ok(!(JSON.stringify(await project.log()) + daemonLog).includes(SECRET));
});

test("--event-log writes a copy, and a log that is cut off is read up to the cut", async () => {
  const copy = join(temporaryDirectory(), "copy.jsonl");
  await project.bk("targets", "//chatty:", "--event-log", copy);
  const whole = (await project.bk("log", "show")).stdout;
  assert.equal(project.read(copy), whole);

  const bytes = fs.readFileSync(await latestLog());
  project.write({ "cut.zst": bytes.subarray(0, bytes.length - 20) });
  const { stdout, stderr } = await project.bk("log", "show", "cut.zst");
  assert.ok(whole.startsWith(stdout) && stdout.length > whole.length / 2);
  assert.match(stderr, /has no result/);
});

test("the zstd tool reads a log, and bk reads the tool's", needs("zstd"), async () => {
  const text = execFileSync("zstd", ["-dc", await latestLog()], { encoding: "utf8", maxBuffer: Infinity });
  project.write({ "again.zst": execFileSync("zstd", ["-9"], { input: text }) });
  assert.equal((await project.bk("log", "show")).stdout, text);
  assert.equal((await project.bk("log", "show", "again.zst")).stdout, text);
});

test("what is not a log, or is from a later bk, is refused", async () => {
  project.write({
    newer: '{"command_line_args":[],"bk_log_version":999}\n',
    bad: '{"command_line_args":[]}\n{}\nnope\n',
  });
  assert.match((await project.fails("log", "show", "BUCK")).stderr, /`BUCK` is not an event log/);
  assert.match((await project.fails("log", "show", "newer")).stderr, /has log format 999/);
  assert.match((await project.fails("log", "what-ran", "bad")).stderr, /--> bad:3/);
});

test("a log that cannot be written stops nothing", async () => {
  project.write({ "buck-out/v2/log": null });
  project.write({ "buck-out/v2/log": "a file in the way" });
  const { stdout, stderr } = await project.bk("targets", "//:hello");
  assert.equal(stdout, "root//:hello\n");
  assert.match(stderr, /warning: cannot write the event log/);
});
