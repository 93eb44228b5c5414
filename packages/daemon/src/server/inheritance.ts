// What a daemon inherits from the client that starts it: descriptors, which it closes, and its Node, limits and
// priority, which only a new daemon can change.

import { closeSync, existsSync, readFileSync } from "node:fs";
import { getPriority } from "node:os";
import type { RunRequest } from "@bk/protocol";
import { resourceLimits } from "@bk/protocol/processes.ts";
import { namesIn, unlessAbsent } from "../files/disk.ts";

const LIMITS_THAT_FAIL_BUILDS = ["open files", "file size", "cpu time", "address space", "data size", "processes"];

const LINUX_CLOSE_ON_EXEC = 0o2000000;

/**
 * A job's pipe or lock would otherwise stay open for as long as the daemon runs. All that Node opens is close-on-exec,
 * and on macOS it passes on nothing that it was not asked to.
 */
export function closeInheritedDescriptors(lastOwn: number): void {
  for (const descriptor of namesIn("/proc/self/fdinfo").map(Number)) {
    const info = unlessAbsent(() => readFileSync(`/proc/self/fdinfo/${descriptor}`, "latin1"));
    const flags = /^flags:\s*(\d+)/m.exec(info ?? "")?.[1];
    if (descriptor > lastOwn && flags && !(Number.parseInt(flags, 8) & LINUX_CLOSE_ON_EXEC)) closeSync(descriptor);
  }
}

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
