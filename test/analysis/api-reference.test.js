// The API reference says what the builtins' declarations say.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { API_DIRECTORY, apiPages } from "../../scripts/api-reference.ts";

test("docs/api is current", () => {
  const pages = apiPages();
  assert.deepEqual(readdirSync(API_DIRECTORY).sort(), Object.keys(pages).sort());
  for (const [name, text] of Object.entries(pages)) {
    const isCurrent = readFileSync(join(API_DIRECTORY, name), "utf8") === text;
    assert.ok(isCurrent, `docs/api/${name} is out of date: run \`npx tsx scripts/api-reference.ts\``);
  }
});
