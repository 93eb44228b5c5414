// Globs and macros, against plain models of them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { UserError } from "@bk/diagnostics";
import fc from "fast-check";
import { parseMacros } from "../../src/loading/attrs/macro-syntax.ts";
import { compileFileWildcard, compileStars, glob } from "../../src/loading/packages/glob.ts";

const RUNS = { seed: 20, numRuns: 500 };
const textOf = (units, limits) => fc.string({ unit: fc.constantFrom(...units), ...limits });

function reader(files, visited = []) {
  return (path) => {
    visited.push(path);
    const prefix = path === "" ? "" : `${path}/`;
    const below = files.filter((file) => file.startsWith(prefix)).map((file) => file.slice(prefix.length).split("/"));
    return {
      files: below.filter((parts) => parts.length === 1).flat(),
      directories: [...new Set(below.filter((parts) => parts.length > 1).map(([name]) => name))],
    };
  };
}

/** Over a path with a `/` after every part. */
function modelOf(pattern) {
  const parts = pattern.split("/");
  const regex = parts.map((part, index) => {
    if (part === "**") return `([^/]+/)${index === parts.length - 1 ? "+" : "*"}`;
    return `(?!/)${part.replaceAll("*", "[^/]*")}/`;
  });
  return new RegExp(`^${regex.join("")}$`);
}

test("a glob finds what a regular expression over every path finds", () => {
  const join = (parts) => parts.join("/");
  const path = fc.array(textOf("ab", { minLength: 1, maxLength: 2 }), { minLength: 1, maxLength: 4 }).map(join);
  const part = fc.constantFrom("**", "*", "a", "b", "a*", "*b", "*a*");
  const patterns = fc.array(fc.array(part, { minLength: 1, maxLength: 4 }).map(join), { maxLength: 3 });
  fc.assert(
    fc.property(fc.uniqueArray(path, { maxLength: 25 }), patterns, patterns, (files, include, exclude) => {
      const matches = (list, file) => list.some((pattern) => modelOf(pattern).test(`${file}/`));
      const expected = files.filter((file) => matches(include, file) && !matches(exclude, file)).sort();
      assert.deepEqual(glob(include, exclude, reader(files)), expected);
    }),
    RUNS,
  );
});

test("a glob reads no directory that it cannot match in", () => {
  const visited = [];
  glob(["src/*.c"], [], reader(["src/a.c", "src/deep/b.c", "docs/c.c"], visited));
  assert.deepEqual(visited, ["", "src"]);
});

test("wildcards in file names", () => {
  const cases = [
    ["[a-c]?.c", "B😀.c", true],
    ["[!a-c]*", "b", false],
    ["[]]*", "]x", true],
    ["*", ".hidden", false],
    ["?hidden", ".hidden", false],
    [".*", ".hidden", true],
    ["(a)+*", "(a)+", true],
  ];
  for (const [pattern, name, expected] of cases) assert.equal(compileFileWildcard(pattern)(name), expected, pattern);
  assert.throws(() => compileFileWildcard("[a*"), UserError);
  assert.equal(compileStars(`${"*a".repeat(40)}b`)("a".repeat(250)), false);
});

test("macros and their escapes", () => {
  const macro = (name, args = [], toFile = false) => ({ name, args, toFile });
  const cases = [
    ["", [""]],
    ["a $(b) c", ["a ", macro("b"), " c"]],
    ['$(@b  \'x y\' "z\\"" f(1, 2) p\\ q)', [macro("b", ["x y", 'z"', "f(1, 2)", "p q"], true)]],
    ["\\$(a $(b)) $(c)", ["$(a $(b)) ", macro("c")]],
    ["\\\\$(a)", ["\\\\", macro("a")]],
    ["$$(a) $b \\n", ["$$(a) $b \\n"]],
  ];
  for (const [text, expected] of cases) assert.deepEqual(parseMacros(text), expected, text);
});

test("quoted arguments of a macro come back unchanged", () => {
  const argument = textOf("a $()'\"\\é😀");
  fc.assert(
    fc.property(fc.array(argument, { maxLength: 3 }), (args) => {
      const quoted = args.map((text) => `'${text.replace(/['\\]/g, "\\$&")}'`);
      assert.deepEqual(parseMacros(`<$(m ${quoted.join(" ")})>`), ["<", { name: "m", args, toFile: false }, ">"]);
    }),
    RUNS,
  );
});

test("any text either parses or is refused with a user's error", () => {
  fc.assert(
    fc.property(textOf(["$(", "$", "(", ")", "\\", "a", " ", "'", "@"], { maxLength: 12 }), (text) => {
      try {
        assert.ok(parseMacros(text).length > 0);
      } catch (error) {
        assert.ok(error instanceof UserError, error);
      }
    }),
    RUNS,
  );
});
