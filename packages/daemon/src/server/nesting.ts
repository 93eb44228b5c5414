// Recognises a bk that one of this daemon's own actions has run.

import type { RunRequest } from "@bk/protocol";
import type { Nesting } from "../events/invocation.ts";
import { parentFinder } from "./processes.ts";

const MAX_GENERATIONS = 100;

/** An action can drop the variable, as `env -i` does, or leave its process tree; doing both is rare. */
export function nestingOf({ env, pid }: RunRequest): Nesting | undefined {
  const parentOf = parentFinder();
  for (let [child, generation] = [pid, 0]; child > 1 && generation < MAX_GENERATIONS; generation++) {
    const parent = parentOf(child);
    if (parent === process.pid) return { launcher: child };
    child = parent;
  }
  return env.BK_DAEMON_PID === `${process.pid}` ? {} : undefined;
}
