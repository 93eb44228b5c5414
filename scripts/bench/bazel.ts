// Bazel as a peer, with all of its state inside the scratch project.

import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { ScratchProject } from "./scratch-project.ts";

export class Bazel {
  private readonly home: string;

  constructor(
    private readonly project: ScratchProject,
    private readonly jobs: number,
  ) {
    this.home = join(project.scratch, "bazel");
  }

  build(...args: string[]): void {
    this.run("build", "//...", `--jobs=${this.jobs}`, ...args);
  }

  shutDown(): void {
    this.run("shutdown");
  }

  /** Unpacks Bazel's installation, which a user does only once, and leaves no server running. */
  install(): void {
    this.run("info", "release");
    this.shutDown();
  }

  /** Also stops the server. */
  expunge(): void {
    if (existsSync(this.home)) this.run("clean", "--expunge");
  }

  /** Of the server. Linux only. */
  peakMemoryBytes(): number {
    const status = readFileSync(`/proc/${this.run("info", "server_pid").trim()}/status`, "utf8");
    return 1024 * Number(/^VmHWM:\s*(\d+)/m.exec(status)?.[1]);
  }

  private run(...args: string[]): string {
    return this.project.run("bazel", [`--output_user_root=${this.home}`, "--nohome_rc", ...args]);
  }
}
