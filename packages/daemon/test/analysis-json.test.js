// The log's own encoders give the bytes that `JSON.stringify` would.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { AnalysisJson } from "../src/events/analysis-json.ts";
import { ByteBuilder } from "../src/events/byte-builder.ts";

const text = fc.oneof(fc.constantFrom("a", "b"), fc.string({ unit: "binary" }), fc.constant("é".repeat(9000)));
const count = fc.oneof(fc.constantFrom(0, 9, 10, 99, 100), fc.maxSafeNat());
const inOrder = (fields) =>
  fc
    .tuple(...Object.values(fields))
    .map((values) => Object.fromEntries(Object.keys(fields).map((key, at) => [key, values[at]])));
const label = inOrder({ package: text, name: text });
const target = fc.oneof(
  inOrder({ StandardTarget: inOrder({ label, configuration: inOrder({ full_name: text }) }) }),
  inOrder({ AnonTarget: inOrder({ name: label, hash: text }) }),
);
const data = fc.oneof(
  inOrder({ target, rule: text }),
  inOrder({ target, rule: text, declared_actions: count, declared_artifacts: count }),
  inOrder({ target, rule: text, error: text }),
);

test("a series of analyses is written as its JSON", () => {
  fc.assert(
    fc.property(fc.array(data), (series) => {
      const [encoder, line] = [new AnalysisJson(JSON.stringify), new ByteBuilder()];
      for (const each of series) encoder.write(line, each);
      assert.equal(line.take().toString(), series.map((each) => JSON.stringify(each)).join(""));
    }),
    { seed: 1, numRuns: 200 },
  );
});
