// The orderings of transitive sets, against plain recursive definitions.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { ORDERINGS } from "../../src/analysis/sets/orderings.ts";

/** Each node's children are among the nodes before it, repeats allowed. The last is the root. */
const graphs = fc.array(fc.array(fc.nat(), { maxLength: 4 }), { minLength: 1, maxLength: 12 }).map((edges) => {
  const nodes = [];
  for (const [id, picks] of edges.entries())
    nodes.push({ id, children: id ? picks.map((pick) => nodes[pick % id]) : [] });
  return nodes.at(-1);
});

function recurse(node, entered = [], left = []) {
  if (!entered.includes(node)) {
    entered.push(node);
    for (const child of node.children) recurse(child, entered, left);
    left.push(node);
  }
  return { entered, left };
}

const ids = (nodes) => nodes.map(({ id }) => id);

test("every ordering visits each node once, in its own order", () => {
  const property = fc.property(graphs, (root) => {
    const { entered, left } = recurse(root);
    for (const walk of Object.values(ORDERINGS)) assert.deepEqual(ids(walk(root)).sort(), ids(entered).sort());
    assert.deepEqual(ids(ORDERINGS.dfs(root)), ids(entered));
    assert.deepEqual(ids(ORDERINGS.postorder(root)), ids(left));
    const order = ORDERINGS.topological(root);
    for (const [at, { children }] of order.entries()) assert.ok(children.every((child) => order.indexOf(child) > at));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("the orderings differ on a shared node", () => {
  const shared = { id: "shared", children: [] };
  const other = { id: "other", children: [] };
  const root = { id: "root", children: [{ id: "left", children: [shared, other] }, shared] };
  const orders = Object.entries(ORDERINGS).map(([name, walk]) => `${name}: ${ids(walk(root)).join(" ")}`);
  assert.deepEqual(orders, [
    "preorder: root left other shared",
    "postorder: shared other left root",
    "topological: root left shared other",
    "bfs: root left shared other",
    "dfs: root left shared other",
  ]);
});
