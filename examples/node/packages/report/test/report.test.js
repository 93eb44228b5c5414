import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";

test("the report has the median", () => assert.equal(readFileSync("dist/report.txt", "utf8"), "The median is 3.\n"));
