// The list of cases at the end of a test's stdout.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { splitCases } from "../src/commands/test/frameworks/printed-list.ts";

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
