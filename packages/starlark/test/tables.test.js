// Dicts and sets against a `Map`, with keys whose hashes are kept, shared between tables, and often the same.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Dict, Float, freeze, StarlarkObject, StarlarkSet, Thread, Tuple } from "../src/index.ts";
import { evaluate } from "./support.js";

/** Equal to others of its number, as an artifact is. Every seventh has the same hash, and one of those is 0. */
class Key extends StarlarkObject {
  hashCode = 0;

  constructor(number) {
    super();
    this.number = number;
  }

  equals(other) {
    return other instanceof Key && other.number === this.number;
  }

  hash() {
    return this.number % 7;
  }
}

const KINDS = {
  object: (n) => [`o${n}`, new Key(n)],
  tuple: (n) => [`t${n}`, new Tuple([n, "a"])],
  nested: (n) => [`u${n}`, new Tuple([new Tuple([n])])],
  string: (n) => [`s${n}`, `${n}`],
  number: (n) => [`n${n}`, n % 2 ? n : new Float(n)],
  fraction: (n) => [`f${n}`, new Float(n + 0.5)],
};

const step = fc.record({
  action: fc.constantFrom("add", "add", "remove", "merge", "merge", "freeze", "copy", "clear"),
  // Runs of one kind, so that some large tables hold only objects.
  kind: fc.oneof({ arbitrary: fc.constant("object"), weight: 3 }, fc.constantFrom(...Object.keys(KINDS))),
  from: fc.nat(80),
  count: fc.nat(60),
  target: fc.nat(2),
  source: fc.nat(20),
});

/** `operations` works on the real table. The model maps a key's name to the first such key and its value. */
function agreesWithMap(operations) {
  const property = fc.property(fc.array(step, { maxLength: 40, size: "max" }), (steps) => {
    const tables = [0, 1, 2].map(() => ({ table: operations.empty(), model: new Map() }));
    steps.forEach(({ action, kind, from, count, target, source }, value) => {
      const { table, model } = tables[target];
      const other = tables[source % tables.length];
      const put = (name, key, held) => model.set(name, { key: model.get(name)?.key ?? key, value: held });
      for (let n = from; n < from + count; n++) {
        const [name, key] = KINDS[kind](n);
        assert.equal(table.has(key), model.has(name));
        if (action === "add") {
          operations.add(table, key, value);
          put(name, key, value);
        }
        if (action === "remove") {
          table.delete(key);
          model.delete(name);
        }
      }
      if (action === "merge") {
        table.update(other.table);
        for (const [name, entry] of other.model) put(name, entry.key, entry.value);
      }
      if (action === "clear") {
        table.clear();
        model.clear();
      }
      if (action === "freeze") tables.push({ table: freeze(table), model });
      if (action === "freeze" || action === "copy")
        tables[target] = { table: operations.copy(other.table), model: new Map(other.model) };
    });
    for (const { table, model } of tables) {
      assert.equal(table.size, model.size);
      for (const [at, { key, value }] of [...model.values()].entries()) {
        assert.equal(table.keys()[at], key);
        assert.ok(operations.holds(table, key, value));
      }
    }
  });
  new Thread().run(() => fc.assert(property, { seed: 1, numRuns: 100 }));
}

test("dicts that are merged, copied and frozen behave as ordered maps", () => {
  agreesWithMap({
    empty: () => new Dict(),
    copy: (dict) => dict.copy(),
    add: (dict, key, value) => dict.set(key, value),
    holds: (dict, key, value) => dict.get(key) === value,
  });
});

test("sets that are merged, copied and frozen behave as ordered sets", () => {
  agreesWithMap({
    empty: () => new StarlarkSet(),
    copy: (set) => StarlarkSet.from(set),
    add: (set, key) => set.add(key),
    holds: (set, key) => set.has(key),
  });
});

test("a set that is made from a dict changes apart from it", () => {
  assert.equal(
    evaluate("repr([(s.add(3), d.update({4: 0}), s, d)[2:] for d in [{1: 2}] for s in [set(d)]])"),
    "[(set([1, 3]), {1: 2, 4: 0})]",
  );
});
