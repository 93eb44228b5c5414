// The graph functions, against a naive model, on random graphs that may have cycles.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { evaluateQuery } from "../../src/query/evaluate.ts";
import { planQuery } from "../../src/query/language/plan.ts";
import { targetSet } from "../../src/query/sets.ts";

const SIZE = 9;
const SETTINGS = { seed: 2, numRuns: 300 };

/** `edges[n]` are the dependencies of the node n, whose name is `n` and its number. */
async function ask(edges, text) {
  const nodes = edges.map((_, id) => ({ label: { id } }));
  const env = {
    view: { name: ({ label }) => `n${label.id}` },
    resolve: (literal) => targetSet([nodes[literal.slice(1)]]),
    load: (labels) => labels.map(({ id }) => ({ ok: true, value: nodes[id] })),
    deps: ({ label }) => edges[label.id].map((id) => nodes[id].label),
  };
  const { targets } = await evaluateQuery(env, planQuery(text, "uquery"));
  return Array.from(targets.keys(), ({ id }) => id);
}

function reach(edges, from, depth = SIZE) {
  let reached = from;
  for (let step = 0; step < depth; step++) reached = [...new Set([...reached, ...reached.flatMap((n) => edges[n])])];
  return reached;
}

const sorted = (ids) => ids.toSorted((a, b) => a - b);
const written = (ids) => `set(${ids.map((id) => `n${id}`).join(" ")})`;
const meets = (a, b) => a.some((id) => b.includes(id));

const ids = fc.uniqueArray(fc.nat(SIZE - 1), { maxLength: 3 });
const graphs = fc.array(ids, { minLength: SIZE, maxLength: SIZE });
const depths = fc.option(fc.nat(3), { nil: undefined });

function check(...arbitrariesAndBody) {
  return fc.assert(fc.asyncProperty(...arbitrariesAndBody), SETTINGS);
}

test("deps gives what is within reach", () =>
  check(graphs, ids, depths, async (edges, from, depth) => {
    const found = await ask(edges, `deps(${written(from)}, ${depth ?? "None"})`);
    assert.deepEqual(sorted(found), sorted(reach(edges, from, depth)));
  }));

test("deps lists each target after its dependencies", () =>
  check(graphs, ids, async (anyEdges, from) => {
    const edges = anyEdges.map((deps, id) => deps.filter((dep) => dep > id));
    const found = await ask(edges, `deps(${written(from)})`);
    for (const [at, id] of found.entries()) assert.ok(edges[id].every((dep) => found.slice(0, at).includes(dep)));
  }));

test("a step chooses the edges", () =>
  check(graphs, ids, ids, async (edges, from, avoided) => {
    const kept = edges.map((deps) => deps.filter((dep) => dep < 7 && !avoided.includes(dep)));
    const step = `filter('n[0-6]', first_order_deps()) - ${written(avoided)}`;
    assert.deepEqual(sorted(await ask(edges, `deps(${written(from)}, -1, ${step})`)), sorted(reach(kept, from)));
  }));

test("rdeps and allpaths give those of the universe that reach the targets", () =>
  check(graphs, ids, ids, depths, async (edges, universe, to, depth) => {
    const sets = `${written(universe)}, ${written(to)}`;
    const found = await ask(edges, depth === undefined ? `allpaths(${sets})` : `rdeps(${sets}, ${depth})`);
    const expected = reach(edges, universe).filter((id) => meets(reach(edges, [id], depth), to));
    assert.deepEqual(sorted(found), sorted(expected));
  }));

test("somepath gives a shortest path", () =>
  check(graphs, ids, ids, async (edges, from, to) => {
    const path = await ask(edges, `somepath(${written(from)}, ${written(to)})`);
    assert.equal(path.length, 1 + edges.findIndex((_, depth) => meets(reach(edges, from, depth), to)));
    if (path.length > 0) assert.ok(from.includes(path[0]) && to.includes(path.at(-1)));
    for (let at = 1; at < path.length; at++) assert.ok(edges[path[at - 1]].includes(path[at]));
  }));

test("operators group to the left and keep the order", () => {
  const union = (a, b) => [...new Set([...a, ...b])];
  const except = (a, b) => a.filter((id) => !b.includes(id));
  const intersect = (a, b) => a.filter((id) => b.includes(id));
  const operators = { "+": union, union, "-": except, except, "^": intersect, intersect };
  const operations = fc.array(fc.tuple(fc.constantFrom(...Object.keys(operators)), ids), { maxLength: 5 });
  return check(graphs, ids, operations, async (edges, first, rest) => {
    const text = [written(first), ...rest.map(([operator, set]) => `${operator} ${written(set)}`)].join(" ");
    assert.deepEqual(
      await ask(edges, text),
      rest.reduce((left, [operator, set]) => operators[operator](left, set), first),
    );
  });
});

test("a chain of 20,000 targets needs no stack", async () => {
  const length = 20_000;
  const edges = Array.from({ length }, (_, id) => (id + 1 < length ? [id + 1] : []));
  for (const text of ["deps(n0)", `rdeps(n0, n${length - 1})`, `somepath(n0, n${length - 1})`]) {
    assert.equal((await ask(edges, text)).length, length);
  }
});
