// Measures the daemon's use of the machine.

import type { Snapshot } from "@bk/protocol";
import type { BuildGraph, Invocation } from "./invocation.ts";
import type { Tracker } from "./tracker.ts";

const INTERVAL_MS = 1000;

/** A command's snapshots. Each is logged once the client has said when it heard of it, or else with the next. */
export class Snapshots {
  private takenAt = Date.now();
  private unanswered: Snapshot | undefined;

  constructor(
    private readonly graph: BuildGraph,
    private readonly invocation: Invocation,
    private readonly tracker: Tracker,
  ) {}

  /** Returns the time to tell the client. */
  takeIfDue(): number | undefined {
    // The clock may have been set back.
    if (Math.abs(Date.now() - this.takenAt) < INTERVAL_MS) return undefined;
    this.take();
    return this.takenAt;
  }

  noteReceipt(takenAt: number, receivedAt: number): void {
    if (takenAt === this.takenAt) this.log(Math.max(0, receivedAt - takenAt));
  }

  finish(): void {
    this.take();
    this.log();
  }

  private take(): void {
    this.log();
    const { cached, commands, failed } = this.tracker.counts;
    this.takenAt = Date.now();
    this.unanswered = { ...takeSnapshot(this.graph), cache_hits: cached, cache_misses: commands + failed };
  }

  private log(delayMs?: number): void {
    if (this.unanswered)
      this.invocation.instant("Snapshot", { ...this.unanswered, this_event_client_delay_ms: delayMs });
    this.unanswered = undefined;
  }
}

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
