// Reading Go sources: constraints against their truth tables, and the places where a declaration can hide.

import assert from "node:assert/strict";
import { test } from "node:test";
import { evaluate, parseConstraint, tagsInName } from "../src/go/constraints.ts";
import { factsOf } from "../src/go/facts.ts";

test("a random constraint means what the same JavaScript does", () => {
  let seed = 7;
  const below = (count) => {
    seed = (seed * 48271) % 2147483647;
    return seed % count;
  };
  const make = (depth) =>
    [
      () => "abc"[below(3)],
      () => `!(${make(depth - 1)})`,
      () => `${make(depth - 1)} && ${make(depth - 1)}`,
      () => `${make(depth - 1)}||${make(depth - 1)}`,
    ][depth > 0 ? below(4) : 0]();
  for (let round = 0; round < 300; round++) {
    const text = make(4);
    const [a, b, c] = [below(2), below(2), below(2)].map(Boolean);
    const expected = new Function("a", "b", "c", `return ${text}`)(a, b, c);
    assert.equal(
      evaluate(parseConstraint(text), (tag) => ({ a, b, c })[tag]),
      expected,
      text,
    );
    assert.notEqual(
      evaluate(parseConstraint(text), (tag) => ({ a, b })[tag]),
      !expected,
      text,
    );
    assert.equal(parseConstraint(`${text} &&`), undefined);
    assert.equal(parseConstraint(`(${text}`), undefined);
  }
});

test("only the end of a file's name constrains it", () => {
  const names = ["linux.go", "a_linux.go", "a_linux_arm64_test.go", "a_arm64_linux.s", "a_linux_x.go", "a_unix.go"];
  assert.deepEqual(names.map(tagsInName), [[], ["linux"], ["linux", "arm64"], ["linux"], [], []]);
});

test("comments and strings declare nothing", () => {
  const text = `/* import "a" */ package p; import (x "b"; _ \`c\` // "d"
  . "e"); import "embed"
var s = \`
//go:embed no
func TestNo(t *testing.T) {}
\`
var r, q = '{', '\\''
func (s S) TestMethod() {}
func TestMain(t *testing.T) { _ = "}" }
//go:embed [a-c]?.txt
var f embed.FS
func Test_ü(t *testing.T) {}`;
  const { imports, embeds, tests } = factsOf("p_test.go", () => text);
  assert.deepEqual(imports, { b: 1, c: 1, e: 2, embed: 2 });
  assert.deepEqual(
    ["b1.txt", "d1.txt", "b1xtxt"].map((name) => embeds.map(({ files }) => new RegExp(files).test(name))),
    [[true], [false], [false]],
  );
  assert.deepEqual(tests, [
    { kind: "Test", name: "TestMain", line: 9 },
    { kind: "Test", name: "Test_ü", line: 12 },
  ]);
});
