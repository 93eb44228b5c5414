// Builds against a real server that dies, loses blobs, damages them, drops streams, and holds very large ones.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { digestOfFile } from "../../packages/daemon/src/files/index.ts";
import { temporaryDirectory } from "../support/project.js";
import { origins, step, stepProject, WHERE } from "../support/remote.js";
import { startGateway } from "./support/gateway.js";
import { startServer } from "./support/server.js";

const HUGE = 200_000_000;
const gates = temporaryDirectory();
const server = await startServer({ shared: [gates] });
const CACHE = ["--remote-cache", server.url];
const EXECUTOR = ["--remote-executor", server.url];

/** On the server, the step waits from when the test has opened the gate until it closes it. */
function gated(name, attributes) {
  execFileSync("mkfifo", [join(gates, name)]);
  return step(name, `[ -n "$ONLY_HERE" ] || cat '${join(gates, name)}'; ${WHERE}`, attributes);
}

const reached = (name) => fs.promises.open(join(gates, name), "w");
const warnings = ({ stderr }) => stderr.split("\n").filter((line) => line.includes("warning"));
const SIZES = { small: 100, large: 2_000_000 };
const filled = (word, size) => Buffer.alloc(size, `${word}\n`);
const fillers = (prefix) =>
  Object.entries(SIZES).map(([name, size]) => step(`${prefix}_${name}`, `yes ${prefix} | head -c ${size} > "$0"`));

const TARGETS = [
  ...fillers("evicted"),
  ...fillers("corrupt"),
  step("input", 'echo an input > "$0"'),
  step("consumer", 'cat "$1" "$2" > "$0"', { srcs: [":input", "source"] }),
  step("huge", `seq 100000000 | head -c ${HUGE} > "$0"`),
  step("early", 'echo early > "$0"'),
  gated("interrupted", { srcs: [":early"] }),
  step("late", 'cat "$1" "$2" > "$0"', { srcs: [":early", ":interrupted"] }),
  gated("stranded"),
  gated("dropped"),
].join("");
const [first, second] = [1, 2].map(() => stepProject(TARGETS, { source: "one\n" }));

async function expectRebuilt(prefix, damage) {
  const labels = Object.keys(SIZES).map((name) => `:${prefix}_${name}`);
  await first.bk("build", ...labels, ...CACHE);
  for (const size of Object.values(SIZES)) damage(filled(prefix, size));
  const result = await second.bk("build", ...labels, ...CACHE, "--show-json-output");
  const outputs = Object.entries(JSON.parse(result.stdout));
  assert.equal(outputs.length, 2);
  for (const [label, path] of outputs) {
    assert.ok(fs.readFileSync(second.path(path)).equals(filled(prefix, SIZES[label.split("_").pop()])), label);
  }
  assert.deepEqual(Object.values(await origins(second)), ["local", "local"]);
  return warnings(result);
}

test("an evicted output is built again without a word, and uploaded again", async () => {
  assert.deepEqual(await expectRebuilt("evicted", (bytes) => server.evict(bytes)), []);
  for (const size of Object.values(SIZES)) assert.ok(server.holds(filled("evicted", size)));
});

test("a corrupt output is built again, with one warning", async () => {
  const [warning, ...more] = await expectRebuilt("corrupt", (bytes) => server.corrupt(bytes));
  assert.match(warning, /does not match its digest/);
  assert.deepEqual(more, []);
});

test("an evicted input that was never downloaded is built again", async () => {
  await first.bk("build", ":consumer", ...EXECUTOR, "--remote-only");
  server.evict("an input\n");
  first.write({ source: "two\n" });
  assert.equal(first.read(await first.output(":consumer", ...EXECUTOR, "--remote-only")), "an input\ntwo\n");
  assert.deepEqual(await origins(first), { input: "remote", consumer: "remote" });
});

test("an output of 200 MB goes up and comes down, and neither daemon holds it in memory", async () => {
  const peak = async (project) => (await project.json("status", "--snapshot")).snapshot.buck2_max_rss;
  const digests = [];
  for (const project of [first, second]) {
    await project.bk("build", ":early", ...CACHE);
    const before = await peak(project);
    digests.push(await digestOfFile(await project.output(":huge", ...CACHE)));
    assert.deepEqual(await origins(project), { huge: project === first ? "local" : "remote cache" });
    assert.ok((await peak(project)) - before < HUGE * 0.75);
  }
  assert.match(digests[0], /:200000000$/);
  assert.equal(digests[1], digests[0]);
});

test("an execution outlives its dropped stream", async () => {
  const gateway = await startGateway(server.port);
  const waiting = new Promise((resolve) => {
    gateway.intercept = (method) => {
      if (method === "WaitExecution") resolve();
      return { dropsAfterAnswer: method === "Execute" };
    };
  });
  const building = first.output(":dropped", "--remote-executor", gateway.url, "--remote-only");
  const gate = await reached("dropped");
  await Promise.race([waiting, building]);
  await gate.close();
  assert.equal(first.read(await building), "remote\n");
  assert.deepEqual(
    gateway.calls.filter((method) => method.includes("Execut")),
    ["Execute", "WaitExecution"],
  );
});

test("when the server is killed in mid-build, the build goes on here with one warning", async () => {
  const building = first.bk("build", ":late", ...EXECUTOR, "--prefer-remote", "--show-full-simple-output");
  const gate = await reached("interrupted");
  await server.kill();
  await gate.close();
  const result = await building;
  assert.equal(first.read(result.stdout.trim()), "early\nlocal\n");
  assert.equal(warnings(result).length, 1, result.stderr);
  assert.match(warnings(result)[0], new RegExp(`127.0.0.1:${server.port} is unavailable`));
});

test("with --remote-only that fails the build, and the next one finds the server back", async () => {
  await server.restart();
  const building = first.run("build", ":stranded", ...EXECUTOR, "--remote-only");
  const gate = await reached("stranded");
  await server.kill();
  await gate.close();
  const { exitCode, stderr } = await building;
  assert.equal(exitCode, 2, stderr);
  assert.match(stderr, /could not execute: .* is unavailable/);

  await server.restart();
  const again = first.output(":stranded", ...EXECUTOR, "--remote-only");
  await (await reached("stranded")).close();
  assert.equal(first.read(await again), "remote\n");
});
