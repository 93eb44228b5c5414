// Holds V8's optimizing compiler back while other work needs the core that it runs on.

import { setFlagsFromString } from "node:v8";

/** How much bytecode a function runs before V8 considers optimizing it. */
const BUDGETS = { usual: 67_584, high: 400_000 };

let requests = 0;

/**
 * Node 20 has no middle tier, and optimizing code that is merely warm costs nearly as much as running the program. With a
 * core to spare it is worth it: analysis gains a tenth. Call this once the competing thread has started, since Node
 * compiles its own modules from source while a flag differs. Returns how to take the request back.
 */
export function optimizeOnlyHotCode(): () => void {
  if (requests++ === 0) setBudget(BUDGETS.high);
  return () => {
    if (--requests === 0) setBudget(BUDGETS.usual);
  };
}

function setBudget(budget: number): void {
  if (process.version.startsWith("v20.")) setFlagsFromString(`--interrupt-budget=${budget}`);
}
