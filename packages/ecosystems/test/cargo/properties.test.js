// Seeded properties of `cfg(…)` expressions, of the labels of a workspace, and of places in manifests.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { matchesCfg } from "../../src/cargo/config.ts";
import { formatLabel, Names } from "../../src/cargo/names.ts";
import { placeOfLine, placeOfText } from "../../src/manifests.ts";

const check = (property) => fc.assert(property, { seed: 1, numRuns: 300 });

test("a cfg expression has the value of its tree, however it is spaced", () => {
  const cfgs = ["unix", 'os="a, (b)"', 'env=""'];
  const space = fc.constantFrom("", " ", "\t ");
  const leaves = { unix: true, windows: false, true: true, false: false, "r#unix": true, os: false };
  const pairs = { 'os = "a, (b)"': true, 'os="a"': false, 'env =""': true, 'unix=""': false };
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(...Object.entries({ ...leaves, ...pairs })),
      fc.tuple(tie("expression"), space).map(([[text, value], gap]) => [`not${gap}(${text}${gap})`, !value]),
      fc
        .tuple(fc.constantFrom("all", "any"), fc.array(tie("expression"), { maxLength: 3 }), space, fc.boolean())
        .map(([name, parts, gap, hasLastComma]) => [
          `${name}(${parts.map(([text]) => text).join(`,${gap}`)}${hasLastComma && parts.length > 0 ? "," : ""})`,
          parts[name === "all" ? "every" : "some"](([, value]) => value),
        ]),
    ),
  }));
  check(fc.property(expression, ([text, value]) => assert.equal(matchesCfg(`cfg(${text})`, cfgs), value, text)));
});

test("no two targets have one label", () => {
  const name = fc.constantFrom(..."a a-test a-lib a-2 a-package a-for-tests a-doctest a-build-script b".split(" "));
  const owner = fc.record({
    name,
    version: fc.constantFrom("1.0.0", "2"),
    isMember: fc.boolean(),
    origin: fc.constantFrom("", "a", "x/a-test", "../b").map((directory) => ({ kind: "path", directory })),
  });
  const unit = fc.record({
    package: fc.nat(3),
    kind: fc.constantFrom("lib", "bin", "test", "example", "custom-build"),
    name,
    mode: fc.constantFrom("build", "test", "doctest", "run-custom-build"),
    use: fc.constantFrom("build", "test", "host"),
    deps: fc.constantFrom([], [[0, "first"]]),
  });
  const packages = fc.array(owner, { minLength: 4, maxLength: 4 });
  check(
    fc.property(fc.record({ packages, units: fc.array(unit, { maxLength: 30, size: "max" }) }), (survey) => {
      const names = new Names(survey, "");
      const labels = [...names.units, ...names.packages, ...names.aliases].map(formatLabel);
      assert.equal(new Set(labels).size, survey.units.length + survey.packages.length + names.aliases.length);
    }),
  );
});

test("a text is found at its line", () => {
  const around = fc.string({ unit: fc.constantFrom("a", "é", "\n", "\r\n") });
  check(
    fc.property(around, around, (before, after) => {
      const text = `${before}key${after}`;
      assert.deepEqual(placeOfText("f", text, "absent", "key"), placeOfLine("f", text, before.split("\n").length));
    }),
  );
});
