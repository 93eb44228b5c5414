// What the daemon asks about other processes, such as its clients.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Gives the parent of a process, or no positive number for one that is gone. */
export function parentFinder(): (pid: number) => number {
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
