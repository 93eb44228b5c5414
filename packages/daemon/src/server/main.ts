// The daemon's start. A client spawns it, and connects when descriptor 3 closes.

import { closeSync, truncateSync } from "node:fs";
import { connect } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import type { MessagePort, Worker } from "node:worker_threads";
import { UserError } from "@bk/diagnostics";
import { type DaemonFiles, daemonDirectory, daemonFiles, daemonTitle, ExitCode } from "@bk/protocol";
import Database from "better-sqlite3";
import { lstatIfPresent, removePath } from "../files/disk.ts";
import { openLog } from "./daemon-log.ts";
import { closeInheritedDescriptors } from "./inheritance.ts";
import { DaemonServer } from "./server.ts";

/** Set by `boot.ts`, which starts the thread early. */
declare const socketThread: { readonly worker: Worker; readonly port: MessagePort };

const READY_DESCRIPTOR = 3;

async function main(root: string, isolationDir: string, build: string): Promise<void> {
  closeInheritedDescriptors(READY_DESCRIPTOR);
  const scope = { root, isolationDir };
  const files = daemonFiles(daemonDirectory(scope));
  const lock = await lockDaemon(files);
  if (!lock) process.exit(0);
  // The listener also keeps the lock from the garbage collector.
  process.once("exit", () => lock.close());
  process.title = daemonTitle(scope);
  // Modes get into outputs such as archives, so they must not depend on who started the daemon.
  process.umask(0o022);

  const logger = openLog();
  const crash = (error: unknown): never => {
    logger.fatal({ err: error }, "crashed");
    process.exit(1);
  };
  process.on("uncaughtException", crash);
  // No client could reach a daemon without that thread.
  socketThread.worker.on("error", crash).on("exit", () => crash(new Error("the socket thread has ended")));
  // Work that a cancelled command left behind may fail with nobody waiting. That is no reason to lose the graph.
  process.on("unhandledRejection", (error) => logger.error({ err: error }, "nobody awaited a failure"));

  const server = new DaemonServer({ scope, files, build, logger, port: socketThread.port });
  await server.listen();
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.once(signal, () => void server.stop(signal));
  logger.info({ root, isolationDir, build, node: process.version }, "serving");
  closeSync(READY_DESCRIPTOR);
}

const [root, isolationDir, build] = process.argv.slice(2);
main(root, isolationDir, build).catch((error: unknown) => {
  // The socket thread would keep the process alive.
  console.error(error instanceof UserError ? error.message : error);
  process.exit(error instanceof UserError ? ExitCode.userError : 1);
});

// Decides which of several starting daemons serves the project.

/** The lock's holder is starting or leaving, and neither takes this long. */
const PATIENCE_MS = 60_000;

/**
 * The lock, to keep until the process exits, or nothing when another daemon already answers.
 * Node has no `flock`, but SQLite's locks are the kernel's too, so a killed daemon never leaves one behind.
 */
async function lockDaemon(files: DaemonFiles): Promise<Database.Database | undefined> {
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
