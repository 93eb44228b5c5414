// Measures the daemon's use of the machine.

import type { Snapshot } from "@bk/protocol";
import type { BuildGraph } from "./invocation.ts";

export function takeSnapshot(graph: BuildGraph): Snapshot {
  const memory = process.memoryUsage();
  const usage = process.resourceUsage();
  const { nodes, running } = graph.statistics;
  return {
    dice_key_count: nodes,
    dice_currently_active_key_count: running,
    buck2_rss: memory.rss,
    buck2_max_rss: usage.maxRSS * 1024,
    buck2_user_cpu_us: usage.userCPUTime,
    buck2_system_cpu_us: usage.systemCPUTime,
    daemon_uptime_s: Math.floor(process.uptime()),
    heap_used_bytes: memory.heapUsed,
    fs_reads: usage.fsRead,
    fs_writes: usage.fsWrite,
  };
}
