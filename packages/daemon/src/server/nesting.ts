// Recognises a bk that one of this daemon's own actions has run.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import type { RunRequest } from "@bk/protocol";
import type { Nesting } from "../events/invocation.ts";

const MAX_GENERATIONS = 100;

/** An action can drop the variable, as `env -i` does, or leave its process tree; doing both is rare. */
export function nestingOf({ env, pid }: RunRequest): Nesting | undefined {
  const parentOf = process.platform === "linux" ? parentInProc : parentsFromPs();
  for (let [child, generation] = [pid, 0]; child > 1 && generation < MAX_GENERATIONS; generation++) {
    const parent = parentOf(child);
    if (parent === process.pid) return { launcher: child };
    child = parent;
  }
  return env.BK_DAEMON_PID === `${process.pid}` ? {} : undefined;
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
