// Deletes old event logs.

import { readdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { logFileName, logsNewestFirst } from "@bk/protocol";

export const DEFAULT_RETAINED_LOGS = 200;

export class LogRetention {
  /** `[buck2] retained_event_logs`. Nothing is deleted until a command has read the config. */
  limit = Infinity;
  private readonly running = new Set<string>();
  /** For each log that this daemon has finished, a name that sorts by that time. A long build's log is not an old one. */
  private readonly ends = new Map<string, string>();

  constructor(private readonly directory: string) {}

  noteStart(path: string): void {
    this.running.add(basename(path));
  }

  /** The logs of this command and of all running ones stay, whatever the limit. */
  noteEnd(path: string): void {
    try {
      this.prune();
    } catch {
      // The directory was deleted or cannot be written, and then it does not grow either.
    }
    this.running.delete(basename(path));
    this.ends.set(basename(path), logFileName(new Date(), "", ""));
  }

  private prune(): void {
    const finished = logsNewestFirst(readdirSync(this.directory)).filter((name) => !this.running.has(name));
    const endOf = (name: string): string => this.ends.get(name) ?? name;
    finished.sort((a, b) => Number(endOf(a) < endOf(b)) - Number(endOf(a) > endOf(b)));
    for (const name of finished.slice(Math.max(0, this.limit - this.running.size))) {
      rmSync(join(this.directory, name), { force: true });
      this.ends.delete(name);
    }
  }
}
