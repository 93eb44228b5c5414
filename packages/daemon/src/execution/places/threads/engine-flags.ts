// How the daemon tunes V8 once commands compete with it for the cores.

import { setFlagsFromString } from "node:v8";

let isTuned = false;

/**
 * Node 20 has no middle tier, and optimizing code that is merely warm takes more from the commands' cores than it saves.
 * Until then a core is free for it, and loading and analysis gain a seventh. Also, once a flag has changed, Node compiles
 * its own modules from source.
 */
export function optimizeOnlyHotCode(): void {
  if (!isTuned && process.version.startsWith("v20.")) setFlagsFromString("--interrupt-budget=400000");
  isTuned = true;
}
