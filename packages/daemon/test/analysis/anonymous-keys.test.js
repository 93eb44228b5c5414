// The key of an anonymous target lasts as long as its node is in use, and no longer.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { AnonOwner } from "../../src/analysis/anon/key.ts";
import { ConfiguredLabel } from "../../src/configuration/labels.ts";
import { Configuration } from "../../src/configuration/platforms/configuration.ts";
import { Graph } from "../../src/graph/index.ts";
import { PackageLabel } from "../../src/project/labels.ts";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

test("a key that nothing asks for any more is freed with its node, and one in use is kept", async () => {
  const label = ConfiguredLabel.of(PackageLabel.of("anon", "").target("rule"), Configuration.unspecifiedExec);
  const graph = new Graph();
  const word = graph.input("word", "old");
  const keys = new Map();
  const analysed = [];
  const anonymous = graph.family({ name: "anonymous", pure: true, compute: ({ anonHash }) => analysed.push(anonHash) });
  const ask = (ctx, hash) => {
    const key = AnonOwner.intern(label, hash, {});
    keys.set(hash, new WeakRef(key));
    return ctx.getSync(anonymous.node(key));
  };
  const askers = graph.family({ name: "asker", pure: true, compute: (_, ctx) => ask(ctx, ctx.getSync(word)) });
  const build = (asker) => graph.read({}, undefined, (ctx) => ctx.get(askers.node(asker)));

  await build("first");
  word.set("new");
  for (let command = 0; command < 5; command++) {
    await build("first");
    graph.collect();
  }
  for (let round = 0; round < 6; round++) {
    await nextTurn();
    collectGarbage();
  }
  assert.equal(keys.get("old").deref(), undefined);
  await build("second");
  assert.deepEqual(analysed, ["old", "new"]);
});
