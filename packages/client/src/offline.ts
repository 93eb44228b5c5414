// Loads the few parts of the daemon's code that work without a daemon.

import { distPath } from "@bk/protocol/installation.ts";
import type { Offline } from "@bk/protocol/offline.ts";

export function loadOffline(): Offline {
  return require(distPath("offline.cjs")).offline;
}
