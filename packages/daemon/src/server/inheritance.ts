// What a daemon keeps of the client that started it, since no process can shed it: its Node, limits and priority.

import { existsSync } from "node:fs";
import { getPriority } from "node:os";
import type { RunRequest } from "@bk/protocol";
import { resourceLimits } from "@bk/protocol/limits.ts";

const LIMITS_THAT_FAIL_BUILDS = ["open files", "file size", "cpu time", "address space", "data size", "processes"];

export class Inheritance {
  private readonly limits = resourceLimits("self");
  private readonly niceness = getPriority();

  /** Why a daemon that this client starts would serve it better. A worse client never replaces a better daemon. */
  shortcomingFor({ nodeVersion = process.version, pid }: RunRequest): string | undefined {
    if (nodeVersion !== process.version) return `it runs on Node ${process.version}`;
    if (!existsSync(process.execPath)) return `its Node, ${process.execPath}, is gone`;
    const theirs = resourceLimits(pid);
    const lower = LIMITS_THAT_FAIL_BUILDS.find((name) => (this.limits.get(name) ?? Infinity) < (theirs.get(name) ?? 0));
    if (lower) return `it was started with a lower limit on ${lower}`;
    return this.niceness > 0 && nicenessOf(pid) < this.niceness ? "it was started with a lower priority" : undefined;
  }
}

function nicenessOf(pid: number): number {
  try {
    return getPriority(pid);
  } catch {
    return Infinity;
  }
}
