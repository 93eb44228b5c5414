// A batch keeps its commands apart, runs each at most once, and gives back those behind a slow or stopped one.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import fc from "fast-check";
import { needs } from "../../../../test/support/toolchains.js";
import { BatchOutput, MARKER } from "../../src/execution/local/batch-output.ts";
import { Launchers } from "../../src/execution/local/launchers.ts";
import { Stopper } from "../../src/execution/local/stopper.ts";

const root = mkdtempSync(join(tmpdir(), "bk-test-"));
const launchers = new Launchers({ root, outDir: "out" });
after(() => {
  launchers.close();
  rmSync(root, { recursive: true });
});

/** A member's `outcome` is its exit, or "given back". */
function member(script) {
  let settle;
  const outcome = new Promise((resolve) => {
    settle = resolve;
  });
  const command = { argv: ["sh", "-c", script], env: {} };
  return {
    command,
    stopper: new Stopper(),
    outcome,
    started() {},
    ended: settle,
    giveBack: () => settle("given back"),
  };
}

const runBatch = (members) => launchers.runBatch(members, JSON.stringify({ PATH: "/usr/bin:/bin" }));

/** Any batch may be cut short on a busy machine, so this goes on as the queue does. */
async function runAll(scripts) {
  const members = scripts.map(member);
  await runBatch(members);
  const exits = (await Promise.all(members.map(({ outcome }) => outcome))).filter((each) => each !== "given back");
  return exits.length < scripts.length ? exits.concat(await runAll(scripts.slice(exits.length))) : exits;
}

function makePipe(name) {
  execFileSync("mkfifo", [join(root, name)]);
  return join(root, name);
}

test("each command has its own status, output and empty scratch directory", needs("dash"), async () => {
  const dirties = 'ls "$TMPDIR"; touch "$TMPDIR/left"';
  const exits = await runAll([
    `${dirties}; printf é`,
    `${dirties}; echo no > /dev/stderr; exit 3`,
    "head -c 200000 /dev/zero",
    `${dirties}; kill -TERM $$`,
    dirties,
  ]);
  assert.deepEqual(exits.slice(0, 3), [
    { status: 0, stdout: "é", stderr: "" },
    { status: 3, stdout: "", stderr: "no\n" },
    { status: 0, stdout: "\0".repeat(200_000), stderr: "" },
  ]);
  assert.deepEqual([exits[3].status, exits[3].stdout], [143, ""]);
  assert.deepEqual(exits[4], { status: 0, stdout: "", stderr: "" });
});

test("those behind a slow command are given back while it runs, and never start", needs("dash"), async () => {
  const gate = makePipe("gate");
  const [slow, behind] = [member("cat gate"), member("touch started")];
  const running = runBatch([slow, behind]);
  assert.equal(await behind.outcome, "given back");
  await writeFile(gate, "late");
  await running;
  assert.equal((await slow.outcome).stdout, "late");
  assert.equal(existsSync(join(root, "started")), false);
});

test("stopping the running command ends it, and so does the death of the shell", needs("dash"), async () => {
  const signal = makePipe("signal");
  const [stopped, behind] = [member("echo so far; echo > signal; sleep 1000"), member("touch started")];
  const running = runBatch([stopped, behind]);
  await readFile(signal);
  stopped.stopper.stop();
  await running;
  assert.deepEqual(
    [await stopped.outcome, await behind.outcome],
    [{ status: 137, stdout: "so far\n", stderr: "" }, "given back"],
  );
  const exits = await runAll(["echo a", "kill -KILL $PPID", "echo c"]);
  assert.deepEqual(
    exits.map(({ status, stdout }) => `${status} ${stdout}`),
    ["0 a\n", "137 ", "0 c\n"],
  );
});

test("wherever a batch is cut short, a command has run exactly if it is reported", needs("dash"), async () => {
  for (let round = 0; round < 60; round++) {
    const members = Array.from({ length: 8 }, (_, index) => member(`echo ${index} >> ran-${round}`));
    const running = runBatch(members);
    const timer = setTimeout(() => launchers.userOf(launchers.seats[0].launcher.pid), round % 8);
    await running;
    clearTimeout(timer);
    const outcomes = await Promise.all(members.map(({ outcome }) => outcome));
    const reported = outcomes.flatMap((outcome, index) => (outcome === "given back" ? [] : `${index}\n`));
    assert.equal(readFileSync(join(root, `ran-${round}`), "utf8"), reported.join(""));
  }
});

test("a batch that is cut short before the shell has read it runs only its first command", needs("dash"), async () => {
  await runAll(["true"]);
  const { pid } = launchers.seats[0].launcher;
  process.kill(pid, "SIGSTOP");
  const [first, behind] = [member("true"), member("touch started")];
  const running = runBatch([first, behind]);
  assert.equal(await behind.outcome, "given back");
  process.kill(pid, "SIGCONT");
  await running;
  assert.deepEqual([(await first.outcome).status, existsSync(join(root, "started"))], [0, false]);
});

test("output is split at its markers, however it arrives", () => {
  const printed = fc.string({ unit: fc.constantFrom("語", "\n", "0", MARKER.slice(0, -1).concat("-")) });
  const exit = fc.record({ status: fc.nat(255), stdout: printed, stderr: printed }, { noNullPrototype: true });
  const property = fc.property(fc.array(exit), fc.integer({ min: 1, max: 70 }), (exits, size) => {
    const heard = [];
    const output = new BatchOutput((more) => heard.push(...more));
    for (const pipe of ["stderr", "stdout"]) {
      const bytes = Buffer.from(exits.map((each) => `${each[pipe]}${MARKER}${each.status}\n`).join(""));
      for (let start = 0; start < bytes.length; start += size) output[pipe].add(bytes.subarray(start, start + size));
    }
    assert.deepEqual(heard, exits);
  });
  fc.assert(property, { seed: 1 });
});
