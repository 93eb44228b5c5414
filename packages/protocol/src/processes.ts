// What the client and the daemon ask the system about a process: whether it exists, its variables and its limits.

import { readFileSync, readlinkSync } from "node:fs";

export function processExists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** The variables with which a process was started. Nothing on a system without `/proc`. */
export function environmentOf(pid: number, encoding: BufferEncoding): Map<string, string> | undefined {
  const entries = readProcFile(pid, "environ", encoding)?.matchAll(/([^=\0]+)=([^\0]*)\0/g);
  return entries && new Map(Array.from(entries, ([, name, value]) => [name, value]));
}

/**
 * By names such as `open files`. Empty on a system without `/proc`. A daemon cannot help inheriting these from the
 * client that starts it.
 */
export function resourceLimits(pid: number | "self"): Map<string, number> {
  const rows = readProcFile(pid, "limits", "latin1")?.matchAll(/^Max (.+?) {2,}(\w+)/gm) ?? [];
  return new Map(Array.from(rows, ([, name, soft]) => [name, soft === "unlimited" ? Infinity : Number(soft)]));
}

function readProcFile(pid: number | "self", name: string, encoding: BufferEncoding): string | undefined {
  try {
    // The `/proc` of another pid namespace describes other processes.
    if (readlinkSync("/proc/self") !== `${process.pid}`) return undefined;
    return readFileSync(`/proc/${pid}/${name}`, encoding);
  } catch {
    return undefined;
  }
}
