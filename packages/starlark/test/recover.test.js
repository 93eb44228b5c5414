// The recovering parser: what it makes of half-typed code, and that no text makes it throw.
// FUZZ_RUNS and FUZZ_SEED give a longer or another run.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import fc from "fast-check";
import { BUILD_FILE_DIALECT, FULL_DIALECT } from "../src/index.ts";
import { recover } from "../src/resolve/recover.ts";
import { parseAndResolve } from "../src/resolve/resolve.ts";
import { Source } from "../src/syntax/source.ts";
import { walk } from "../src/syntax/walk.ts";

const SETTINGS = { seed: Number(process.env.FUZZ_SEED ?? 24), numRuns: Number(process.env.FUZZ_RUNS ?? 600) };
const PIECES = [
  ...'( ) [ ] { } , : . = * ** / ; " \' """ f" f"{ \\ # é 😀 $ 01 0x + not in if elif else for def lambda load return while x'.split(
    " ",
  ),
  ...["\n", "\n    ", "\n\t", "\n  ", "\r\n", " ", "\0", "\\\n", "a = ", '"s"'],
];

function read(text, dialect = FULL_DIALECT) {
  const { statements, broken } = recover(new Source("f", text), dialect);
  const names = [];
  walk(statements, (node) => {
    if (node.kind === "name") names.push(node.name);
    if (node.kind === "call") names.push(`(${node.args.names})`);
  });
  return { names: names.join(" "), lines: broken.map(({ error }) => error.place.line) };
}

test("half-typed code keeps its calls and arguments, and the next statement is whole", () => {
  const cases = [
    ['a(\n    name = "x",\n    de\n    srcs = [],\n)\nb(c = 1)\n', "(name,srcs) a de (c) b", [3]],
    ['a(\n    deps = ["//x:\n    srcs = [],\n)\nb()\n', "(deps,srcs) a () b", [2]],
    ['a(\n    deps = [\n        "x",\n\nb(c = 1)\n', "(deps) a (c) b", [2]],
    ["a(\n    srcs = glob([\n    deps = d,\n)\n", "(srcs,deps) a () glob d", [3]],
    ["a(\n    x =\n    y = z,\n)\n", "(x,y) a  z", [3]],
    ["def f(p):\n    p.\n    if p\n        q = 1\n    return q\ng = f\n", "f p p p q q g f", [2]],
    ["def f():\nx = 1\n", "f x", [2]],
    ["a = 1\nimport b\nc = $\nd = a\n", "a import c  d a", [2, 3]],
    ["a()\n  b()\nc()\n", "() a () b () c", [2]],
  ];
  for (const [text, names, lines] of cases) assert.deepEqual(read(text), { names, lines }, text);
  assert.deepEqual(read("def f():\n    pass\nf()\n", BUILD_FILE_DIALECT), { names: "f () f", lines: [1] });
});

test("code that is too deep or too broken is refused", () => {
  for (const text of ["(".repeat(50_000), `x = ${"a + ".repeat(50_000)}a`, "[(".repeat(20_000) + "}".repeat(20_000)])
    assert.deepEqual(read(`${text}\ny = 1\n`).lines.length > 0, true);
  assert.equal(read("a = )\n".repeat(5000)).lines.length, 100);
});

function check(text, dialect) {
  const source = new Source("f", text);
  const { statements, broken } = recover(source, dialect);
  let strict;
  try {
    parseAndResolve(source, dialect);
  } catch (error) {
    strict = error.diagnostic;
  }
  assert.equal(broken.length > 0, strict !== undefined);
  if (strict && broken.length < 100)
    assert.ok(
      broken.some(({ error }) => JSON.stringify(error) === JSON.stringify(strict)),
      strict.message,
    );
  const isInText = ({ start, end }) => start >= 0 && start <= end && end <= source.text.length;
  broken.forEach((lines, at) => {
    assert.ok(isInText(lines) && lines.start >= (broken[at - 1]?.end ?? 0));
  });
  walk(statements, (node) => assert.ok(node.start >= 0 && node.end <= source.text.length));
}

const dialects = fc.constantFrom(FULL_DIALECT, BUILD_FILE_DIALECT);
const soup = (maxLength) =>
  fc.array(fc.constantFrom(...PIECES), { maxLength, size: "max" }).map((pieces) => pieces.join(""));

test("any mix of tokens gives a tree, and the error of a build", () => {
  fc.assert(fc.property(soup(30), dialects, check), SETTINGS);
});

test("so does any damage to the prelude's files", () => {
  const prelude = join(import.meta.dirname, "..", "..", "..", "prelude");
  const files = readdirSync(prelude, { recursive: true }).filter((name) => name.endsWith(".bzl"));
  const texts = files.sort().map((name) => readFileSync(join(prelude, name), "utf8").slice(0, 3000));
  const damages = fc.array(fc.tuple(fc.nat(3000), fc.nat(40), soup(3)), { minLength: 1, maxLength: 4 });
  const damaged = fc
    .tuple(fc.nat(texts.length - 1), damages)
    .map(([file, list]) =>
      list.reduce(
        (text, [at, cut, added]) =>
          text.slice(0, at % (text.length + 1)) + added + text.slice((at % (text.length + 1)) + cut),
        texts[file],
      ),
    );
  fc.assert(fc.property(damaged, dialects, check), { ...SETTINGS, numRuns: SETTINGS.numRuns / 4 });
});
