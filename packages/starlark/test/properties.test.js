// Seeded properties of the parser, integers, dicts, and the separation of Starlark from JavaScript.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import {
  call,
  Dict,
  decodeJson,
  encodeJson,
  Float,
  intFromBigInt,
  List,
  quote,
  Regex,
  repr,
  StarlarkError,
  Thread,
  Tuple,
} from "../src/index.ts";
import { evaluate, failure, run } from "./support.js";

const check = (property, numRuns = 300) => fc.assert(property, { seed: 1, numRuns });

function runsOrExplains(text) {
  try {
    run(text, { print: () => {} });
  } catch (error) {
    if (!(error instanceof StarlarkError)) throw error;
    assert.ok(error.diagnostic.place.line >= 1);
  }
}

test("any text runs or gets a diagnostic with a place", () => {
  const words = `def f ( ) [ ] { } : , . = += * ** / - % | if else elif for in not and lambda return break x 1 0x 1.5 "s" ' """ f"{ }" b" r' \\ # ! -> ... ; é 😀`;
  const token = fc.constantFrom(...words.split(" "), "\n", "\n  ", "\n\t", " ", "\r", "\0");
  check(
    fc.property(fc.array(token, { maxLength: 14 }), fc.constantFrom("", " "), (tokens, gap) =>
      runsOrExplains(tokens.join(gap)),
    ),
    4000,
  );
});

test("an expression has the same outcome at the top level and in a function", () => {
  const { expression } = fc.letrec((tie) => {
    const e = tie("expression");
    const forms = [
      "(A + B)",
      "(A * B)",
      "(A % B)",
      "(A | B)",
      "(A == B)",
      "(A < B)",
      "(A in B)",
      "(A and B)",
      "(A or B)",
      "(not A)",
      "(-A)",
    ];
    forms.push(
      "[A, B]",
      "(A, B)",
      "{A: B}",
      "(A)[B]",
      "(A)[B:]",
      "(A if B else A)",
      "[A for x in B]",
      "(lambda x = A: B)()",
      "len(A)",
    );
    forms.push(
      "str(A)",
      "type(A)",
      "struct(a = A).a",
      "isinstance(A, B)",
      '"{}{}".format(A, B)',
      '("%s%d" % (A, B))',
      'f"{ A }"',
      "(A).get(B)",
    );
    const compound = fc
      .tuple(fc.constantFrom(...forms), e, e)
      .map(([form, a, b]) => form.replace(/[AB]/g, (hole) => (hole === "A" ? a : b)));
    const atom = fc.constantFrom("0", "2", "1.5", "None", "True", '"a"', "[]", "{}", "x", "int", "negative", "(1,)");
    return { expression: fc.oneof({ maxDepth: 4 }, atom, compound, compound) };
  });
  const outcome = (text) => {
    try {
      return repr(run(`x = [1, 2]\nnegative = -0.0\n${text}`).exports.get("result"));
    } catch (error) {
      if (!(error instanceof StarlarkError)) throw error;
      return `${error.message} at ${error.diagnostic.place.column}`;
    }
  };
  check(
    fc.property(expression, (code) =>
      assert.equal(outcome(`def f():\n  return ${code}\nresult = f()`), outcome(`result = ${code}`)),
    ),
    1500,
  );
});

test("integer arithmetic agrees with BigInt", () => {
  const floor = (a, b) => a / b - (a % b !== 0n && a < 0n !== b < 0n ? 1n : 0n);
  const apply = evaluate(
    "lambda a, b, n: [a + b, a - b, a * b, a // b, a % b, a & b, a | b, a ^ b, ~a, -a, a << n, a >> n, int(str(a))]",
  );
  const nearEdge = fc
    .tuple(fc.constantFrom(0n, 26n, 31n, 32n, 52n, 53n, 64n), fc.constantFrom(1n, -1n), fc.bigInt(-3n, 3n))
    .map(([bits, sign, offset]) => sign * (1n << bits) + offset);
  const integer = fc.oneof(nearEdge, fc.bigInt(-(2n ** 54n), 2n ** 54n), fc.bigInt());
  const property = fc.property(integer, integer.filter(Boolean), fc.bigInt(0n, 70n), (a, b, n) => {
    const expected = [
      a + b,
      a - b,
      a * b,
      floor(a, b),
      a - b * floor(a, b),
      a & b,
      a | b,
      a ^ b,
      ~a,
      -a,
      a << n,
      a >> n,
      a,
    ];
    assert.deepEqual(
      new Thread().run(() => call(apply, [a, b, n].map(intFromBigInt))).items,
      expected.map(intFromBigInt),
    );
  });
  check(property, 5000);
});

