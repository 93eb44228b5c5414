import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { UserError } from "@bk/diagnostics";
import { CancelledError, CycleError, Graph } from "../src/graph/index.ts";

const read = (graph, node, signal, session = "command") => graph.read(session, signal, (ctx) => ctx.get(node));

/** A family that notes which keys it computes. */
function recorded(graph, compute) {
  const computed = [];
  const family = graph.family({
    name: "test",
    describe: String,
    compute: (key, ctx) => {
      computed.push(key);
      return compute(key, ctx, family);
    },
  });
  return { family, computed: () => computed.splice(0) };
}

function gate() {
  let open;
  const opened = new Promise((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

test("an equal result stops a change, and a valid node needs no promise", async () => {
  const graph = new Graph();
  const input = graph.input("number", 1);
  const { family, computed } = recorded(graph, async (key, ctx, self) =>
    key === "parity" ? (await ctx.get(input)) % 2 : `parity ${await ctx.get(self.node("parity"))}`,
  );
  assert.equal(await read(graph, family.node("text")), "parity 1");
  assert.deepEqual(computed(), ["text", "parity"]);
  input.set(3);
  assert.equal(await read(graph, family.node("text")), "parity 1");
  assert.deepEqual(computed(), ["parity"]);
  await graph.read("command", undefined, (ctx) => assert.equal(ctx.get(family.node("text")), "parity 1"));
});

test("new dependencies replace the old ones even when the result is equal", async () => {
  const graph = new Graph();
  const [useLeft, left, right] = [true, 1, 1].map((value) => graph.input("input", value));
  const { family, computed } = recorded(graph, (_, ctx) => ctx.getSync(ctx.getSync(useLeft) ? left : right));
  await read(graph, family.node("pick"));
  useLeft.set(false);
  await read(graph, family.node("pick"));
  computed();
  left.set(2);
  assert.equal(await read(graph, family.node("pick")), 1);
  assert.deepEqual(computed(), []);
  right.set(3);
  assert.equal(await read(graph, family.node("pick")), 3);
});

test("a chain 50,000 deep is computed, marked and checked again", async () => {
  const graph = new Graph();
  const input = graph.input("bottom", 1);
  const { family, computed } = recorded(graph, async (depth, ctx, self) =>
    depth === 0 ? Math.abs(await ctx.get(input)) : 1 + (await ctx.get(self.node(depth - 1))),
  );
  assert.equal(await read(graph, family.node(50_000)), 50_001);
  computed();
  input.set(-1);
  assert.equal(await read(graph, family.node(50_000)), 50_001);
  assert.deepEqual(computed(), [0]);
});

test("a cycle is an error that lists it, until it is broken", async () => {
  const graph = new Graph();
  const closed = graph.input("closed", true);
  const next = { top: "a", a: "b", b: "c", c: "a" };
  const { family } = recorded(graph, async (key, ctx, self) =>
    key === "c" && !(await ctx.get(closed)) ? "end" : ctx.get(self.node(next[key])),
  );
  for (let round = 0; round < 2; round++) {
    const error = await read(graph, family.node("top")).catch((error) => error);
    assert.ok(error instanceof CycleError);
    assert.deepEqual(error.members, ["a", "b", "c"]);
  }
  await graph.whenIdle();
  closed.set(false);
  assert.equal(await read(graph, family.node("top")), "end");
});

test("a user's error is remembered, and any other lasts for one command", async () => {
  const graph = new Graph();
  const { family, computed } = recorded(graph, (key) => {
    throw key === "typo" ? new UserError("typo") : new Error("disk full");
  });
  const nodes = [family.node("typo"), family.node("disk")];
  const readTwice = () =>
    graph.read("command", undefined, async (ctx) => [await ctx.settleAll(nodes), await ctx.settleAll(nodes)]);
  await readTwice();
  assert.deepEqual(computed(), ["typo", "disk"]);
  await readTwice();
  assert.deepEqual(computed(), ["disk"]);
});

test("cancelling stops only the work that no other command waits for", async () => {
  const graph = new Graph();
  const release = gate();
  const { family, computed } = recorded(graph, async (key, ctx, self) => {
    if (key === "both") return ctx.getAll([self.node("shared"), self.node("private")]);
    await Promise.race([release.opened, once(ctx.signal, "abort")]);
    return `${key} for ${ctx.session}`;
  });
  const controller = new AbortController();
  const first = read(graph, family.node("both"), controller.signal, "first");
  const second = read(graph, family.node("shared"), undefined, "second");
  await nextTurn();
  controller.abort();
  await assert.rejects(first, CancelledError);
  release.open();
  assert.equal(await second, "shared for second");
  assert.deepEqual(computed(), ["both", "shared", "private"]);
  assert.deepEqual(await read(graph, family.node("both"), undefined, "third"), [
    "shared for second",
    "private for third",
  ]);
});

test("a node that is still stopping starts over for the next command", async () => {
  const graph = new Graph();
  const release = gate();
  const { family, computed } = recorded(graph, (_, ctx) => release.opened.then(() => ctx.session));
  const controller = new AbortController();
  const first = read(graph, family.node("slow"), controller.signal, "first");
  await nextTurn();
  controller.abort();
  await assert.rejects(first, CancelledError);
  assert.equal(graph.isIdle, false);
  const second = read(graph, family.node("slow"), undefined, "second");
  assert.deepEqual(computed(), ["slow"]);
  release.open();
  assert.equal(await second, "second");
});

test("failing fast cancels the siblings", async () => {
  const graph = new Graph();
  const stopped = gate();
  const { family } = recorded(graph, async (key, ctx, self) => {
    if (key === "bad") throw new UserError("bad");
    if (key === "endless") return once(ctx.signal, "abort").then(stopped.open);
    return ctx.getAll([self.node("endless"), self.node("bad")], { failFast: true });
  });
  await graph.read("command", undefined, async (ctx) => {
    await assert.rejects(ctx.get(family.node("top")), /bad/);
    await stopped.opened;
  });
});

test("a wide graph is walked depth first, so early leaves do not wait for late branches", async () => {
  const graph = new Graph();
  const { family, computed } = recorded(graph, async (key, ctx, self) => {
    await null;
    const width = [1000, 2, 0][key.split("/").length - 1];
    return ctx.getAll(Array.from({ length: width }, (_, index) => self.node(`${key}/${index}`)));
  });
  await read(graph, family.node("top"));
  const order = computed();
  assert.equal(order.length, 3001);
  assert.ok(order.indexOf("top/0/1") < order.indexOf("top/500"));
});

test("a cancellation reaches those who still listen, and those who come late", async () => {
  const graph = new Graph();
  const [controller, started, stopped, heard] = [new AbortController(), gate(), gate(), []];
  const { family } = recorded(graph, async (_, ctx) => {
    ctx.onCancel(() => heard.push("left"))();
    ctx.onCancel(stopped.open);
    started.open();
    await stopped.opened;
    ctx.onCancel(() => heard.push("late"));
  });
  const reading = read(graph, family.node("job"), controller.signal);
  await started.opened;
  controller.abort();
  await assert.rejects(reading, CancelledError);
  await graph.whenIdle();
  assert.deepEqual(heard, ["late"]);
});

test("nothing changes under a running command", async () => {
  const graph = new Graph();
  const input = graph.input("input", 1);
  await graph.read("command", undefined, () => assert.throws(() => input.set(2), /in use/));
});

test("collecting drops what stays out of date, and keeps what is valid for longer", async () => {
  const graph = new Graph();
  const version = graph.input("version", 0);
  const { family, computed } = recorded(graph, (key, ctx, self) => {
    if (key === "leaf") return 0;
    return ctx.getSync(self.node("leaf")) + (key === "steady" ? 0 : ctx.getSync(version));
  });
  const keysAfter = (collections) => {
    for (let count = 0; count < collections; count++) graph.collect();
    return [...family.entries()].map(([key]) => key).sort();
  };
  const obsolete = family.node("obsolete");
  for (const key of ["obsolete", "steady"]) await read(graph, family.node(key));
  version.set(1);
  assert.deepEqual(keysAfter(2), ["leaf", "obsolete", "steady"]);
  assert.deepEqual(keysAfter(1), ["leaf", "steady"]);
  await read(graph, family.node("steady"));
  assert.deepEqual(keysAfter(39), ["leaf", "steady"]);
  assert.deepEqual(keysAfter(1), []);

  computed();
  assert.equal(family.node("obsolete"), obsolete, "a node that is still held stays the one for its key");
  assert.equal(await read(graph, obsolete), 1);
  assert.deepEqual(computed(), ["obsolete", "leaf"]);
});

test("a key that holds its nodes has one for each family, which is counted again once it is asked for", async () => {
  const graph = new Graph();
  const [double, triple] = [2, 3].map((by) => graph.family({ name: `${by}`, compute: ({ value }) => value * by }));
  const key = { value: 5, firstNode: null };
  assert.equal(double.find(key), undefined);
  const node = double.node(key);
  assert.deepEqual([await read(graph, node), await read(graph, triple.node(key))], [10, 15]);
  for (let count = 0; count < 3; count++) graph.collect();
  assert.equal(graph.statistics.nodes, 0);
  assert.equal(double.node(key), node);
  assert.equal(graph.statistics.nodes, 1);
  assert.equal(await read(graph, node), 10);
});

test("a change that is cut off needs no task for the nodes above it, and two changes are computed side by side", async () => {
  const graph = new Graph();
  const inputs = [graph.input("a", 0), graph.input("b", 0)];
  const busy = [];
  const slow = graph.family({
    name: "slow",
    async compute(index, ctx) {
      const value = ctx.getSync(inputs[index]);
      for (let turn = 0; turn < 5; turn++) await nextTurn();
      busy.push(inputs.filter((_, each) => slow.node(each).task).length, graph.statistics.running);
      return Math.floor(value / 10);
    },
  });
  const { family, computed } = recorded(graph, async (key, ctx, self) => {
    const [a, b = 0] = await ctx.getAll(key === 0 ? [slow.node(0), slow.node(1)] : [self.node(key - 1)]);
    return a + b;
  });
  const top = family.node(100);
  await read(graph, top);
  computed();

  busy.length = 0;
  inputs[0].set(1);
  assert.equal(await read(graph, top), 0);
  assert.deepEqual([busy, computed()], [[1, 1], []]);

  busy.length = 0;
  for (const input of inputs) input.set(10);
  assert.equal(await read(graph, top), 2);
  assert.equal(busy[0], 2);
  assert.equal(computed().length, 101);
});

test("a step that is put off records its reads, and does not run once it is cancelled", async () => {
  const graph = new Graph();
  const input = graph.input("input", 1);
  const controller = new AbortController();
  let steps = 0;
  const node = graph
    .family({
      name: "staged",
      compute(_, ctx) {
        const result = ctx.inTurn(() => ++steps && ctx.getSync(input));
        if (steps === 1) controller.abort();
        return result;
      },
    })
    .node(null);
  assert.equal(await read(graph, node), 1);

  input.set(2);
  await assert.rejects(
    graph.read(null, controller.signal, (ctx) => ctx.get(node)),
    CancelledError,
  );
  await graph.whenIdle();
  assert.equal(steps, 1);
  assert.equal(await read(graph, node), 2);
});

test("what a command has read outlasts collections until it is released, even after a passing failure", async () => {
  const graph = new Graph();
  const { family } = recorded(graph, (key, ctx, self) => {
    if (key === "file") return 1;
    ctx.getSync(self.node("file"));
    throw new Error("not remembered");
  });
  const session = {};
  const reads = graph.recordReads(session);
  await assert.rejects(read(graph, family.node("action"), undefined, session), /not remembered/);
  const file = family.node("file");
  const collect = () => Array.from({ length: 50 }, () => graph.collect());
  collect();
  assert.deepEqual(reads.among([file, family.node("other")]), [file]);
  assert.deepEqual(graph.peek(file), { ok: true, value: 1 });
  reads.release();
  collect();
  assert.equal(family.size, 0);
});
