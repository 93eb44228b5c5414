// The query language's parser and checker.

import assert from "node:assert/strict";
import { test } from "node:test";
import { renderDiagnostic, UserError } from "@bk/diagnostics";
import fc from "fast-check";
import { planQuery, queryLiterals } from "../../src/query/language/plan.ts";
import { SIGNATURES } from "../../src/query/language/signatures.ts";
import { MAX_NESTING, substitute } from "../../src/query/language/syntax.ts";

function errorOf(text, dialect = "uquery") {
  try {
    planQuery(text, dialect);
  } catch (error) {
    assert.ok(error instanceof UserError, error);
    return error.diagnostic;
  }
  return undefined;
}

test("any text gives a plan, or a diagnostic that points into the text", () => {
  const token = fc.oneof(
    fc.constantFrom(...Object.keys(SIGNATURES).map((name) => `${name}(`), "set(", "fileset(", "constructor("),
    fc.constantFrom(
      "(",
      ")",
      ")",
      ", ",
      " + ",
      " - ",
      "^",
      " union ",
      " ",
      "\n",
      "'",
      '"',
      "None",
      "1",
      "//a:b",
      "'['",
    ),
    fc.string({ unit: "binary", maxLength: 3 }),
  );
  fc.assert(
    fc.property(
      fc.array(token, { maxLength: 12 }),
      fc.constantFrom("uquery", "aquery", "attribute"),
      (tokens, dialect) => {
        const text = tokens.join("");
        const diagnostic = errorOf(text, dialect);
        if (!diagnostic) return;
        const { line, column, length, excerpt } = diagnostic.place;
        assert.equal(excerpt, text.split("\n")[line - 1]);
        assert.ok(column - 1 + length <= [...excerpt].length);
      },
    ),
    { seed: 1, numRuns: 5000 },
  );
});

test("a syntax error shows the query with a marker", () => {
  assert.equal(
    renderDiagnostic(errorOf("dpes(//a:b)")),
    [
      "error: there is no query function `dpes`",
      "  --> query:1:1",
      "   |",
      " 1 | dpes(//a:b)",
      "   | ^^^^",
      "   = did you mean `deps`?",
    ].join("\n"),
  );
});

for (const [text, column, message] of [
  ["", 1, /the query ends/],
  ["deps(//a:b", 5, /never closed/],
  ["kind('x, //a:b)", 6, /quote is never closed/],
  ["//a:b //a:c", 7, /expected an operator/],
  ["set(//a:b, //a:c)", 10, /after a space/],
  ["kind(x)", 1, /`targets` of `kind` is missing/],
  ["kind(x, //a:b, 3)", 16, /too many/],
  ["kind('(', //a:b)", 6, /regular expression/],
  ["deps(//a:b, far)", 13, /expected a depth/],
  ["deps(inputs(//a:b))", 6, /expected targets/],
  ["inputs(//a:b) + deps(//a:b)", 17, /expected files/],
  ["first_order_deps()", 1, /only in the last argument/],
  ["all_actions(//a:b)", 1, /uquery has no function/],
]) {
  test(`\`${text}\` is refused at column ${column}`, () => {
    const diagnostic = errorOf(text);
    assert.match(diagnostic.message, message);
    assert.equal(diagnostic.place.column, column);
  });
}

test("nesting has a limit, and a chain of operators has none", () => {
  const nested = (levels) => `${"deps(".repeat(levels)}//a:b${")".repeat(levels)}`;
  assert.equal(errorOf(nested(MAX_NESTING)), undefined);
  assert.match(errorOf(nested(100_000)).message, /nests more than 200 levels/);
  assert.equal(planQuery(Array(100_000).fill("//a:b").join(" + "), "uquery").literals.length, 100_000);
});

test("the literals of a query are the words that stand for targets", () => {
  assert.deepEqual(queryLiterals("kind(:k, deps(:a + set(':b' :a), 2, first_order_deps() - //c:é))"), [
    ":a",
    ":b",
    "//c:é",
  ]);
  const { literals } = planQuery("filter(x, 'a.c' + inputs(:a)) - b.c", "cquery");
  assert.deepEqual(
    literals.map((word) => word.text),
    [":a"],
  );
});

test("an error in an attribute's query leaves the place to the build file", () => {
  assert.throws(
    () => queryLiterals("owner(a.c)"),
    ({ diagnostic }) => diagnostic.place === undefined && /owner\(a\.c\)\n.*\^{5}$/.test(diagnostic.detail),
  );
});

test("arguments are substituted as text", () => {
  assert.equal(substitute("owner(%s)", ["$&"]).byArgument.get("$&"), "owner($&)");
  assert.equal(substitute("deps(%Ss)", ["a b", "it's"]).text, `deps(set('a b' "it's"))`);
  assert.throws(() => substitute("deps(:a)", [":b"]), /has no `%s`/);
});
