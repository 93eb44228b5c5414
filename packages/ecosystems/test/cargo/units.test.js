// The two ways in which Cargo's unit graph names a package.

import assert from "node:assert/strict";
import { test } from "node:test";
import { withIdsOf } from "../../src/cargo/units.ts";

test("a unit gets the id that its package has in the metadata, also from Cargo 1.85", () => {
  const [registry, git] = ["registry+https://example.com/index", "git+https://example.com/tool?branch=main"];
  const packages = [
    { name: "app", version: "0.1.0", source: null, id: "path+file:///my%20code/app#0.1.0" },
    { name: "tool", version: "1.0.0", source: registry, id: `${registry}#tool@1.0.0` },
    { name: "tool", version: "1.0.0", source: `${git}#0a1b`, id: `${git}#1.0.0` },
  ];
  const ids = packages.map(({ id }) => id);
  const older = ["app 0.1.0 (path+file:///my%20code/app)", `tool 1.0.0 (${registry})`, `tool 1.0.0 (${git}#0a1b)`];
  for (const names of [ids, older]) {
    const { units } = withIdsOf(packages, { units: names.map((pkg_id) => ({ pkg_id })) });
    assert.deepEqual(
      units.map(({ pkg_id }) => pkg_id),
      ids,
    );
  }
});
