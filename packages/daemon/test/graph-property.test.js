// Random programs, edits, overlapping commands and cancellations, against answers computed from scratch.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { TransientUserError, UserError } from "@bk/diagnostics";
import fc from "fast-check";
import { CancelledError, CycleError, Graph } from "../src/graph/index.ts";

const NODES = 12;
const nodeIndex = fc.nat(NODES - 1);

/** A node reads `condition`, then one of two groups, and adds up what it has read. */
const program = fc.record({
  constant: fc.nat(3),
  condition: fc.option(nodeIndex),
  groups: fc.tuple(fc.array(nodeIndex, { maxLength: 3 }), fc.array(nodeIndex, { maxLength: 3 })),
  reading: fc.constantFrom("getAll", "failFast", "oneByOne"),
  failure: fc.constantFrom(null, null, null, null, null, "user", "transient"),
  pauses: fc.nat(2),
});
const command = fc.record({ target: nodeIndex, cancelAfter: fc.option(fc.nat(4), { freq: 2 }) });
const round = fc.record({
  edits: fc.array(fc.tuple(nodeIndex, program), { maxLength: 2 }),
  collections: fc.constantFrom(0, 0, 1, 3, 50),
  commands: fc.array(command, { minLength: 1, maxLength: 3 }),
});
const history = fc.record({
  programs: fc.array(program, { minLength: NODES, maxLength: NODES }),
  rounds: fc.array(round, { minLength: 1, maxLength: 8 }),
});

function withoutCycles(program, index) {
  const below = (other) => other < index;
  const condition = program.condition !== null && below(program.condition) ? program.condition : null;
  return { ...program, condition, groups: program.groups.map((group) => group.filter(below)) };
}

function conclude({ constant, failure }, values) {
  const sum = values.reduce((total, value) => total + value, constant) % 3;
  if (sum === 0 && failure) throw failure === "user" ? new UserError("fails") : new TransientUserError("fails");
  return sum;
}

function fromScratch(programs, index, path = []) {
  if (path.includes(index)) throw new CycleError(path.map(String));
  const value = (other) => fromScratch(programs, other, [...path, index]);
  const { condition, groups } = programs[index];
  return conclude(programs[index], groups[condition === null ? 0 : value(condition) % 2].map(value));
}

async function pause(turns) {
  for (let turn = 0; turn < turns; turn++) await nextTurn();
}

async function replay({ programs: initial, rounds }, shape) {
  const programs = initial.map(shape);
  const graph = new Graph();
  const inputs = programs.map((program) => graph.input("program", program));
  const running = new Set();
  let computations = 0;
  // Both kinds of key: those that hold their nodes, and those that a table maps to them.
  const keys = programs.map((_, index) => (index % 2 ? { firstNode: null } : index));
  const nodeAt = (index) => family.node(keys[index]);
  const family = graph.family({
    name: "sum",
    async compute(key, ctx) {
      const index = keys.indexOf(key);
      assert.ok(!running.has(index), "a node is computed twice at once");
      running.add(index);
      computations++;
      try {
        const program = ctx.getSync(inputs[index]);
        const choice = program.condition === null ? 0 : (await ctx.get(nodeAt(program.condition))) % 2;
        await pause(program.pauses);
        const group = program.groups[choice].map((other) => nodeAt(other));
        const values = [];
        if (program.reading === "oneByOne") for (const node of group) values.push(await ctx.get(node));
        else values.push(...(await ctx.getAll(group, { failFast: program.reading === "failFast" })));
        return conclude(program, values);
      } finally {
        running.delete(index);
      }
    },
  });
  // Which of several errors a node reports depends on timing; that it fails does not.
  const outcome = async (work) => {
    try {
      return await work();
    } catch (error) {
      if (error instanceof CancelledError) return "cancelled";
      if (error instanceof UserError || error instanceof TransientUserError) return "error";
      throw error;
    }
  };
  const read = (target, signal) => outcome(() => graph.read(null, signal, (ctx) => ctx.get(nodeAt(target))));

  for (const { edits, collections, commands } of rounds) {
    for (const [index, program] of edits) {
      programs[index] = shape(program, index);
      inputs[index].set(programs[index]);
    }
    for (let count = 0; count < collections; count++) graph.collect();
    const answers = await Promise.all(
      commands.map(async ({ target, cancelAfter }, position) => {
        await pause(position);
        const controller = new AbortController();
        if (cancelAfter !== null) pause(cancelAfter).then(() => controller.abort());
        const answer = await read(target, controller.signal);
        if (answer !== "cancelled" || cancelAfter === null) {
          assert.equal(answer, await outcome(() => fromScratch(programs, target)));
        }
        return answer;
      }),
    );
    await graph.whenIdle();
    const before = computations;
    for (const [position, { target }] of commands.entries()) {
      if (typeof answers[position] === "number") assert.equal(await read(target), answers[position]);
    }
    assert.equal(computations, before, "an answered node was computed again");
  }
}

test("the graph agrees with computing from scratch", async () => {
  await fc.assert(
    fc.asyncProperty(history, (value) => replay(value, withoutCycles)),
    { seed: 1, numRuns: 1500 },
  );
});

test("it still does when edits make and break cycles", async () => {
  await fc.assert(
    fc.asyncProperty(history, (value) =>
      replay(value, (program, index) => (program.constant ? withoutCycles(program, index) : program)),
    ),
    { seed: 2, numRuns: 120 },
  );
});
