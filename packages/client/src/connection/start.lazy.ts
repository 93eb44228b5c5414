// Starts a daemon. When several clients do so at once, the daemons settle among themselves which one stays.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, fstatSync, mkdirSync, openSync, readFileSync } from "node:fs";
import type { Readable } from "node:stream";
import { type DaemonFiles, type DaemonScope, runtimeDirectory } from "@bk/protocol";
import { distPath } from "@bk/protocol/installation.ts";
import { checkRuntimeDirectory, connectError, thisBuild } from "./connect.ts";
import { DaemonSocket } from "./websocket.ts";

/** macOS allows 104 bytes and Linux 108; Node cuts a longer path short without a word. */
const MAX_SOCKET_PATH_BYTES = 103;

/** Returns when a daemon listens, or has just left. */
export async function startDaemon(scope: DaemonScope, files: DaemonFiles): Promise<void> {
  if (Buffer.byteLength(files.socket) > MAX_SOCKET_PATH_BYTES || !files.socket.startsWith("/")) {
    throw connectError(`${files.socket} cannot be a socket's path`, "set BK_RUNTIME_DIR to a short, absolute path");
  }
  mkdirSync(runtimeDirectory(), { recursive: true, mode: 0o700 });
  checkRuntimeDirectory();
  mkdirSync(files.directory, { recursive: true, mode: 0o700 });

  const log = openSync(files.log, "a", 0o600);
  const logStart = fstatSync(log).size;
  const flags = process.env.BK_DAEMON_NODE_FLAGS?.split(" ").filter(Boolean) ?? [];
  const argv = [...flags, distPath("daemon.cjs"), scope.root, scope.isolationDir, thisBuild()];
  const daemon = spawn(process.execPath, argv, {
    cwd: files.directory,
    detached: true,
    stdio: ["ignore", log, log, "pipe"],
  });
  closeSync(log);
  const exited = once(daemon, "exit");
  await Promise.race([once((daemon.stdio[3] as Readable).resume(), "close"), exited]);

  const socket = await DaemonSocket.open(files.socket);
  socket?.close();
  if (socket) return daemon.unref();
  const [exitCode] = await exited;
  if (exitCode === 0) return;
  const output = readFileSync(files.log).subarray(logStart).toString();
  throw connectError("the daemon failed to start", `its log is ${files.log}`, output);
}
