// The resource limits of a process, which a daemon cannot help inheriting from the client that starts it.

import { readFileSync, readlinkSync } from "node:fs";

/** By names such as `open files`. Empty on a system without `/proc`. */
export function resourceLimits(pid: number | "self"): Map<string, number> {
  try {
    // The `/proc` of another pid namespace describes other processes.
    if (readlinkSync("/proc/self") !== `${process.pid}`) return new Map();
    const rows = readFileSync(`/proc/${pid}/limits`, "latin1").matchAll(/^Max (.+?) {2,}(\w+)/gm);
    return new Map(Array.from(rows, ([, name, soft]) => [name, soft === "unlimited" ? Infinity : Number(soft)]));
  } catch {
    return new Map();
  }
}
