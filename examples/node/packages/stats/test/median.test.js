import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { median } from "../src/median.js";

describe("median", () => {
  test("of an odd count", () => assert.equal(median([9, 1, 2]), 2));
  test("of an even count", () => assert.equal(median([1, 2, 3, 10]), 2.5));
});
