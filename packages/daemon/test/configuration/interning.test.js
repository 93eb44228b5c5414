// Configurations are kept for as long as something uses them, and no longer.

import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate as nextTurn } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { ConfiguredLabel } from "../../src/configuration/labels.ts";
import { Configuration } from "../../src/configuration/platforms/configuration.ts";
import { releaseInterned } from "../../src/graph/interning.ts";
import { PackageLabel } from "../../src/project/labels.ts";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

test("a configuration goes with its last label, and one that is in use stays the same object", async () => {
  const target = PackageLabel.of("root", "app").target("server");
  const labelIn = (name) => ConfiguredLabel.of(target, Configuration.of(name, [], false));
  const kept = [labelIn("first"), labelIn("second")];
  for (let count = 0; count < 100; count++) labelIn(`passing${count}`);
  assert.equal([...Configuration.all()].filter(({ isBound }) => isBound).length, 102);

  releaseInterned();
  // A weak reference holds its value until the end of the turn in which it was made.
  await nextTurn();
  collectGarbage();
  const names = [...Configuration.all()].filter(({ isBound }) => isBound).map(({ name }) => name);
  assert.deepEqual(names, ["first", "second"]);
  assert.equal(labelIn("first"), kept[0]);
  assert.equal(labelIn("second"), kept[1]);
  assert.equal(Configuration.find("<unspecified>"), Configuration.unspecified);
});
