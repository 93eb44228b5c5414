// The file barrier: knows when a stream of file events has caught up, and whether any of it may have been lost.
//
// Without it, `echo new > a.c && bk build` could reach the daemon before the event for `a.c` does. So each command
// writes a file of its own, the cookie, and waits for that file's event. That proves enough on these conditions:
// - Events arrive in order, through one queue. A cookie that another thread watched could overtake the edit.
// - No event was dropped. A `git checkout` of many files can overflow the kernel's queue and still leave room for the
//   cookie, so after a large burst, or a cookie that never comes, the caller looks at every file.
// - The kernel reports the write. It does not for `mmap`, for another machine on NFS, or for a hard link in an unwatched
//   directory. `tracker.ts` polls files with several links, and network directories outside the project. A project that
//   is itself on NFS needs `fs_hash_crawler` (docs/file-watching.md).
// - The watch began before the last look at the file. A write between a read and a later watch would have no event.

import { type FSWatcher, mkdirSync, readFileSync, watch, writeFileSync } from "node:fs";
import { removePath } from "../disk.ts";

const COOKIE_TIMEOUT_MS = 1000;
const DEFAULT_QUEUE_LENGTH = 16384;

/** A number from `/proc/sys/fs/inotify`, where there is one. */
export function inotifyLimit(name: string): number | undefined {
  try {
    return Number(readFileSync(`/proc/sys/fs/inotify/${name}`, "utf8"));
  } catch {
    return undefined;
  }
}

export class Barrier {
  /** Node never reports that the kernel's queue overflowed, but it does drain a full queue in one turn. */
  private readonly suspiciousBurst = (inotifyLimit("max_queued_events") ?? DEFAULT_QUEUE_LENGTH) / 4;
  private burst = 0;
  private lost = false;
  private cookies = 0;
  private awaited: { readonly name: string; readonly arrive: () => void } | undefined;

  constructor(readonly directory: string) {}

  /** To be called for everything that took a place in the kernel's queue. */
  countEvent(): void {
    if (this.burst++ === 0) {
      setImmediate(() => {
        this.burst = 0;
        if (this.lost) this.awaited?.arrive();
      });
    }
    if (this.burst >= this.suspiciousBurst) this.lost = true;
  }

  markLost(): void {
    this.lost = true;
  }

  /** To be called for each event in the cookie directory. */
  hearCookie(name: string | null): void {
    if (name === this.awaited?.name) this.awaited.arrive();
  }

  /**
   * False if events may have been lost since the last call. All of a thread's plain watches share one queue, so
   * the barrier can have its own on the cookie directory. It is made afresh, since `buck-out` may have been deleted.
   */
  async pass(cookieWatch: "own" | "caller's"): Promise<boolean> {
    let own: FSWatcher | undefined;
    try {
      mkdirSync(this.directory, { recursive: true });
      if (cookieWatch === "own") {
        own = watch(this.directory, (_type, name) => this.hearCookie(name)).on("error", () => this.markLost());
      }
      await this.roundTrip(`cookie-${process.pid}-${this.cookies++}`);
    } catch {
      // A full or read-only disk, or no watch to be had: a crawl needs neither.
      this.lost = true;
    }
    own?.close();
    const complete = !this.lost;
    this.lost = false;
    return complete;
  }

  private async roundTrip(name: string): Promise<void> {
    const path = `${this.directory}/${name}`;
    writeFileSync(path, "");
    await new Promise<void>((resolve) => {
      const arrive = (): void => {
        clearTimeout(timer);
        this.awaited = undefined;
        resolve();
      };
      // Timers fire before pending events are read, so after a long computation the events get one more turn.
      const timer = setTimeout(() => {
        setImmediate(() => {
          if (this.awaited?.name !== name) return;
          this.lost = true;
          arrive();
        });
      }, COOKIE_TIMEOUT_MS);
      this.awaited = { name, arrive };
    });
    removePath(path);
  }
}
