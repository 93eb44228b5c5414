// The daemon's half of `--watch`: notices when a command's result goes out of date, while it runs and afterwards.

import { setTimeout as delay } from "node:timers/promises";
import type { Invocation } from "../events/invocation.ts";
import type { Node, TracedReads } from "../graph/index.ts";
import type { Workspace } from "./workspace.ts";

const MIN_INTERVAL_MS = 100;
/** Looking takes at most this share of the time, however many files have to be polled. */
const LOOKING_SHARE = 1 / 20;

export class Watch {
  /** The changed paths, once there are any. */
  readonly changed: Promise<string[]>;
  private readonly reads: TracedReads;
  private suspects: Node<unknown>[] = [];
  private state: "queued" | "running" | "ended" | "stopped" = "queued";
  private unsubscribe = (): void => {};

  /** `onOutdated` is called if the running command has read a file that is no longer the same. */
  constructor(
    private readonly workspace: Workspace,
    invocation: Invocation,
    private readonly onOutdated: () => void,
  ) {
    this.reads = workspace.graph.recordReads(invocation);
    this.changed = this.poll().finally(() => {
      this.unsubscribe();
      this.reads.release();
    });
  }

  /** Call it when the command has been brought in step with the disk: earlier changes are none of its concern. */
  begin(): void {
    if (this.state !== "queued") return;
    this.state = "running";
    this.unsubscribe = this.workspace.lifecycle.onChanges((nodes) => {
      this.suspects = this.suspects.concat(nodes.filter((node) => this.workspace.files.pathOf(node) !== undefined));
    });
  }

  end(): void {
    this.begin();
    if (this.state === "running") this.state = "ended";
  }

  stop(): void {
    this.state = "stopped";
  }

  private async poll(): Promise<string[]> {
    for (let interval = MIN_INTERVAL_MS; ; ) {
      await delay(interval);
      if (this.state === "stopped") return [];
      if (this.state === "queued") continue;
      const began = performance.now();
      // The next command meets the same failure, and reports it.
      await this.workspace.lifecycle.lookForChanges().catch(() => undefined);
      const paths = this.relevant().flatMap((node) => this.workspace.files.pathOf(node) ?? []);
      if (paths.length > 0 && this.state === "running") this.onOutdated();
      if (paths.length > 0) return [...new Set(paths)];
      interval = Math.max(MIN_INTERVAL_MS, (performance.now() - began) / LOOKING_SHARE);
    }
  }

  private relevant(): Node<unknown>[] {
    const { files } = this.workspace;
    // A changed listing can wait: a test that makes a temporary file beside its sources would never get to finish.
    if (this.state === "running") return this.reads.among(this.suspects.filter((node) => !files.isListing(node)));
    return this.reads.among(this.suspects.splice(0));
  }
}
