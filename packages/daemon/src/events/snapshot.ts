// Measures the daemon's use of the machine.

import { getHeapStatistics } from "node:v8";
import type { Snapshot } from "@bk/protocol";
import type { BuildGraph, Invocation } from "./invocation.ts";
import type { ProgressTracker } from "./progress-tracker.ts";

const INTERVAL_MS = 1000;

/** A command's snapshots. Each is logged once the client has said when it heard of it, or else with the next. */
export class Snapshots {
  private takenAt = Date.now();
  private unanswered: Snapshot | undefined;

  constructor(
    private readonly graph: BuildGraph,
    private readonly invocation: Invocation,
    private readonly tracker: ProgressTracker,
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
    this.unanswered = { ...takeSnapshot(figuresOf(this.graph)), cache_hits: cached, cache_misses: commands + failed };
  }

  private log(delayMs?: number): void {
    if (this.unanswered)
      this.invocation.instant("Snapshot", { ...this.unanswered, this_event_client_delay_ms: delayMs });
    this.unanswered = undefined;
  }
}

/** What no other thread than the graph's can measure. */
export interface GraphFigures {
  readonly nodes: number;
  readonly running: number;
  readonly heapBytes: number;
}

export function figuresOf({ statistics: { nodes, running } }: BuildGraph): GraphFigures {
  return { nodes, running, heapBytes: getHeapStatistics().used_heap_size };
}

export function takeSnapshot({ nodes, running, heapBytes }: GraphFigures): Snapshot {
  const usage = process.resourceUsage();
  return {
    dice_key_count: nodes,
    dice_currently_active_key_count: running,
    buck2_rss: process.memoryUsage.rss(),
    buck2_max_rss: usage.maxRSS * 1024,
    buck2_user_cpu_us: usage.userCPUTime,
    buck2_system_cpu_us: usage.systemCPUTime,
    daemon_uptime_s: Math.floor(process.uptime()),
    heap_used_bytes: heapBytes,
    fs_reads: usage.fsRead,
    fs_writes: usage.fsWrite,
  };
}
