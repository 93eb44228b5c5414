// The daemon's start. A client spawns it, and connects when descriptor 3 closes.

import { closeSync } from "node:fs";
import type { MessagePort, Worker } from "node:worker_threads";
import { UserError } from "@bk/diagnostics";
import { daemonDirectory, daemonFiles, daemonTitle } from "@bk/protocol";
import { openLog } from "./daemon-log.ts";
import { closeInheritedDescriptors } from "./inheritance.ts";
import { lockDaemon } from "./lock.ts";
import { Server } from "./server.ts";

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

  const server = new Server({ scope, files, build, logger, port: socketThread.port });
  await server.listen();
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.once(signal, () => void server.stop(signal));
  logger.info({ root, isolationDir, build, node: process.version }, "serving");
  closeSync(READY_DESCRIPTOR);
}

const [root, isolationDir, build] = process.argv.slice(2);
main(root, isolationDir, build).catch((error: unknown) => {
  // The socket thread would keep the process alive.
  console.error(error instanceof UserError ? error.message : error);
  process.exit(1);
});
