// The readers of what tests report.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { catch2 } from "../src/commands/test/frameworks/catch2.ts";
import { gtest } from "../src/commands/test/frameworks/gtest.ts";
import { events } from "../src/commands/test/frameworks/json-lines.ts";
import { splitCases } from "../src/commands/test/frameworks/junit-xml.ts";
import { rust } from "../src/commands/test/frameworks/rust.ts";

const line = fc.string({ unit: fc.constantFrom(..."a #()1é\t\u2028", "\ra", " ms)", "PASS ", "Test cases:") });
const testCase = fc.record({
  status: fc.constantFrom("pass", "fail", "skip"),
  name: line,
  durationMs: fc.nat(),
  details: fc.array(line),
});

function print({ status, name, durationMs, details }) {
  return `${[`${status.toUpperCase()} ${name} (${durationMs} ms)`, ...details].join("\n    ")}\n`;
}

test("a list is read back, whatever was printed before it", () => {
  const property = fc.property(fc.array(line), fc.array(testCase, { minLength: 1 }), (before, listed) => {
    const printed = before.join("\n");
    const { output, cases } = splitCases(`${printed}\nTest cases:\n${listed.map(print).join("")}`);
    assert.equal(output.trimEnd(), printed.trimEnd());
    assert.deepEqual(
      cases.map(({ status, name, durationMs, detail }) => [status, name, durationMs, detail]),
      listed.map(({ status, name, durationMs, details }) => [status, name, durationMs, details.join("\n")]),
    );
  });
  fc.assert(property, { seed: 8 });
});

test("lines may end in CRLF, and the last in nothing", () => {
  const { cases } = splitCases("Test cases:\r\nFAIL a (1 ms)\r\n    one\r\n    two\r\nPASS b (2 ms)");
  assert.deepEqual(
    cases.map(({ name, detail }) => [name, detail]),
    [
      ["a", "one\ntwo"],
      ["b", ""],
    ],
  );
});

test("a list with a gap, and a heading without a list, stay text", () => {
  for (const output of ["Test cases:\nPASS a (1 ms)\n[cut]\nFAIL b (1 ms)\n", "Test cases:\n1. parsing\n", ""]) {
    assert.deepEqual(splitCases(output), { output, cases: [] });
  }
});

test("a report that is cut off anywhere keeps the cases that had ended, and passes no other", () => {
  const json = JSON.stringify;
  const formats = [
    [gtest, (name, text, ok) => `[ RUN      ] ${name}\n${text}[ ${ok ? "      OK" : " FAILED "} ] ${name} (1 ms)\n`],
    [
      catch2,
      (name, text, ok) =>
        `<TestCase name="${name}"><OverallResult success="${ok}"><StdOut>${text}</StdOut></OverallResult></TestCase>`,
    ],
    [
      rust,
      (name, text, ok) =>
        `{ "type": "test", "event": "started", "name": "${name}" }\n${text}{ "type": "test", "name": "${name}", "event": "${ok ? "ok" : "failed"}" }`.replace(
          /^/,
          "\n",
        ),
    ],
    [
      events,
      (name, output, ok) =>
        `\n${json({ event: "start", name })}\n${json({ event: ok ? "pass" : "fail", name, output })}`,
    ],
  ];
  const cases = fc.array(fc.tuple(line, fc.boolean()), { minLength: 1 });
  const property = fc.property(fc.constantFrom(...formats), cases, fc.nat(), ([framework, write], outcomes, cut) => {
    const pieces = outcomes.map(([text, ok], index) => write(`日本.c${index}`, text, ok));
    const report = pieces.join("").slice(0, cut % (pieces.join("").length + 1));
    const ended = pieces.filter((_, index) => pieces.slice(0, index + 1).join("").length <= report.length).length;
    const read = framework.read({ stdout: "", results: { report, "test.xml": "" } }).cases;
    assert.deepEqual(
      read.filter(({ isUnfinished }) => !isUnfinished).map(({ name, status }) => [name, status]),
      outcomes.slice(0, ended).map(([, ok], index) => [`日本.c${index}`, ok ? "pass" : "fail"]),
    );
  });
  fc.assert(property, { seed: 19, numRuns: 400 });
});

test("Rust's events survive what a child prints, several suites, benchmarks and an emptied file", () => {
  const event = (type, fields) => `{ "type": "${type}", ${JSON.stringify(fields).slice(1)}\n`;
  const read = (...lines) => rust.read({ results: { report: lines.join("") } });
  const statuses = ({ cases }) => cases.map(({ name, status }) => `${name} ${status}`);
  const started = (name) => event("test", { event: "started", name });
  const report = read(
    started("a"),
    event("log", { by: "child" }),
    `{ "type": "cut${event("test", { name: "a", event: "failed" })}`,
    event("suite", { event: "failed", failed: 1 }),
    event("suite", { event: "started" }),
    started("b"),
    event("bench", { name: "b" }),
    event("suite", { event: "ok", failed: 0 }),
    event("report", { total_time: 1 }),
  );
  assert.deepEqual(statuses(report), ["a fail", "b pass"]);
  assert.equal(report.rest, `${event("log", { by: "child" })}{ "type": "cut`);
  assert.deepEqual(statuses(read(started("a"), event("suite", { event: "failed", failed: 1 }))), [
    "(unknown cases) fail",
  ]);
});
