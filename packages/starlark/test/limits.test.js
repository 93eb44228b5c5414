// Programs at a limit run, and programs past it get a diagnostic.

import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate, failure, run } from "./support.js";

const nestedBlocks = (count, head) =>
  `${Array.from({ length: count }, (_, level) => `${" ".repeat(level)}${head}\n`).join("")}${" ".repeat(count)}pass`;

const NESTED = {
  lists: (count) => `${"[".repeat(count)}${"]".repeat(count)}`,
  calls: (count) => `${"str(".repeat(count)}1${")".repeat(count)}`,
  signs: (count) => `${"-".repeat(count)}1`,
  lambdas: (count) => `${"lambda: ".repeat(count)}1`,
  conditions: (count) => `${"1 if 0 else ".repeat(count)}1`,
  comprehensions: (count) => `${"[".repeat(count)}1${" for x in [1]]".repeat(count)}`,
  clauses: (count) => `[1 ${"for x in [1] ".repeat(count)}]`,
  fstrings: (count) => `${'f"{'.repeat(count)}1${'}"'.repeat(count)}`,
  loops: (count) => nestedBlocks(Math.min(count, 1000), "for x in [1]:"),
  functions: (count) => `${nestedBlocks(Math.min(count, 1000), "def f():")}\nf()`,
};

const CHAINED = {
  sums: (count) => `1${" + 1".repeat(count)}`,
  alternatives: (count) => `0${" or 0".repeat(count)}`,
  methods: (count) => `""${".strip()".repeat(count / 2)}`,
  branches: (count) => `if 0: pass\n${"elif 0: pass\n".repeat(count)}`,
};

test("nesting in source", () => {
  for (const [name, make] of Object.entries(NESTED)) {
    run(make(name === "lambdas" || name === "functions" ? 49 : 198));
    assert.match(failure(make(50_000)).message, /nested more than 200 deep/);
  }
  for (const make of Object.values(CHAINED)) {
    run(make(990));
    assert.match(failure(make(50_000)).message, /more than 1000 operations/);
  }
});

test("long flat programs", () => {
  assert.equal(evaluate(`len([${"1,".repeat(200_000)}])`), 200_000);
  assert.equal(evaluate(`max(${"1,".repeat(4096)})`), 1);
  assert.equal(evaluate("max(*range(300000))"), 299_999);
  assert.match(failure(`max(${"1,".repeat(4097)})`).message, /at most 4096 arguments/);
});

test("deep values freeze, and refuse to be compared, hashed or printed", () => {
  const deep = (depth) => `a, b = (), ()\nfor _ in range(${depth}):\n  a, b = (a,), (b,)\n`;
  run(deep(100_000));
  for (const use of ["a == b", "a < b", "{a: 1}", "str(a)", "prepr(a)", "json.encode(a)"]) {
    run(deep(990) + use);
    assert.match(failure(deep(5000) + use).message, /nested more than 1000 deep/);
  }
  assert.match(failure("a, b = [], []\na.append(a)\nb.append(b)\na == b").message, /contains itself/);
  assert.match(failure('json.decode("[" * 100000)').message, /nested more than 1000 deep/);
  assert.match(failure(`${deep(100_000)}isinstance(1, a)`).message, /nested/);
});

test("sizes", () => {
  for (const text of [
    '"a" * (1 << 40)',
    "[0] * (1 << 40)",
    "list(range(1 << 40))",
    "1 << (1 << 40)",
    'int("9" * 1000000)',
  ]) {
    assert.match(failure(text).message, /at most/);
  }
  assert.match(failure('x = "a"\nfor _ in range(99): x += x').message, /at most/);
  assert.match(failure("x = 3\nfor _ in range(99): x *= x").message, /at most/);
  assert.match(failure('x = "a"\nfor _ in range(99): x = f"{x}{x}"').message, /too large/);
});

test("recursion", () => {
  const countdown = (depth) => `def f(n): return n and [y for y in map(f, [n - 1])][0]\nf(${depth})`;
  run(countdown(490));
  assert.match(failure(countdown(20), { maxCallDepth: 10 }).message, /more than 10 deep/);
  assert.match(failure(countdown(100_000), { maxCallDepth: 100_000 }).message, /nested/);
  assert.match(failure("f = len\nfor _ in range(100000): f = partial(f)\nf([])").message, /nested too deeply/);
});

test("loops and calls can be cancelled", () => {
  const cancelled = new Error("cancelled");
  const poll = () => {
    throw cancelled;
  };
  for (const text of ["for _ in range(1 << 50): pass", "def f(n): return n and f(n - 1) + f(n - 1)\nf(99)"]) {
    assert.throws(() => run(text, { poll }), cancelled);
  }
});

test("the memory limit stops small steps and large ones", () => {
  for (const step of ["[n]", "big[:]", "text.upper()"]) {
    const text = `big = [0] * 1000000\ntext = "a" * 1000000\nkept = [${step} for n in range(1 << 23)]`;
    assert.throws(() => run(text, { memoryLimit: 30e6 }), /limit of 30000000 bytes/);
  }
});
