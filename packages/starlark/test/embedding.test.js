// The API that hosts use: declarations, places, threads, the code cache and files on disk.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { UserError } from "@bk/diagnostics";
import {
  BUILD_FILE_DIALECT,
  builtin,
  call,
  compile,
  Dict,
  evaluateFile,
  FULL_DIALECT,
  globalsOf,
  List,
  NativeType,
  namespace,
  p,
  renderReference,
  repr,
  StarlarkObject,
  Thread,
  t,
} from "../src/index.ts";
import { evaluate, failure, marked, run } from "./support.js";

class Choice extends StarlarkObject {
  constructor(parts) {
    super();
    this.parts = parts;
  }
  get type() {
    return choiceType;
  }
  binary(operator, other, reflected) {
    return operator === "+" ? new Choice(reflected ? [other, ...this.parts] : [...this.parts, other]) : undefined;
  }
  equalsString(text) {
    return this.parts[0] === text;
  }
  reprParts() {
    return { open: "choice(", close: ")", items: this.parts };
  }
  exportAs(name) {
    this.name ??= name;
  }
  onFreeze(visit) {
    this.parts.forEach(visit);
  }
}

const choiceType = new NativeType({ name: "choice", doc: "Parts." })
  .callable({ params: { parts: p.rest(t.any) } }, ({ parts }) => new Choice([...parts.items]))
  .property({ name: "name", doc: "Its global.", type: t.string }, (self) => self.name)
  .method(
    {
      name: "nth",
      doc: "One part.",
      params: { n: p.positional(t.int), loud: p.named(t.bool).default(false).doc("Unused.") },
      returns: t.any,
    },
    (self, { n }) => self.parts[n],
  );

test("a host's type takes part in the language", () => {
  const { exports } = run(
    `
c = choice([1])
def first(x: choice | None): return x.nth(0)
items = [0]
items += c
same([str(items), str(c + 2), first(c), c.name, dir(c), type(c)], ["choice([0], [1])", "choice([1], 2)", [1], "c", ["name", "nth"], "choice"])
same([choice("a") == "a", "a" != choice("a"), "a" in [choice("a")], choice("a") in ["a"]], [True, False, True, True])
`,
    { extra: [choiceType] },
  );
  assert.throws(() => exports.get("c").parts[0].append(1), /frozen list/);
  assert.match(failure("choice().nth('a')", { extra: [choiceType] }).message, /argument `n` of `nth` must be `int`/);
});

test("the reference comes from the declarations", () => {
  const page = renderReference(globalsOf([namespace({ name: "ns", doc: "Things." }, [choiceType])]), { title: "T" });
  const blocks = [
    "# T",
    "## `ns`",
    "Things.",
    "### `ns.choice`",
    "Parts.",
    "```python\nns.choice(*parts) -> choice\n```",
  ];
  blocks.push("- `.name: str`: Its global.", "#### `ns.choice.nth`");
  blocks.push(
    "```python\nns.choice.nth(n: int, /, *, loud: bool = False) -> typing.Any\n```",
    "One part.",
    "- `loud`: Unused.",
  );
  assert.equal(page, `${blocks.join("\n\n")}\n`);
});

test("a builtin keeps the outermost call, and finds its arguments later", () => {
  const sites = [];
  const target = builtin({ name: "target", doc: "", params: { kwargs: p.namedRest(t.any) } }, (_, thread) => {
    sites.push(thread.outermostCallSite());
  });
  const macros = run("def macro(**kwargs): target(**kwargs)", { file: "defs.bzl", extra: [target] });
  run('load("defs", "macro")\nmacro(\n  name = "😀", deps = ["//a", "😀"],\n)', { file: "BUCK", loads: [macros] });
  const [site] = sites;
  assert.deepEqual([site.file, site.place().line], ["BUCK", 2]);
  assert.equal(marked(site.argumentPlace("deps")), '["//a", "😀"]');
  assert.deepEqual([site.stringPlace("😀").column, site.stringPlace("😀", "deps").column], [10, 30]);
  assert.equal(site.argumentPlace("absent").line, 2);
});

test("a host's error gets the place and the stack, through callbacks too", () => {
  const refuse = builtin({ name: "refuse", doc: "" }, () => {
    throw new UserError("no");
  });
  const text = "def inner(x):\n  return [x, refuse()]\ndef outer():\n  sorted([1], key = inner)\nouter()";
  assert.throws(
    () => run(text, { extra: [refuse] }),
    ({ diagnostic: { place, stack } }) => {
      assert.equal(marked(place), "refuse()");
      assert.deepEqual(
        stack.map(({ name, place }) => `${name}:${place.line}`),
        ["<module>:5", "outer:4", "inner:2"],
      );
      return true;
    },
  );
});

test("the host calls functions, and a thread survives an error", () => {
  const f = run("def f(a: int, b) -> list:\n  print(a, 'x')\n  return b").exports.get("f");
  const printed = [];
  const thread = new Thread({ print: (text) => printed.push(text) });
  const markOf = (a, b) => {
    try {
      return repr(thread.run(() => call(f, [a], Dict.from([["b", b]]))));
    } catch ({ diagnostic }) {
      return `${marked(diagnostic.place)} in ${diagnostic.stack.length}`;
    }
  };
  assert.deepEqual([markOf("", 1), markOf(1, 1), markOf(2, new List([3]))], ["a in 1", "return b in 1", "[3]"]);
  assert.deepEqual(printed, ["1 x", "2 x"]);
});

