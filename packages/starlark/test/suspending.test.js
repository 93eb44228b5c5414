// The suspendable form of generated code: a builtin may wait, wherever the call of it is.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { UserError } from "@bk/diagnostics";
import { builtin, call, callSuspending, p, repr, Thread, t, waitingBuiltin } from "../src/index.ts";
import { run } from "./support.js";

const params = { value: p.positional(t.any) };
const extra = [
  waitingBuiltin({ name: "later", doc: "", params }, ({ value }) => setImmediate(value)),
  waitingBuiltin({ name: "refuse", doc: "" }, () => Promise.reject(new UserError("refused"))),
  builtin({ name: "call_now", doc: "", params }, ({ value }) => call(value)),
];

const library = run(
  `
def adder(amount):
    def middle():
        return lambda x: later(x) + amount
    return middle()
add_ten = adder(10)
def scaled(x, *, by = 2):
    return later(x) * by
`,
  { extra, file: "library.star" },
);

function start(body, options) {
  const text = `load("library.star", "add_ten", "scaled")\ndef main():\n${body.replace(/^/gm, "    ")}`;
  const main = run(text, { extra, loads: [library] }).exports.get("main");
  return new Thread(options).runSuspending(callSuspending(main));
}

const CASES = {
  "return [later(x) for x in range(3) if later(x)] + [{later(1): later(2)}]": "[1, 2, {1: 2}]",
  "return add_ten(1), scaled(*[later(2)], **{'by': later(3)}), later([1]).index(later(1))": "(11, 6, 0)",
  "return sorted([1, 3, 2], key = lambda x: later(-x)), max(1, 2, key = later), min([4, 3], key = add_ten)":
    "([3, 2, 1], 2, 3)",
  "return map(later, [1]), filter(later, [0, 1]), map(partial(scaled, by = 5), [1, 2])": "([1], [1], [5, 10])",
  "return later(0) or later('') or later(1) and later(2), f'{later(1)}{later(2)}', '%s' % later(3)": '(2, "12", "3")',
  "x = 1\ndef outer():\n  return lambda: later(x)\ninner = outer()\nx = 2\nreturn inner()": "2",
  "def f(x = later(4)):\n  return x\nreturn f(), call_now(f), struct(f = later).f(5)": "(4, 4, 5)",
  "fs = [lambda: later(i) for i in range(2)]\nreturn [f() for f in fs]": "[1, 1]",
};

test("scripts that run at the same time each wait in any position", async () => {
  const results = await Promise.all(Object.keys(CASES).map((body) => start(body)));
  assert.deepEqual(results.map(repr), Object.values(CASES));
});

test("an error after a wait has the stack of its own thread", async () => {
  const other = start("return [scaled(x) for x in range(20)]");
  await assert.rejects(start("def f():\n  later(1)\n  refuse()\nmap(lambda _: f(), [1])"), ({ diagnostic }) => {
    assert.equal(diagnostic.message, "refused");
    assert.deepEqual(
      diagnostic.stack.map(({ place }) => place.line),
      [6, 6, 5],
    );
    return true;
  });
  await other;
});

test("what a callback iterates over cannot change", async () => {
  await assert.rejects(start("xs = [1]\nsorted(xs, key = lambda x: xs.append(later(x)))"), /while a loop iterates/);
});

test("waiting under a builtin that cannot is refused", async () => {
  await assert.rejects(start("call_now(lambda: later(1))"), /`later` has to wait/);
});

test("a loop that never waits lets other work run, and can be cancelled", async () => {
  let cancelled = false;
  setImmediate().then(() => {
    cancelled = true;
  });
  const poll = () => assert.ok(!cancelled, "stopped");
  await assert.rejects(
    start("for _ in range(2000000000):\n  for _ in range(2000000000):\n    pass", { poll }),
    /stopped/,
  );
});
