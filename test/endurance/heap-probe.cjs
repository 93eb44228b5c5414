// Preloaded into a daemon that is measured: on SIGUSR2 it collects garbage, and writes down the size of its heap.

const { writeFileSync } = require("node:fs");
const { setTimeout: delay } = require("node:timers/promises");
const { isMainThread } = require("node:worker_threads");

/** Finalizers run between collections, and free more for the next. */
const COLLECTIONS = 6;

async function measure() {
  for (let count = 0; count < COLLECTIONS; count++) {
    globalThis.gc();
    await delay(10);
  }
  writeFileSync(process.env.HEAP_REPORT, `${process.memoryUsage().heapUsed}`);
}

if (isMainThread) process.on("SIGUSR2", measure);