test("a dict behaves as an ordered map, at every size", () => {
  const makers = [
    (n) => [`s${n}`, `${n}`],
    (n) => [`n${n}`, n],
    (n) => [`n${n}`, new Float(n)],
    (n) => [`t${n}`, new Tuple([n])],
  ];
  const step = fc.tuple(
    fc.constantFrom("set", "set", "set", "delete", "delete", "copy", "list"),
    fc.constantFrom(...makers),
    fc.nat(15),
  );
  const property = fc.property(fc.array(step, { maxLength: 400, size: "max" }), (steps) => {
    const pairs = [[new Dict(), new Map()]];
    steps.forEach(([action, make, n], value) => {
      const [dict, model] = pairs[n % 2 === 0 ? 0 : pairs.length - 1];
      const [name, key] = make(n);
      assert.equal(dict.get(key), model.get(name));
      if (action === "set") dict.set(key, model.set(name, value).get(name));
      if (action === "delete") assert.equal(dict.delete(key) !== undefined, model.delete(name));
      if (action === "copy") pairs.push([dict.copy(), new Map(model)]);
      if (action === "list") assert.equal(dict.keys().length, model.size);
      const ends = dict.size > 0 ? [dict.firstKey(), dict.lastKey()].map((end) => dict.get(end)) : [];
      assert.deepEqual(ends, model.size > 0 ? [[...model.values()][0], [...model.values()].at(-1)] : []);
    });
    for (const [dict, model] of pairs)
      assert.deepEqual(
        dict.keys().map((key) => dict.get(key)),
        [...model.values()],
      );
  });
  check(property, 150);
});

test("text stays text in literals, f-strings and JSON", () => {
  const hostile = fc.constantFrom("`", "$", '"', "'", "\\", "\n", "\u2028", "*/", "</script>", "\0", "😀", "%", ");");
  const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ unit: hostile }));
  const property = fc.property(text, (value) => {
    const literal = quote(value);
    const inFunction = `def f(): return [${literal}, {${literal}: 1}.keys()[0], f${literal.replace(/[{}]/g, "$&$&")}, len(${literal})]`;
    assert.deepEqual(run(`${inFunction}\nx = f()`).exports.get("x").items, [value, value, value, [...value].length]);
    assert.deepEqual(decodeJson(encodeJson(new List([value]), { indent: " " })).items, [value]);
  });
  check(property);
});

test("the names of JavaScript and of generated code are ordinary names", () => {
  const names =
    "__proto__ constructor prototype toString valueOf hasOwnProperty length this undefined arguments eval process frozen";
  for (const name of `${names} G M S K R t v0 c0 site state List names`.split(" ")) {
    assert.match(failure(name).message, /is not defined/);
    for (const value of ['""', "[]", "{}", "1", "None", "len", "struct()", "int", "json"]) {
      assert.match(failure(`(${value}).${name}`).message, /has no attribute/);
      assert.match(failure(`(${value}).${name}()`).message, /has no attribute/);
    }
    run(`
${name} = 1
Record = record(${name} = int)
def f(${name}, **kwargs): return [${name}, kwargs]
same([f(${name} = 2), struct(${name} = 3).${name}, Record(${name} = 4).${name}], [[2, {}], 3, 4])
same([{}.get("${name}"), dict(${name} = 5), json.decode('{"${name}": 6}')], [None, {"${name}": 5}, {"${name}": 6}])
same("{${name}}".format(**{"${name}": ${name}}), "1")`);
  }
});

test("a large set or dict can be emptied from either end, and filled again", () => {
  const source = `
def drain(n):
    s, d = set(range(n)), {i: i for i in range(n)}
    s.remove(n - 2)
    taken = [(s.pop(), d.popitem()[0]) for _ in range(n - 1)]
    s.add("again")
    d["again"] = 0
    return repr([taken[:2], taken[-1], s, d])
x = drain(1000)`;
  assert.equal(
    run(source).exports.get("x"),
    '[[(999, 0), (997, 1)], (0, 998), set(["again"]), {999: 999, "again": 0}]',
  );
});

test("a malformed regular expression fails when it is made, never when it is used", () => {
  const piece = fc.constantFrom(
    ..."a-.()|^$*+?[]{}\\1",
    "\\b",
    "\\d",
    "\\)",
    "[a]",
    "[^/]",
    "[b-a]",
    "[a-c-e]",
    "(?",
    "(?:",
  );
  check(
    fc.property(fc.array(piece, { maxLength: 6 }), (pieces) => {
      let regex;
      try {
        regex = new Regex(pieces.join(""));
      } catch (error) {
        return assert.ok(error instanceof StarlarkError);
      }
      assert.equal(typeof regex.test("a"), "boolean");
    }),
    3000,
  );
});
