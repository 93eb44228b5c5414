// How the daemon tunes V8. The benchmark of Starlark runs with the same.

import { setFlagsFromString } from "node:v8";

/** Call it late: once a flag has changed, Node compiles its own modules from source. */
export function tuneEngine(): void {
  // Node 20 has no middle tier, and optimizing code that is merely warm takes more from the actions' cores than it saves.
  if (process.version.startsWith("v20.")) setFlagsFromString("--interrupt-budget=400000");
}
