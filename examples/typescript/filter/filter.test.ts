import assert from "node:assert/strict";
import { test } from "node:test";
import { matching } from "./filter.js";

test("a star stays in one directory", () => {
  assert.deepEqual(matching("*.c", ["a.c", "b.h", "lib/c.c"]), ["a.c"]);
});
