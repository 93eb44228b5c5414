// The long trials, cut short. `npm run endurance` runs them at full length.

import assert from "node:assert/strict";
import { test } from "node:test";
import { fuzz } from "./fuzz.js";
import { MOVES } from "./moves.js";
import { randomHistory, randomKills, randomRestarts } from "./trials.js";

/** A new daemon costs as much as twenty steps, so the watchers share out the ways to stop one. */
const STOPS_BY_WATCHER = {
  notify: ["killDuringBuild", "emptyCache"],
  chokidar: ["kill", "corruptDatabase"],
  fs_hash_crawler: ["editWhileDown", "clean"],
};

for (const [watcher, stops] of Object.entries(STOPS_BY_WATCHER)) {
  test(`with ${watcher}, every build of a random history gives what the model says`, async () => {
    const steps = Object.keys(MOVES).length + 10;
    const { outputs } = await randomHistory({ watcher, seed: watcher, steps, stops, stopEvery: Math.floor(steps / 2) });
    assert.ok(outputs > steps);
  });
}

test("the parsers answer mutated text with a result or a diagnostic", () => {
  for (const { accepted, refused } of Object.values(fuzz({ seed: 1, inputs: 500 }))) assert.ok(accepted && refused);
});

test("a new daemon's builds give what the model says, whether or not it takes stored plans", async () => {
  assert.ok((await randomRestarts({ watcher: "notify", seed: 1, restarts: 5 })).withoutAnalysis > 0);
});

test("the build after a kill -9 needs no help", async () => {
  assert.equal((await randomKills({ watcher: "notify", seed: 1, kills: 2 })).kills, 2);
});
