// Tells everyone who shares the store since when this daemon's commands have been running.

import type { Database, Write } from "./database.ts";
import { now } from "./index-rows.ts";

const RENEWAL_MS = 60_000;
/** A lease that is not renewed belongs to a daemon that was killed. */
const LIFETIME_SECONDS = 300;

/** In SQL: whatever has been used since this time may be in use now. */
export const PROTECTED_SINCE = "(SELECT coalesce(min(since), 9e99) FROM leases WHERE expires > unixepoch())";

export class Lease {
  /** In seconds since 1970, while it is held. */
  since: number | undefined;
  /** Whether the commands that held it last used the store at all. A no-op does not, and so costs no write. */
  wasNeeded = false;
  private holders = 0;
  private timer: NodeJS.Timeout | undefined;

  /** A daemon's successor has the same `owner`, and so takes over a lease that was left behind. */
  constructor(
    private readonly database: Database,
    private readonly owner: string,
  ) {}

  take(): void {
    if (this.holders++ > 0) return;
    const since = now();
    const renew = (): void =>
      this.write(["REPLACE INTO leases VALUES (?, ?, ?)", this.owner, since, now() + LIFETIME_SECONDS]);
    this.since = since;
    this.wasNeeded = false;
    this.database.beforeNextUse = (): void => {
      this.wasNeeded = true;
      this.timer = setInterval(renew, RENEWAL_MS).unref();
      renew();
    };
  }

  release(): void {
    if (--this.holders > 0) return;
    clearInterval(this.timer);
    this.since = undefined;
    this.database.beforeNextUse = undefined;
    if (this.wasNeeded) this.write(["DELETE FROM leases WHERE owner = ? OR expires < unixepoch()", this.owner]);
  }

  private write(write: Write): void {
    try {
      this.database.write([write]);
    } catch {
      // A command that needs the store meets the same failure and reports it. Any other can do without.
    }
  }
}
