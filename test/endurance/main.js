// `npm run endurance -- TRIAL [--count N] [--watcher NAME] [--seed N]`: a trial at its full length.

import assert from "node:assert/strict";
import { parseArgs } from "node:util";
import { randomCommits } from "./affected.js";
import { largeCheckout } from "./checkout.js";
import { fuzz } from "./fuzz.js";
import { signalsUnderLoad } from "./signals.js";
import { growth, randomHistory, randomKills, randomRestarts } from "./trials.js";

const ALLOWED_GROWTH = 1.2;
const REPORTS = 100;

const TRIALS = {
  history: { count: 10_000, run: (steps, options) => randomHistory({ steps, ...options }) },
  kills: { count: 200, run: (kills, options) => randomKills({ kills, ...options }) },
  restarts: { count: 3000, run: (restarts, options) => randomRestarts({ restarts, ...options }) },
  affected: { count: 500, run: (commits, options) => randomCommits({ commits, ...options }) },
  checkout: { count: 50_000, run: (files, options) => largeCheckout({ files, ...options }) },
  signals: { count: 10_000, run: (runs, options) => signalsUnderLoad({ runs, ...options }) },
  fuzz: { count: 200_000, run: (inputs, options) => fuzz({ inputs, ...options }) },
  growth: {
    count: 2000,
    async run(rounds, options) {
      const sizes = await growth({ rounds, ...options });
      const [early, late] = [sizes[0], sizes.at(-1)];
      for (const figure of ["heapBytes", "openFiles"]) {
        assert.ok(late[figure] <= early[figure] * ALLOWED_GROWTH, `${figure} grew: ${JSON.stringify(sizes)}`);
      }
      return sizes;
    },
  },
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    count: { type: "string" },
    watcher: { type: "string", default: "notify" },
    seed: { type: "string", default: "1" },
  },
});
const trial = TRIALS[positionals[0]];
assert.ok(trial, `name a trial: ${Object.keys(TRIALS).join(", ")}`);
const count = Number(values.count ?? trial.count);
assert.ok(Number.isInteger(count) && count > 0, "--count must be a positive whole number");
const progress = (done, figures) => {
  if (done % Math.ceil(count / REPORTS) === 0) console.error(`${done} of ${count}: ${JSON.stringify(figures)}`);
};
const figures = await trial.run(count, { watcher: values.watcher, seed: values.seed, progress });
console.log(`passed: ${JSON.stringify(figures)}`);
