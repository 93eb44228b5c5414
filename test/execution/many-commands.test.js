// Hundreds of quick commands, which share a few launchers, behave as if each ran alone.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { buildFile, RULES } from "../build/rules.js";
import { spanEnds } from "../support/log.js";
import { createProject } from "../support/project.js";

const COUNT = 300;
/** The first cannot end before the second starts, so it must not keep that one waiting behind it. */
const MEETING = { 150: 'cat meet > "$out"', 151: 'echo 150 > meet; echo 151 > "$out"' };

test("each runs once, with its own output, and one that waits holds up no other", async () => {
  const scriptOf = (index) => `echo ${index} >> runs; echo ${index} >&2; ${MEETING[index] ?? `echo ${index} > "$out"`}`;
  const calls = Array.from(
    { length: COUNT },
    (_, index) => `shell(name = "t${1000 + index}", script = '${scriptOf(index)}')`,
  );
  const p = createProject({ "rules.bzl": RULES, BUCK: buildFile(...calls) });
  execFileSync("mkfifo", [p.path("meet")]);
  await p.bk("build", "//...", "-j2");
  const ended = spanEnds(await p.log(), "ActionExecution");
  assert.deepEqual([ended.length, p.read("runs").trim().split("\n").length], [COUNT, COUNT]);
  for (const { key, commands, outputs } of ended) {
    const expected = `${key.owner.TargetLabel.label.name.slice(1) - 1000}\n`;
    assert.deepEqual([commands[0].details.cmd_stderr, p.read(outputs[0].path)], [expected, expected]);
  }
});
