// Random plain data with shared parts comes back from its encoding equal, and equally shared.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { AnonOwner } from "../src/analysis/anon/key.ts";
import { Owner } from "../src/analysis/owner.ts";
import { ConfiguredLabel } from "../src/configuration/labels.ts";
import { Configuration } from "../src/configuration/platforms/configuration.ts";
import { Decoder, Encoder } from "../src/plans/codec.ts";
import { PlanEquality } from "../src/plans/equality.ts";
import { PackageLabel } from "../src/project/labels.ts";

const pkg = PackageLabel.of("root", "app");
const mode = { setting: pkg.target("mode"), value: pkg.target("fast").providers(), defaultValue: undefined };
const owner = Owner.of(ConfiguredLabel.of(pkg.target("server"), Configuration.of("fast", [mode], false)));
const inner = owner.actionKey(2).dynamicOwner;
const output = inner.actionKey(0).output(owner, "out", true, false);
const INTERNED = [pkg, owner.label.providers(["debug"]), output, output.project("a/b"), inner.projectionKey(1, 0)];

const leaf = fc.oneof(
  fc.string({ unit: "binary", maxLength: 100, size: "max" }),
  fc.integer(),
  fc.constantFrom(true, false, null, undefined, Infinity, 0.5, 2n ** 70n, ...INTERNED),
);
/** Each step makes an object from leaves and from earlier objects. */
const recipe = fc.array(fc.record({ leaves: fc.array(leaf), earlier: fc.array(fc.nat(), { maxLength: 3 }) }), {
  minLength: 1,
});

function make(steps) {
  const objects = [];
  for (const { leaves, earlier } of steps) {
    const children = objects.length === 0 ? [] : earlier.map((at) => objects[at % objects.length]);
    objects.push({ leaves, children, table: new Map(leaves.map((key, at) => [key, at])) });
  }
  return objects;
}

const tableOf = (encoder) => ({ entries: [...encoder.entries()], shapes: encoder.shapes });

function throughJson(values, encoder = new Encoder()) {
  const encoded = values.map((value) => encoder.encode(value));
  const stored = JSON.parse(JSON.stringify({ encoded, table: tableOf(encoder) }));
  const decoder = new Decoder(stored.table, {});
  return stored.encoded.map((each) => () => decoder.decode(each));
}

test("what is decoded is equal, and shares the same parts", () => {
  const check = (steps) => {
    const originals = make(steps);
    const copies = throughJson(originals).map((decode) => decode());
    assert.ok(new PlanEquality().equals(originals, copies));
    for (const [at, { leaves, children }] of originals.entries()) {
      assert.ok(leaves.every((each, index) => each === copies[at].leaves[index]));
      assert.ok(children.every((child, index) => copies[originals.indexOf(child)] === copies[at].children[index]));
    }
    copies[0].leaves.push("more");
    assert.ok(!new PlanEquality().equals(originals, copies));
  };
  fc.assert(fc.property(recipe, check), { seed: 17, numRuns: 200 });
});

test("a long chain needs no deep stack", () => {
  const chain = () =>
    make(Array.from({ length: 50_000 }, (_, at) => ({ leaves: [], earlier: [Math.max(0, at - 1)] }))).at(-1);
  assert.ok(new PlanEquality().equals(chain(), throughJson([chain()])[0]()));
});

test("a withheld text spoils all that holds it, each time, and nothing else", () => {
  const shared = { text: "secret" };
  const [first, second, third] = throughJson(
    [{ shared }, [shared], { text: "plain" }],
    new Encoder((text) => text === "secret"),
  );
  for (const decode of [first, second, first]) assert.throws(decode, /withheld/);
  assert.deepEqual(third(), { text: "plain" });
});

test("a long chain of anonymous targets is made again from its plan alone", () => {
  const length = 10_000;
  let last = output;
  for (let at = 0; at < length; at++) last = AnonOwner.intern(owner.label, `stored${at}`, { before: last });
  const encoder = new Encoder();
  const encoded = encoder.encode(last);
  // Other hashes stand for a daemon that has never seen these targets.
  const table = JSON.parse(JSON.stringify(tableOf(encoder)).replaceAll('"stored', '"read'));
  let found = new Decoder(table, {}).decode(encoded);
  for (let at = length - 1; at >= 0; at--, found = found.request.before) assert.equal(found.anonHash, `read${at}`);
  assert.equal(found, output);
});

test("a table with a circle is refused", () => {
  const circle = {};
  circle.self = [circle];
  assert.throws(throughJson([circle])[0], /contains itself/);
});