test("an undefined name is reported before anything runs", () => {
  const printed = [];
  assert.equal(marked(failure("print(1)\ndef f(): missing", { print: (text) => printed.push(text) }).place), "missing");
  assert.deepEqual(printed, []);
});

test("imports hide globals and can be reassigned; only a file's own public names are exported", () => {
  const imports = [new Map([["len", 1]]), new Map([["rule", 2]])];
  const loads = [run("loaded = 0")];
  const text = 'load("a", "loaded")\n_p = 0\ndef f(): return rule\nbefore = f()\nrule = rule + len\nafter = f()';
  const { exports } = run(text, { imports, loads });
  assert.deepEqual([...exports].slice(1), [
    ["before", 2],
    ["rule", 3],
    ["after", 3],
  ]);
});

test("dialects", () => {
  const dialect = BUILD_FILE_DIALECT;
  assert.match(failure("def f(): pass", { dialect }).message, /`def` is not allowed/);
  assert.match(failure("for x in []: pass", { dialect }).message, /`for` statements are not allowed/);
  assert.match(failure("x: int = 1", { dialect }).message, /cannot have annotations/);
  assert.equal(repr(evaluate("[(lambda: f'{x}')() for x in [1]]", { dialect })), '["1"]');
  run("def f(x: unknown) -> int: return x\nsame(f(''), '')", { dialect: { ...FULL_DIALECT, types: "ignored" } });
});

test("a byte order mark, CRLF and tabs change nothing", () => {
  const text = '\ufeffdef f():\r\n\tx = """a\r\nb"""\r\n\treturn x + \\\r\n\t\t"c"\r\nsame(f(), "a\\nbc")\r\n';
  assert.deepEqual(failure(`${text}f(1)\r\n`).place, {
    file: "test.star",
    line: 7,
    column: 1,
    length: 4,
    excerpt: "f(1)",
  });
});

test("cached code is used under any file name and globals, and a torn entry is replaced", () => {
  const entries = new Map();
  let puts = 0;
  const cache = { get: (key) => entries.get(key), put: (key, entry) => entries.set(key, entry) && puts++ };
  const text = "def f(): return [len, 1.5, b'x', 1 << 70]\nsame([1], [1])\nresult = repr(f())";
  const resultOf = (options) => run(text, { cache, ...options }).exports.get("result");
  assert.equal(resultOf({}), '[len, 1.5, b"x", 1180591620717411303424]');
  assert.match(resultOf({ file: "other", extra: [["len", 7]] }), /^\[7, /);
  assert.equal(puts, 1);
  for (const [key, entry] of entries) entries.set(key, entry.slice(0, 20));
  assert.match(resultOf({}), /^\[len, /);
  assert.equal(puts, 2);
  assert.match(failure(text, { cache, dialect: BUILD_FILE_DIALECT }).message, /`def` is not allowed/);
});

test("a change to stored code comes with a new FORMAT_VERSION", () => {
  const text = `load("a", "b")
c(1, d = ["e", b])
y, z = c(b, d = 1, **b) and b or b, b % 1 * 2 - 3 / 4 | 5 & 6 ^ 7 << 8 >> 9
def f(g: int, *h, i = 1.5, **j) -> str: pass
k: list = [l.m(n, *o) or f"{l!r}" for l, n in {"p": -b[1:], 2: b"q"} if l not in (1, 2) and n.r(s = 1)]
for u in k:
  if u == "v" or u < 1: u[0] += "%s" % u
  else: u.w = lambda x: x if u else "{}".format(x // 2)`;
  let stored;
  compile("sample", text, { cache: { get: () => undefined, put: (...entry) => (stored = entry) } });
  const [key, entry] = stored;
  assert.deepEqual(
    [key.slice(0, 8), createHash("sha256").update(entry).digest("hex").slice(0, 8)],
    ["5e6bacf1", "d866d2be"],
  );
});

test("files load their neighbours once, and a cycle is an error", (context) => {
  const cwd = mkdtempSync(join(tmpdir(), "starlark-"));
  context.after(() => rmSync(cwd, { recursive: true }));
  mkdirSync(join(cwd, "lib"));
  const files = {
    "main.star": 'load("lib/a.star", "a")\nload("lib/b.star", "b")\nprint(a + b)',
    "lib/a.star": 'load(":b.star", "b")\na = b + 1',
    "lib/b.star": 'print("b")\nb = 1',
    "loop.star": 'load("lib/../loop.star", "x")',
    "broken.star": '\nload("absent.star", "x")',
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const printed = [];
  evaluateFile("main.star", { cwd, print: (text) => printed.push(text) });
  assert.deepEqual(printed, ["b", "3"]);
  assert.throws(() => evaluateFile("loop.star", { cwd }), /cycle: loop.star -> loop.star/);
  assert.throws(
    () => evaluateFile("broken.star", { cwd }),
    ({ message, diagnostic }) => message.includes("no such file") && diagnostic.place.line === 2,
  );
});

test("a loop releases its collection however it ends", () => {
  const { exports } = run(`def visit(items, how):
  for a in items:
    for b in items:
      if how == "break": break
      if how == "return": return [c for c in items]
      if how == "fail": [map(fail, items) for c in items]
      if how == "change": return items.append(0)`);
  const items = new List([1]);
  const visit = (how) => new Thread().run(() => call(exports.get("visit"), [items, how]));
  for (const how of ["end", "break", "return"]) visit(how);
  assert.throws(() => visit("fail"), /fail: 1/);
  assert.throws(() => visit("change"), /while a loop iterates/);
  items.append(2);
  assert.deepEqual(items.items, [1, 2]);
});
