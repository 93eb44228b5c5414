// Generated files are written all together or not at all.

import assert from "node:assert/strict";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";
import { applyChanges } from "../../src/maven/changes.ts";

test("a file that cannot be written leaves all others as they were", (t) => {
  const root = fs.mkdtempSync(join(tmpdir(), "bk-test-"));
  t.after(() => fs.rmSync(root, { recursive: true }));
  const names = ["changed", "in-the-way", "stale"];
  for (const name of names) fs.writeFileSync(join(root, name), "old");
  const changes = [
    { path: "stale", kind: "no longer needed" },
    { path: "changed", kind: "out of date" },
    { path: "new/deep/BUCK", kind: "missing" },
    { path: "in-the-way/BUCK", kind: "missing" },
    { path: "new/deep/later", kind: "missing" },
  ];
  assert.throws(
    () => applyChanges(root, changes, () => "new"),
    /cannot write in-the-way\/BUCK, so nothing was changed/,
  );
  assert.deepEqual(fs.readdirSync(root).sort(), names);
  for (const name of names) assert.equal(fs.readFileSync(join(root, name), "utf8"), "old");
});
