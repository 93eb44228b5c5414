// Dep files in Make's syntax.

import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { prerequisitesIn } from "../src/execution/cache/dep-files/compilers.ts";

test("paths come back as they were before a compiler escaped them", () => {
  const path = fc.string({ unit: fc.constantFrom(..."ab/. #$:é'"), minLength: 1 });
  const escaped = (text) => text.replace(/[ #]/g, "\\$&").replaceAll("$", "$$$$");
  const separator = fc.constantFrom(" ", " \\\n  ", " \\\r\n ");
  fc.assert(
    fc.property(fc.array(path), separator, (paths, between) => {
      assert.deepEqual(prerequisitesIn(`${["my\\ a.o:", ...paths.map(escaped)].join(between)}\n`), paths);
    }),
    { seed: 1 },
  );
});

test("a list of paths, and the empty rules of -MP, have no prerequisites", () => {
  assert.deepEqual(prerequisitesIn("a b.h\nc:d.h\n\ne.h:\n"), []);
});
