// Preloaded into a daemon that is measured: on SIGUSR2 it collects garbage, and writes down the size of its heap,
// and how much of that is machine code, which grows until V8 has optimized all that runs often.

const { writeFileSync } = require("node:fs");
const { setTimeout: delay } = require("node:timers/promises");
const { getHeapCodeStatistics } = require("node:v8");
const { isMainThread } = require("node:worker_threads");

/** Finalizers run between collections, and free more for the next. */
const COLLECTIONS = 6;

async function measure() {
  for (let count = 0; count < COLLECTIONS; count++) {
    globalThis.gc();
    await delay(10);
  }
  const heapBytes = process.memoryUsage().heapUsed;
  const machineCodeBytes = getHeapCodeStatistics().code_and_metadata_size;
  writeFileSync(process.env.BK_DAEMON_HEAP_REPORT, JSON.stringify({ heapBytes, machineCodeBytes }));
}

if (isMainThread) process.on("SIGUSR2", measure);
