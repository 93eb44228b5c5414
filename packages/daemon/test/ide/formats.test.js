// Properties of the merging of XML, and of the small parsers behind `bk project`.

import assert from "node:assert/strict";
import { test } from "node:test";
import { DOMParser } from "@xmldom/xmldom";
import fc from "fast-check";
import { splitResponseFile } from "../../src/ide/clangd.ts";
import { moduleNames } from "../../src/ide/java/names.ts";
import { declaredPackage } from "../../src/ide/java/roots.ts";
import { hasOwnSettings, mergeXml, part } from "../../src/ide/writing/xml.ts";

const SETTINGS = { seed: 1, numRuns: 200 };
const text = fc.string({ unit: fc.constantFrom(..."ab<>&\"' \t\n\r\\$é😀\u2028\u0085\ufffd") });

test("a merge leaves exactly what is wanted and what the user added, and is then stable", async () => {
  const tree = (names) =>
    part(
      "list",
      {},
      names.map((name) => part("item", { name })),
    );
  const names = fc.uniqueArray(text, { maxLength: 5 });
  const property = fc.property(names, names, (first, second) => {
    const written = mergeXml("f", undefined, undefined, tree(["kept", ...first]));
    assert.equal(hasOwnSettings("f", written, tree(["kept", ...first])), false);
    const edited = written.replace("</list>", '<item name="mine"/></list>');
    assert.equal(hasOwnSettings("f", edited, tree(["kept", ...first])), true);
    const merged = mergeXml("f", edited, tree(["kept", ...first]), tree(second));
    const parser = new DOMParser({ normalizeLineEndings: (source) => source, onError() {} });
    const found = [...parser.parseFromString(merged, "text/xml").getElementsByTagName("item")];
    assert.deepEqual(found.map((item) => item.getAttribute("name")).sort(), [...second, "mine"].sort());
    assert.equal(mergeXml("f", merged, tree(second), tree(second)), merged);
  });
  fc.assert(property, SETTINGS);
  assert.throws(() => mergeXml("f", undefined, undefined, tree(["\x01"])), /control character/);
});

test("an argument file gives back its words, however they are quoted", () => {
  const quote = ([word, mark]) => mark + word.replace(mark ? /["'\\]/g : /[\s"'\\]/g, "\\$&") + mark;
  const word = fc.tuple(text, fc.constantFrom("", '"', "'")).filter(([each, mark]) => each + mark !== "");
  const property = fc.property(fc.array(word), (words) => {
    assert.deepEqual(
      splitResponseFile(words.map(quote).join("\n")),
      words.map(([each]) => each),
    );
  });
  fc.assert(property, SETTINGS);
});

test("a file's package is found behind comments and annotations", () => {
  const noise = fc.array(
    fc.constantFrom("/* package no; */", "// package no;\r\n", '@A("package no;")', "\ufeff", "\t"),
  );
  const property = fc.property(noise, (before) => {
    assert.equal(declaredPackage(`${before.join("")}package a . /**/ é; class A {}`), "a.é");
    assert.equal(declaredPackage(`${before.join("")}class A { int subpackage ; }`), "");
  });
  fc.assert(property, SETTINGS);
});

test("modules have names that differ in more than case, and fit a file", () => {
  const segment = fc.constantFrom("a", "A", "b", "a.b", "a.b1", "root", "é".repeat(90));
  const path = fc.array(segment, { minLength: 1, maxLength: 3 }).map((parts) => parts.join("/"));
  const property = fc.property(fc.uniqueArray(path), (paths) => {
    const names = moduleNames("root", ["", ...paths]);
    assert.equal(names.get(""), "root");
    assert.equal(new Set([...names.values()].map((name) => name.toLowerCase())).size, paths.length + 1);
    for (const name of names.values()) assert.ok(Buffer.byteLength(`${name}.iml`) <= 255);
  });
  fc.assert(property, SETTINGS);
});
