// Patterns in the style of Vim's 'errorformat'.

import assert from "node:assert/strict";
import { test } from "node:test";
import { UserError } from "@bk/diagnostics";
import fc from "fast-check";
import { parseWithErrorFormat } from "../../src/analysis/errors/errorformat.ts";

test("messages on one line", () => {
  const text = "noise\r\nsrc/a.c:3:7: warning: unused (x)\r\nb.cs(4,1): error 42\r\n";
  assert.deepEqual(parseWithErrorFormat(text, ["%f:%l:%c:\\ %tarning: %m", "%f(%l,%c): %trror %n"]), [
    { file: "src/a.c", lnum: 3, col: 7, error_type: "warning", message: "unused (x)" },
    { file: "b.cs", lnum: 4, col: 1, error_type: "error", error_number: 42 },
  ]);
});

test("messages of several lines, and lines to drop", () => {
  const text = ["# header", "error: bad", " --> a.rs:2", "  more", "---^", "  stray", "warning: odd"].join("\n");
  const formats = ["%-G#%.%#", "%Eerror: %m", "%Wwarning: %m", "%C --> %f:%l", "%Z%p^", "%C%*\\s%m"];
  assert.deepEqual(parseWithErrorFormat(text, formats), [
    { file: "a.rs", lnum: 2, col: 4, error_type: "error", message: "bad\nmore" },
    { error_type: "warning", message: "odd" },
  ]);
});

test("any format either works or is refused as the user's mistake", () => {
  const formats = fc.string({ unit: fc.constantFrom(..."%\\flm*[]^()#.E-C :"), maxLength: 10 });
  const property = fc.property(formats, (format) => {
    try {
      assert.ok(parseWithErrorFormat("a.c:1: text\n  more", [format]).length <= 2);
    } catch (error) {
      assert.ok(error instanceof UserError && error.message.includes(format), error);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
