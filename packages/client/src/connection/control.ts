// Asks a daemon how it is, and stops it.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import {
  type DaemonFiles,
  type DaemonScope,
  type DaemonStatus,
  daemonDirectory,
  daemonFiles,
  daemonTitle,
  type Reply,
} from "@bk/protocol";
import { connectError, connectIfRunning } from "./connect.ts";

const STATUS_PATIENCE_MS = 10_000;
/** A little more than the daemon gives itself to leave. */
const STOP_PATIENCE_MS = 3000;

/** Nothing when no daemon runs. */
export async function askStatus(files: DaemonFiles): Promise<DaemonStatus | undefined> {
  const socket = await connectIfRunning(files);
  if (!socket) return undefined;
  const answer = new Promise<Reply>((resolve) => {
    socket.onMessage = (message) => resolve(JSON.parse(message.toString()));
  });
  socket.send({ type: "status" });
  const reply = await Promise.race([answer, socket.closed, delay(STATUS_PATIENCE_MS, "silent" as const)]);
  socket.close();
  if (reply === "silent") throw connectError(`the daemon on ${files.socket} does not answer`, "`bk kill` stops it");
  return reply?.type === "status" ? reply.status : undefined;
}

/** Returns once the cache has all that the daemon has made, if there is a daemon and it is not busy. */
export async function askToSave(scope: DaemonScope): Promise<void> {
  const socket = await connectIfRunning(daemonFiles(daemonDirectory(scope)));
  if (!socket) return;
  socket.send({ type: "save" });
  await Promise.race([socket.closed, delay(STATUS_PATIENCE_MS)]);
  socket.close();
}

/** Returns once the daemon has exited, and says whether there was one. */
export async function stopDaemon(scope: DaemonScope): Promise<boolean> {
  const files = daemonFiles(daemonDirectory(scope));
  const socket = await connectIfRunning(files);
  const pid = recordedPid(files);
  const isRunning = (): boolean => isDaemon(pid, scope);
  if (socket) {
    socket.send({ type: "kill" });
    const exited = await Promise.race([socket.closed.then(() => true), delay(STOP_PATIENCE_MS, false)]);
    if (!exited && !isRunning()) throw connectError("the daemon does not stop", `its log is ${files.log}`);
    if (!exited) process.kill(pid, "SIGKILL");
    await socket.closed;
    // The socket's thread ends a moment before the process.
    for (let waited = 0; waited < STOP_PATIENCE_MS && isRunning(); waited++) await delay(1);
    return true;
  }
  if (!isRunning()) return false;
  process.kill(pid, "SIGKILL");
  return true;
}

function recordedPid(files: DaemonFiles): number {
  try {
    return Number(JSON.parse(readFileSync(files.info, "utf8")).pid);
  } catch {
    return Number.NaN;
  }
}

/** The recorded pid may be from long ago, and another process's by now. */
function isDaemon(pid: number, scope: DaemonScope): boolean {
  return Number.isInteger(pid) && pid > 1 && commandLineOf(pid).startsWith(daemonTitle(scope));
}

function commandLineOf(pid: number): string {
  if (process.platform !== "linux") return spawnSync("ps", ["-o", "args=", "-p", `${pid}`]).stdout?.toString() ?? "";
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8");
  } catch {
    return "";
  }
}
