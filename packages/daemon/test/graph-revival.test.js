// `--no-cache` invalidates the nodes that a family lists, so no valid node may be missing from that list.

import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { CancelledError, Graph } from "../src/graph/index.ts";

test("a dropped node does not come back unlisted through a dependent that a cancelled command asked for", async () => {
  const graph = new Graph();
  const version = graph.input("version", 0);
  const controller = new AbortController();
  const compute = async (key, ctx) => {
    if (key === "top" && controller.signal.aborted) throw new Error("stopped early");
    if (key === "top") return ctx.get(family.node("action"));
    if (ctx.getSync(version) === 0 || controller.signal.aborted) return 0;
    await once(ctx.signal, "abort");
    throw new CancelledError();
  };
  const family = graph.family({ name: "test", compute });
  const read = (node, signal) => graph.read("command", signal, (ctx) => ctx.get(node));
  const [top, action] = [family.node("top"), family.node("action")];
  await read(top);
  version.set(1);
  for (let count = 0; count < 2; count++) graph.collect();
  const cancelled = read(top, controller.signal);
  await nextTurn();
  controller.abort();
  await assert.rejects(cancelled, CancelledError);
  await graph.whenIdle();
  graph.collect();
  await assert.rejects(read(top), /stopped early/);
  assert.deepEqual([family.values().includes(action), graph.peek(action)], [false, undefined]);
});
