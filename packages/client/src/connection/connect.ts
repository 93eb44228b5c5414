// Reaches a project's daemon, starting it when there is none.

import { lstatSync } from "node:fs";
import { EnvironmentError } from "@bk/diagnostics";
import { type DaemonFiles, type DaemonScope, ExitCode, runtimeDirectory } from "@bk/protocol";
import { packagePath } from "@bk/protocol/installation.ts";
import { DaemonSocket } from "./websocket.ts";

/** The version and a digest of the daemon's code, set by the bundler. */
declare const BK_BUILD: string;

const MAX_STARTS = 5;

/** Two installations of one build differ too: each has its own prelude. */
export function thisBuild(): string {
  return `${BK_BUILD} ${packagePath()}`;
}

/** The request holds the user's environment, so it must reach nobody else's socket. */
export function checkRuntimeDirectory(): boolean {
  const directory = runtimeDirectory();
  const stats = lstatSync(directory, { throwIfNoEntry: false });
  if (!stats) return false;
  if (stats.isDirectory() && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0) return true;
  throw new EnvironmentError(`${directory} must be a directory of yours that nobody else can enter`, {
    remedy: "give it mode 0700, or set BK_RUNTIME_DIR to another place",
  });
}

export async function connectIfRunning(files: DaemonFiles): Promise<DaemonSocket | undefined> {
  return checkRuntimeDirectory() ? DaemonSocket.open(files.socket) : undefined;
}

export async function connectOrStart(scope: DaemonScope, files: DaemonFiles): Promise<DaemonSocket> {
  for (let starts = 0; starts <= MAX_STARTS; starts++) {
    const socket = await connectIfRunning(files);
    if (socket) return socket;
    const { startDaemon } = await import("./start.lazy.ts");
    await startDaemon(scope, files);
  }
  throw connectError(`the daemon does not answer on ${files.socket}`, `its log is ${files.log}`);
}

/** An error that ends the client with the exit code for a daemon that cannot be reached. */
export function connectError(message: string, remedy: string, detail?: string): EnvironmentError {
  return Object.assign(new EnvironmentError(message, { remedy, detail }), { exitCode: ExitCode.connectError });
}
