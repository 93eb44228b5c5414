import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { stringify } from "smol-toml";
import { outlineToml, parseToml } from "../src/toml.ts";
import { NOT_IN_XML, parseXml, tag, writeXml } from "../src/xml.ts";

const awkward = fc.string({ unit: fc.constantFrom(..."a1 .,=#[]{}\"'\\<>&;\t\r\n\x1b\u0085\u2028é😀"), maxLength: 6 });

test("any text comes back from XML, but for the characters that XML cannot hold", () => {
  const property = fc.property(awkward, awkward, (value, text) => {
    const [child] = parseXml(writeXml(tag("a", {}, [tag("b", { value, absent: undefined }, text)]))).children;
    const held = (original) => original.replace(NOT_IN_XML, "\ufffd");
    assert.deepEqual([child.name, child.attributes, child.text], ["b", { value: held(value) }, held(text)]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("XML may have unknown entities and an undeclared schema, but a real mistake names its line", () => {
  assert.equal(parseXml('<a xsi:schemaLocation="b">&nbsp;<![CDATA[<]]><!-- c --></a>').text, "&nbsp;<");
  for (const text of ["<a>\n<b></a>", "<a>\n<b c=d/></a>"]) assert.throws(() => parseXml(text), { line: 2 });
  assert.throws(() => parseXml(""), { line: 1 });
});

test("XML may use any prefix without declaring it", () => {
  const { children } = parseXml('<a xml:lang="en" xmlns:k="u"><x:b\ny-1:c = "1" k:d="2"/><é:e>f:g</é:e></a>');
  assert.deepEqual(
    children.map(({ name, attributes, text }) => [name, attributes, text]),
    [
      ["x:b", { "y-1:c": "1", "k:d": "2" }, ""],
      ["é:e", {}, "f:g"],
    ],
  );
});

/** Checks that each value is written where its outline says. */
function checkOutline(text, value, { value: span, parts }) {
  const isContainer = typeof value === "object" && !(value instanceof Date);
  if (!isContainer) return assert.deepEqual(parseToml("", `x = ${text.slice(span.start, span.end)}`).x, value);
  assert.deepEqual([...parts.keys()].sort(), Object.keys(value).sort());
  for (const [name, part] of parts) if (!part.isArrayOfTables) checkOutline(text, value[name], part);
}

test("the outline of any TOML leads to each of its values", () => {
  const { table } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, awkward, fc.integer(), fc.constant(1.5), tie("list"), tie("table")),
    list: fc.array(tie("value"), { maxLength: 3 }),
    table: fc.dictionary(awkward, tie("value"), { maxKeys: 3 }),
  }));
  const check = (text) => checkOutline(text, parseToml("", text), outlineToml(text));
  fc.assert(
    fc.property(table, (data) => check(stringify(data))),
    { seed: 1, numRuns: 300 },
  );
  check("# a\u2028b c\nd = 1 # e\u2029[f]\r\ng = 2");
  check(`a . 'b.c' = """x\\"""\n"""" # "\r\n[t]\nd = [ # ]\n 1979-05-27 07:32:00.5Z, '''it's''',\n]\n1.2 = { e = "" }`);
});
