import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { instants } from "../support/log.js";
import { BK, needs } from "../support/project.js";
import { gate, jsonLines, LOAD, lines, stepProject } from "./fixture.js";

const door = gate();
const project = stepProject(`
step(name = "quick")
step(name = "slow", script = ${JSON.stringify(door.script)})
step(name = "join", deps = [":quick", ":slow"], script = 'echo careful >&2; cat "$@" > "$OUT"')
step(name = "broken", script = "echo \\"it's broken\\" >&2; exit 4")
step(name = "random", script = 'echo $BUCK_BUILD_ID > "$OUT"')
print("loading")
`);
const log = async (...args) => (await project.bk("log", ...args)).stdout;

test("follow attaches to a running command, from its start, and snapshots have the client's delay", async () => {
  assert.match((await project.fails("log", "follow")).stderr, /no command is running/);
  const build = project.start("build", "//:join", "-j2", "--console=super", "--event-log=join.jsonl");
  await build.untilStderr(/\d done, 2 remaining.*\n.*root\/\/:slow \(step\)/);
  const [plain, json] = [project.start("log", "follow"), project.start("log", "follow", "--json")];
  let seen = "";
  while (!/this_event_client_delay_ms":\d/.test(seen)) seen += await once(json.child.stdout, "data");
  await plain.untilStderr(/loading/);
  assert.match(await log("what-up"), /s {2}root\/\/:slow \(step\)\n/);
  await door.open();
  assert.equal((await build.finished).exitCode, 0);
  assert.match((await plain.finished).stderr, /^Following: bk build .*\nloading\n.*\ncareful\nBUILD SUCCEEDED.*\n$/);
  assert.equal((await json.finished).stdout, project.read("join.jsonl"));
});

test("spans have stats, and replay says what the console said", async () => {
  const load = (await project.log()).find((line) => line.Event?.data.SpanEnd?.data.Load).Event.data.SpanEnd;
  assert.ok(load.stats.total_poll_time_us > 0 && load.stats.total_poll_time_us <= load.duration_us);
  const { stderr, stdout } = await project.bk("log", "replay");
  assert.match(stderr, /loading\nstderr of root\/\/:join \(step\):\ncareful\nBUILD SUCCEEDED in .*: 3 commands ran\n$/);
  assert.equal(stdout, "");
});

test("critical-path follows the slow branch, and accounts for the whole command", async () => {
  const path = jsonLines(await log("critical-path", "--format=json"));
  const steps = path.filter(({ category }) => category === "step");
  assert.deepEqual(
    steps.map(({ name }) => name.split(" ")[0]),
    ["root//:slow", "root//:join"],
  );
  const [{ duration_ms }] = jsonLines(await log("list", "--format=json"));
  assert.ok(Math.abs(path.reduce((sum, entry) => sum + entry.total_duration_us, 0) / 1000 - duration_ms) < 15);
  assert.match(await log("summary"), /Targets analysed: 3\nActions: 6 ran\nCommands: 3, .*\nCritical path: 3 actions/);
});

test("chrome-trace never has two commands on one worker at once", async () => {
  const commands = JSON.parse(await log("chrome-trace")).traceEvents.filter(({ ph, tid }) => ph === "X" && tid > 0);
  assert.equal(commands.length, 3);
  for (const a of commands) {
    for (const b of commands) assert.ok(a === b || a.tid !== b.tid || a.ts + a.dur <= b.ts || b.ts + b.dur <= a.ts);
  }
});

test("there are no more workers than -j allows", async () => {
  project.write({ "many/BUCK": `${LOAD}[step(name = str(n)) for n in range(8)]` });
  await project.bk("build", "//many:", "-j1");
  assert.deepEqual((await log("chrome-trace")).match(/worker \d+/g), ["worker 1"]);
});

test("a cache hit shows its warnings again, and what-materialized tells it from a run", async () => {
  assert.match(await log("what-materialized", "--recent=1"), /join.txt\tlocal\t1\t7\n/);
  await project.bk("clean");
  assert.match((await project.bk("build", "//:join")).stderr, /careful/);
  assert.match(await log("what-materialized", "--format=csv"), /^path,method,file_count,total_bytes\n.*txt,cas,1,7\n$/);
  assert.equal(await log("what-materialized", "--aggregate-by-ext"), "txt\tcas\t1\t7\n");
});

test("what-failed gives a command that fails in the same way", async () => {
  await project.fails("build", "//:broken");
  const [line, ...others] = lines(await log("what-failed"));
  const { status, stderr } = spawnSync("sh", ["-c", line.split("\t")[3]], { cwd: project.root, encoding: "utf8" });
  assert.deepEqual([status, stderr, others], [4, "it's broken\n", []]);
  assert.equal(await log("what-ran", "--filter-category=ste"), "");
  assert.match(await log("list"), /^ {2}0 .* exit 3 .* bk build \/\/:broken\n {2}1 .* ok .* bk build \/\/:join\n$/);
});

test("diff finds an action that is not deterministic, and config from outside, without its secrets", async () => {
  await project.bk("build", "//:random", "-c", "a.b=1");
  project.write({ "../home/.buckconfig.local": "[http]\nauth_token = hunter2\n" });
  await project.bk("build", "//:random", "-c", "a.b=2", "--no-cache");
  assert.match(await log("diff", "action-divergence"), /the same command and inputs.*\n {2}root\/\/:random /);
  assert.match(await log("diff", "external-configs"), /\n- a.b=1\n\+ a.b=2\n\+ http.auth_token=<hidden \w+>\n$/);
});

test("show reads a million events in under 200 MB", needs("zstd"), async () => {
  const [header, ...rest] = lines(project.read("join.jsonl"));
  const events = Array.from({ length: 10_000 }, (_, index) => rest[index % (rest.length - 1)]);
  const frame = (text) => spawnSync("zstd", { input: `${text}\n` }).stdout;
  project.write({
    "million.zst": Buffer.concat([frame(header), ...Array(100).fill(frame(events.join("\n")))]),
    "measure.cjs": 'process.on("exit", () => console.error(process.resourceUsage().maxRSS, "KiB"))',
  });
  const words = [process.execPath, "-r", "./measure.cjs", BK, "log", "show", "million.zst"];
  const { stdout, stderr } = spawnSync("sh", ["-c", '"$@" | wc -l', "sh", ...words], {
    cwd: project.root,
    encoding: "utf8",
  });
  assert.equal(Number(stdout), 1_000_001);
  assert.ok(/(\d+) KiB/.exec(stderr)[1] * 1024 < 200e6, stderr);
});

test("a download shows its progress", async (context) => {
  let response;
  const server = createServer((_, each) => {
    response = each.writeHead(200, { "content-length": 3 });
    response.write("a");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  context.after(() => server.close().closeAllConnections());
  const [url, sha1] = [`http://127.0.0.1:${server.address().port}/`, "a9993e364706816aba3e25717850c26c9cd0d89d"];
  project.write({
    "net/get.bzl": `get = rule(attrs = {}, impl = lambda ctx: [
      DefaultInfo(ctx.actions.download_file("abc", "${url}", sha1 = "${sha1}"))])`,
    "net/BUCK": 'load(":get.bzl", "get")\nget(name = "net")',
  });
  const build = project.start("build", "//net:net", "--console=super", { env: { no_proxy: "127.0.0.1" } });
  await build.untilStderr(/abc\) 1 B of 3 B/);
  response.end("bc");
  assert.equal((await build.finished).exitCode, 0);
  assert.deepEqual(instants(await project.log(), "DownloadProgress")[0], { bytes: 1, total_bytes: 3 });
});

test("critical-path has the inputs that a command waited for, and a cause for each wait", async () => {
  project.write({
    "placed/defs.bzl": `
def _impl(ctx):
    text, out = ctx.actions.write("text", "words"), ctx.actions.declare_output("out")
    ctx.actions.run(["cp", text, out.as_output()], category = "copy")
    return [DefaultInfo(out)]
placed = rule(impl = _impl, attrs = {})
`,
    "placed/BUCK": 'load(":defs.bzl", "placed")\nplaced(name = "placed")',
  });
  await project.bk("build", "//placed:placed");
  const path = jsonLines(await log("critical-path", "--format=json"));
  const placed = path.findIndex(({ kind, name }) => kind === "materialization" && name.endsWith("/text"));
  assert.ok(placed >= 0 && placed < path.findIndex(({ category }) => category === "copy"));
  for (const { kind, name } of path) if (kind === "waiting") assert.match(name, /^for /);
});
