// What the daemon asks about other processes, such as its clients.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import type { RunRequest } from "@bk/protocol";
import type { Nesting } from "../events/invocation.ts";

/** Gives the parent of a process, or no positive number for one that is gone. */
function parentFinder(): (pid: number) => number {
  return process.platform === "linux" ? parentInProc : parentsFromPs();
}

function parentInProc(pid: number): number {
  try {
    return Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1]);
  } catch {
    return 0;
  }
}

function parentsFromPs(): (pid: number) => number {
  const table = spawnSync("ps", ["-A", "-o", "pid=", "-o", "ppid="]).stdout?.toString() ?? "";
  const parents = new Map(Array.from(table.matchAll(/(\d+) +(\d+)/g), ([, pid, parent]) => [+pid, +parent]));
  return (pid) => parents.get(pid) ?? 0;
}

// Recognises a bk that one of this daemon's own actions has run.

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
