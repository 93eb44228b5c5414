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
  attributes: (count) => `def f(x):\n  if x: return x${".value".repeat(count)}\nf(0)`,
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

const doubled = (wrap, levels) => `a, b = 1, 1\nfor _ in range(${levels}):\n  a, b = ${wrap("a")}, ${wrap("b")}\n`;
const WRAPPERS = {
  tuple: (x) => `(${x}, ${x})`,
  list: (x) => `[${x}, ${x}]`,
  dict: (x) => `{1: ${x}, 2: ${x}}`,
  struct: (x) => `struct(l = ${x}, r = ${x})`,
  partial: (x) => `partial(len, ${x}, ${x})`,
};
const PRINTING = ["str(a)", "prepr(a)", '"%r" % [a]', '"{}".format(a)', "fail(a)", "print(a)"];
const COMPARING = ["a == b", "a in [b]", "[b].index(a)", "json.encode(a)"];
const ORDERING = ["a < b", "sorted([a, b])", "max(a, b)"];
const HASHING = ["{a: 1}", "set([a])", "a in {}"];

test("values that shared parts make huge are refused at their line", () => {
  const uses = {
    tuple: [...PRINTING, ...COMPARING, ...ORDERING, ...HASHING],
    list: [...PRINTING, ...COMPARING, ...ORDERING],
    dict: [...PRINTING, ...COMPARING],
    struct: [...PRINTING, ...COMPARING, ...ORDERING, ...HASHING],
    partial: PRINTING,
  };
  for (const [kind, wrap] of Object.entries(WRAPPERS)) {
    for (const use of uses[kind]) {
      const { message, place } = failure(doubled(wrap, 60) + use);
      assert.match(message, /more than 67108864 parts|at most \d+ characters/, `${kind}: ${use}`);
      assert.equal(place.line, 4);
    }
    const { message } = failure(`${doubled(wrap, 12)}chr(a)`);
    const shown = run(`${doubled(wrap, 12)}text = repr(a)[:119]`).exports.get("text");
    assert.ok(message.includes(`\`${shown}…\``), message);
  }
  assert.match(failure(`${doubled(WRAPPERS.list, 900)}chr(a)`).message, /must be `int`, but is `\[{119}…`/);
  assert.match(failure('str(["x" * 1000000] * 1000000)').message, /at most 268435456 characters/);
});

test("a very long message is cut", () => {
  assert.ok(failure('fail("x" * (1 << 24))').message.endsWith("x… and 6 more characters"));
});

test("below the limit, shared parts give the same results as copies", () => {
  run(`${doubled(WRAPPERS.tuple, 14)}
def copy(x): return x if x == 1 else (copy(x[0]), copy(x[1]))
c, d = copy(a), (a[0], (a[0][0], a[0][0][:1]))
same([a == b, a == c, a == d, d < a, (a, a) == (b, d), {a: 1}[c]], [True, True, False, True, False, 1])
same([repr(a) == repr(c), prepr((a, (a, 1))) == prepr((c, (b, 1))), json.encode(a) == json.encode(c)], [True] * 3)`);
  run(`${doubled(WRAPPERS.tuple, 60)}same([a == a, [a] == [a], a == (1, 2)], [True, True, False])`);
});

test("type checks of shared parts are refused at the annotation", () => {
  const setup = "T, v = int, 1\nfor _ in range(60):\n  T, v = list[T], [v, v]\n";
  for (const use of [
    "isinstance(v, T)",
    "def f(x: T): pass\nf(v)",
    "def f() -> T: return v\nf()",
    "x: T = v",
    "R = record(x = T); R(x = v)",
  ]) {
    const { message, place } = failure(setup + use);
    assert.match(message, /more than 67108864 parts/);
    assert.equal(place.line, 4, use);
  }
  assert.match(failure("T = int\nfor _ in range(60): T = dict[T, T]").message, /type may be at most 65536/);
  assert.match(failure("T = int\nfor _ in range(60): T = (T, T)\neval_type(T)").message, /type may be at most 65536/);
});

test("long operations poll, however few steps they are", () => {
  const setup = 'n = 1 << 21\nbig, text, other = [0] * n, "a" * n, "a" * n\ncopy, few = big[:], [text, other] * 20\n';
  const { exports } = run(setup);
  const extra = [...exports];
  const uses = [
    "1 in big",
    "big == copy",
    "any(big)",
    "max(big)",
    "big.insert(0, big.pop())",
    "isinstance(big, list[int])",
  ];
  uses.push('"b" in text', "text == other", "text < other", "text.isdigit()", "hash(text)", "sorted(few)", "str(few)");
  for (const use of uses) {
    const cancelled = new Error(use);
    let polls = 0;
    const poll = () => {
      if (++polls === 2) throw cancelled;
    };
    const copyOfBig = use.includes("insert") ? "big = big[:]\n" : "";
    const text = `def f(big):\n  ${copyOfBig || "pass\n"}  for _ in range(4): x = ${use}\nf(big)`;
    assert.throws(() => run(text, { extra, poll }), cancelled);
  }
});

test("a fancy regular expression cannot backtrack for ever", () => {
  assert.equal(evaluate('regex("(?=a)(a+)+$", fancy = True).replace_all("baaa", "c")'), "bc");
  assert.throws(() => run('regex_match("(?=a)(a+)+$", "a" * 99 + "b")'), /backtrack for at most 3 seconds/);
});
