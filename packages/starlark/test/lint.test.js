// The linter's checks, as scripts in which `### check: message` stands on each line that must have a finding.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { FULL_DIALECT, standardGlobals } from "../src/index.ts";
import { Linter } from "../src/lint/lint.ts";
import { run } from "./support.js";

const library = run("def one(a): pass\ntools = struct(one = one)\na, b, c = 1, 2, 3").exports;
const surroundings = {
  predeclared: standardGlobals,
  modules: new Map([
    ["lib", library],
    ["gone", "there is no such file"],
  ]),
};
const linterOf = (text) => new Linter("test.bzl", text, FULL_DIALECT);

const SCRIPTS = {
  "unused names": `
load("lib", "a", "b", "tools")  ### unused-load: \`a\` is loaded but never used
_PRIVATE = 1  ### unused-variable: \`_PRIVATE\` is never used
PUBLIC = f"{b}"
def f(unused_parameter: tools):
    x, _y = 1, 2  ### unused-variable: \`x\` is never used
    captured = []
    grown = captured
    grown += [1]
    return lambda: [0 for i in captured]  ### unused-variable: \`i\` is never used`,
  "undefined names": `
load("lib", "onee")  ### undefined-name: \`lib\` does not export \`onee\`
load("gone", "g")  ### broken-load: there is no such file
def f():
    return later, onee, g, lenn  ### undefined-name: \`lenn\` is not defined
later = 1`,
  "shadowed names": `
load("lib", "a", "b")
def a(): pass  ### shadowed-name: \`a\` hides the load on line 2
def f(type, b):  ### shadowed-name: \`b\` hides the load on line 2
    len = a  ### shadowed-name: \`len\` hides a builtin
    return len, type, b
def f(): return b  ### shadowed-name: \`f\` hides the definition on line 4
if b:
    def g(): pass
else:
    def g(): pass`,
  "unreachable code": `
def f(a):
    for _ in a:
        if a:
            continue
            a()  ### unreachable-code: this code is never reached
        break
    if a:
        return 1
    else:
        fail("no")
    a()  ### unreachable-code: this code is never reached
    a()`,
  "repeated keys": `
x = {
    "1": 0, 1: 0, -1: 0, (1, "a"): 0, len("a"): 0,
    len("a"): 0,
    '1': 0,  ### repeated-key: the key \`"1"\` is already on line 3
    1.0: 0,  ### repeated-key: the key \`1\` is already on line 3
    (1, "a"): 0,  ### repeated-key: the key \`(1, "a",)\` is already on line 3
}`,
  calls: `
load("lib", "one", "tools")
def f(a, *, b = 1): pass
f(1, b = 2); f(*[]); f(**{})
f()  ### bad-call: \`f\` is missing the argument \`a\`
f(1, 2, *[])  ### bad-call: \`f\` takes at most 1 positional argument, but got 2
one(1, a = 1)  ### bad-call: \`one\` got two values for \`a\`
tools.one(z = 1)  ### bad-call: \`one\` has no parameter \`z\`
len([], [])  ### bad-call: \`len\` takes at most 1 positional argument, but got 2
def g(len): return len(1, 2)`,
  "comments that silence": `
load("lib", "a")  # @unused
# bk-lint: ignore unused-load
load(
    "lib",
    "b",
)
x = y  # bk-lint: ignore
z = y  # bk-lint: ignore bad-call  ### undefined-name: \`y\` is not defined`,
};

for (const [name, text] of Object.entries(SCRIPTS)) {
  test(name, () => {
    const expected = text.split("\n").flatMap((line, at) =>
      line
        .split("### ")
        .slice(1)
        .map((rest) => `${at + 1} ${rest}`),
    );
    const findings = linterOf(text).findings(surroundings);
    assert.deepEqual(
      findings.map(({ place, check, message }) => `${place.line} ${check}: ${message}`),
      expected,
    );
  });
}

function fix(text) {
  const linter = linterOf(text);
  return linter.fixed(linter.findings(surroundings)) ?? text;
}

test("removing a load leaves the rest as it was written", () => {
  assert.equal(fix('load("lib", "a", "b", z = "c")\nx=b\n'), 'load("lib", "b")\nx=b\n');
  assert.equal(fix('load("lib", "a", "b", "c")\nx=a\n'), 'load("lib", "a")\nx=a\n');
  assert.equal(fix('# top\n\nload("lib", "a")  # why\n\nx=1\n'), "# top\n\nx=1\n");
  assert.equal(fix('load(\n  "lib",\n  # "b",\n  "a",\n  # "c",\n)\nx=1'), '# "b",\n# "c",\nx=1');
  assert.equal(fix('load(\n  "lib",\n  "a",  # why\n  # b\n  "b",\n)\nx=b'), 'load(\n  "lib",\n  # b\n  "b",\n)\nx=b');
});

test("removing loads keeps exactly the used ones, in any layout", () => {
  const gaps = fc.array(fc.constantFrom("", " ", "\n", " # ,)\n", " \\\n"), { minLength: 12, maxLength: 12 });
  const ends = fc.constantFrom("\n", "; ", ";\n", " # c\n", " \\\n\n", "; \\\n ");
  const property = fc.property(
    gaps,
    fc.subarray(["a", "b", "z"]),
    fc.constantFrom("", ","),
    ends,
    ends,
    (gap, used, comma, before, after) => {
      const words = ["load(", '"lib"', ",", '"a"', ",", "z", "=", '"c"', ",", '"b"', comma];
      const fixed = fix(`w = 1${before}${words.map((word, at) => word + gap[at]).join("")})${after}x = [w, ${used}]\n`);
      assert.deepEqual(linterOf(fixed).findings(surroundings), []);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});
