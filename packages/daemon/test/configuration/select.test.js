// Properties of `select` and of configuration hashes, over random constraints.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Configuration } from "../../src/configuration/platforms/configuration.ts";
import { resolveSelects } from "../../src/configuration/targets/select.ts";
import { PackageLabel } from "../../src/project/labels.ts";

const SETTINGS = { seed: 3, numRuns: 300 };
const pkg = PackageLabel.of("root", "cfg");
const NAMES = ["os", "cpu", "mode", "sanitizer"];

function constraint(name, value = "on") {
  return { setting: pkg.target(name), value: pkg.target(name).providers([value]), defaultValue: undefined };
}

test("the branch whose key includes all other matching keys wins, in any order; else it is an error", () => {
  const keySets = fc.uniqueArray(fc.subarray(NAMES), { selector: String, maxLength: 6 });
  const property = fc.property(fc.subarray(NAMES), keySets, (set, wanted) => {
    const configuration = Configuration.of(
      "c",
      set.map((name) => constraint(name)),
      false,
    );
    const keys = wanted.map((names) => pkg.target(`key-${names.join("-")}`).providers());
    const matches = (key) => {
      const constraints = wanted[keys.indexOf(key)].map((name) => constraint(name));
      return constraints.every((each) => configuration.satisfies(each)) ? { constraints, values: [] } : undefined;
    };
    const resolve = () =>
      resolveSelects({ kind: "select", keys, values: wanted.map(String), fallback: "default" }, matches);

    const includes = (all, some) => some.every((name) => all.includes(name));
    const held = wanted.filter((names) => includes(set, names));
    const winner = held.find((names) => held.every((other) => includes(names, other)));
    if (held.length === 0) assert.equal(resolve(), "default");
    else if (winner) assert.equal(resolve(), String(winner));
    else assert.throws(resolve, /neither is more specific/);
  });
  fc.assert(property, SETTINGS);
});

test("configurations have one hash exactly when their names and constraints are equal, in any order", () => {
  const choices = fc.uniqueArray(fc.tuple(fc.constantFrom(...NAMES.slice(0, 2)), fc.constantFrom("on", "off")), {
    selector: ([name]) => name,
  });
  const described = fc.tuple(fc.constantFrom("a", "b"), choices);
  const make = ([name, pairs]) =>
    Configuration.of(
      name,
      pairs.map((pair) => constraint(...pair)),
      false,
    );
  const spell = ([name, pairs]) => `${name} ${pairs.toSorted()}`;
  const property = fc.property(described, described, (a, b) => {
    assert.equal(make(a).hash === make(b).hash, spell(a) === spell(b));
    assert.equal(make(a) === make(b), spell(a) === spell(b));
  });
  fc.assert(property, SETTINGS);
});

test("a value without a select is shared, not copied", () => {
  const value = ["a", { kind: "tuple", items: ["b"] }, { kind: "dict", keys: ["k"], values: [["v"]] }];
  assert.equal(resolveSelects(value, assert.fail), value);
});
