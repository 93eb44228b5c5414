// Decides which of several starting daemons serves the project.

import { truncateSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import type { DaemonFiles } from "@bk/protocol";
import Database from "better-sqlite3";
import { lstatIfPresent, removePath } from "../files/disk.ts";

/** The lock's holder is starting or leaving, and neither takes this long. */
const PATIENCE_MS = 60_000;

/**
 * The lock, to keep until the process exits, or nothing when another daemon already answers.
 * Node has no `flock`, but SQLite's locks are the kernel's too, so a killed daemon never leaves one behind.
 */
export async function lockDaemon(files: DaemonFiles): Promise<Database.Database | undefined> {
  repair(files.lock);
  const database = new Database(files.lock, { timeout: 0 });
  const deadline = performance.now() + PATIENCE_MS;
  while (!tryLock(database)) {
    if (await answers(files.socket)) return undefined;
    if (performance.now() > deadline)
      throw new Error("another daemon holds the lock and does not answer: run `bk kill`");
    await delay(10 + Math.random() * 20);
  }
  return database;
}

/** The file is always empty. Emptying it keeps its inode, on which another daemon may hold the lock. */
function repair(path: string): void {
  const stats = lstatIfPresent(path);
  if (!stats) return;
  if (!stats.isFile() || (stats.mode & 0o600) !== 0o600) removePath(path);
  else if (stats.size > 0) truncateSync(path);
  // SQLite would look for an interrupted transaction in these.
  for (const suffix of ["-journal", "-wal"]) removePath(path + suffix);
}

function tryLock(database: Database.Database): boolean {
  try {
    database.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return true;
  } catch (error) {
    if (error instanceof Database.SqliteError && error.code === "SQLITE_BUSY") return false;
    throw error;
  }
}

function answers(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath, () => {
      socket.destroy();
      resolve(true);
    });
    socket.on("error", () => resolve(false));
  });
}
