// The launcher passes commands on byte for byte, bounds their output and ends their process trees.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, before, test } from "node:test";
import fc from "fast-check";
import { KEPT_BYTES_PER_END } from "../../src/execution/local/capture.ts";
import { Launcher } from "../../src/execution/local/launcher.ts";

const folder = mkdtempSync(join(tmpdir(), "bk-test-"));
const inherited = { PATH: "/usr/bin:/bin" };
const hostile = fc.constantFrom(..."'\"\\\n\r\t $`*;&|(){}#~!=-\x01\x7f\x81\x88", "é", "語", "😀", "a");
const text = fc.string({ unit: hostile });
let launcher;

before(async () => {
  launcher = await Launcher.start(folder, inherited);
});
after(() => {
  launcher.stop();
  rmSync(folder, { recursive: true });
});

const sh = (script, on = launcher) => on.run({ argv: ["sh", "-c", script], env: {} });

test("arguments arrive byte for byte", async () => {
  const property = fc.asyncProperty(fc.array(text, { minLength: 1 }), async (words) => {
    const { stdout } = await launcher.run({ argv: ["printf", "%s\\0", ...words], env: {} });
    assert.deepEqual(stdout.split("\0").slice(0, -1), words);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("the environment arrives byte for byte, with nothing added", async () => {
  const name = fc.constantFrom("A", "b_1", "a.b", "1x", "-u", "é", "a b", "IFS", "OPTIND", "PS1", "PWD", "_", "LINENO");
  const property = fc.asyncProperty(fc.dictionary(name, text), async (env) => {
    const { stdout } = await launcher.run({ argv: ["env", "-0"], env });
    const expected = Object.entries({ ...inherited, ...env }).map(([key, value]) => `${key}=${value}`);
    assert.deepEqual(stdout.split("\0").slice(0, -1).sort(), expected.sort());
  });
  await fc.assert(property, { seed: 2, numRuns: 100 });
});

test("a program's name is never shell syntax, a builtin or a variable", async () => {
  for (const name of ["exit", "if", "-a", "x=y"]) {
    symlinkSync("/bin/sh", join(folder, name));
    for (const env of [{ PATH: folder }, { PATH: folder, "a.b": "" }]) {
      const { status, stdout } = await launcher.run({ argv: [name, "-c", "echo ran"], env });
      assert.deepEqual([name, status, stdout], [name, 0, "ran\n"]);
    }
  }
});

test("a command reads nothing and cannot disturb the next", async () => {
  assert.deepEqual(await sh("cat; echo a >/dev/stderr; echo b >/dev/stderr; cd /; exit 7"), {
    status: 7,
    stdout: "",
    stderr: "a\nb\n",
  });
  assert.equal((await sh("kill -s TERM 0")).status, 143);
  assert.deepEqual(await sh("echo next"), { status: 0, stdout: "next\n", stderr: "" });
});

test("long output keeps its start and its end", async () => {
  const { stdout } = await sh("echo first; head -c 20000000 /dev/zero; echo last");
  assert.ok(stdout.startsWith("first\n") && stdout.endsWith("last\n"));
  assert.match(stdout, new RegExp(`… ${20_000_011 - 2 * KEPT_BYTES_PER_END} bytes left out …`));
});

test("stopping ends orphans and children in other process groups", async () => {
  execFileSync("mkfifo", [join(folder, "held")]);
  const doomed = await Launcher.start(folder, inherited);
  const child = `require("child_process").spawn("sh", ["-c", "echo up; exec sleep 600"], { detached: true, stdio: "inherit" })`;
  const running = sh(`exec >held; (sleep 600 &); '${process.execPath}' -e '${child}'`, doomed);
  const held = await open(join(folder, "held"));
  await held.read();
  doomed.stop();
  assert.equal((await running).status, 137);
  // The pipe reaches its end only when every process that holds it is gone.
  assert.equal((await held.read()).bytesRead, 0);
  await held.close();
});
