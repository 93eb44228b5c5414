// Runs Starlark text for tests.

import assert from "node:assert/strict";
import {
  builtin,
  compile,
  equals,
  fail,
  globalsOf,
  p,
  repr,
  StarlarkError,
  standardGlobals,
  Thread,
  t,
} from "../src/index.ts";

const value = p.positional(t.any);

/** Compares the text too, so that `1` does not pass for `1.0`, nor one order of keys for another. */
const same = builtin({ name: "same", doc: "", params: { actual: value, expected: value } }, ({ actual, expected }) => {
  if (!equals(actual, expected) || repr(actual) !== repr(expected))
    fail(`${repr(actual)} differs from ${repr(expected)}`);
});

export function run(text, { file = "test.star", extra = [], imports, loads, dialect, cache, ...options } = {}) {
  const globals = globalsOf([...standardGlobals, same, ...extra]);
  return compile(file, text, { dialect, cache }).run(new Thread(options), { globals, imports, loads });
}

export function evaluate(expression, options) {
  return run(`result = ${expression}`, options).exports.get("result");
}

/** The diagnostic of a program that must fail. */
export function failure(text, options) {
  try {
    run(text, options);
  } catch (error) {
    if (error instanceof StarlarkError) return error.diagnostic;
    throw error;
  }
  return assert.fail(`no error from:\n${text.slice(0, 500)}`);
}

/** The text that a place marks. */
export function marked({ excerpt, column, length }) {
  return [...excerpt].slice(column - 1, column - 1 + length).join("");
}
