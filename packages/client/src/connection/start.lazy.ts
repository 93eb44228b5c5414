// Starts a daemon. When several clients do so at once, the daemons settle among themselves which one stays.

import { spawn } from "node:child_process";
import { once } from "node:events";
import {
  chmodSync,
  closeSync,
  existsSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  rmSync,
  type Stats,
} from "node:fs";
import { availableParallelism } from "node:os";
import type { Readable } from "node:stream";
import { EnvironmentError, UserError } from "@bk/diagnostics";
import { type DaemonFiles, type DaemonScope, ExitCode, runtimeDirectory } from "@bk/protocol";
import { distPath } from "@bk/protocol/installation.ts";
import { resourceLimits } from "@bk/protocol/processes.ts";
import { checkRuntimeDirectory, connectError, thisBuild } from "./connect.ts";
import { DaemonSocket } from "./websocket.ts";

/** macOS allows 104 bytes and Linux 108; Node cuts a longer path short without a word. */
const MAX_SOCKET_PATH_BYTES = 103;
/** With fewer, the daemon's threads cannot start. */
const MIN_OPEN_FILES = 64;
/** bk's own settings, what finds the cache, and what Node itself may need to load. All else comes with each command. */
const KEPT_VARIABLES = /^(BK_(RUNTIME_DIR|CACHE_DIR|DAEMON_\w+)|HOME|XDG_CACHE_HOME|(DY)?LD_LIBRARY_PATH)$/;

/** Returns when a daemon listens, or has just left. */
export async function startDaemon(scope: DaemonScope, files: DaemonFiles): Promise<void> {
  if (Buffer.byteLength(files.socket) > MAX_SOCKET_PATH_BYTES || !files.socket.startsWith("/")) {
    throw connectError(`${files.socket} cannot be a socket's path`, "set BK_RUNTIME_DIR to a short, absolute path");
  }
  const openFiles = resourceLimits("self").get("open files") ?? Infinity;
  if (openFiles < MIN_OPEN_FILES) {
    throw new EnvironmentError(
      `a process may open only ${openFiles} files here, and bk's daemon needs ${MIN_OPEN_FILES}`,
      {
        remedy: "raise the limit that `ulimit -Hn` shows",
      },
    );
  }
  mkdirSync(runtimeDirectory(), { recursive: true, mode: 0o700 });
  checkRuntimeDirectory();
  removeUnless(files.directory, (stats) => stats.isDirectory());
  mkdirSync(files.directory, { recursive: true, mode: 0o700 });
  chmodSync(files.directory, 0o700);
  removeUnless(files.log, (stats) => stats.isFile() && (stats.mode & 0o600) === 0o600);

  const log = openSync(files.log, "a", 0o600);
  const logStart = fstatSync(log).size;
  const flags = process.env.BK_DAEMON_NODE_FLAGS?.split(" ").filter(Boolean) ?? [];
  const argv = [helperThreadsFlag(), ...flags, distPath("daemon.cjs"), scope.root, scope.isolationDir, thisBuild()];
  const daemon = spawn(process.execPath, argv, {
    cwd: files.directory,
    detached: true,
    env: daemonEnvironment(files),
    stdio: ["ignore", log, log, "pipe"],
  });
  closeSync(log);
  await once(daemon, "spawn");
  const exited = once(daemon, "exit");
  await Promise.race([once((daemon.stdio[3] as Readable).resume(), "close"), exited]);

  const socket = await DaemonSocket.open(files.socket);
  socket?.close();
  if (socket) return daemon.unref();
  const [exitCode] = await exited;
  if (exitCode === 0) return;
  const output = readFileSync(files.log).subarray(logStart).toString();
  // A wrong setting is no reason for CI to try again.
  if (exitCode === ExitCode.userError) throw new UserError(output.trim());
  throw connectError("the daemon failed to start", `its log is ${files.log}`, output);
}

/** Node gives V8 four threads on any machine. With fewer cores, they push the daemon's main thread off its own. */
export function helperThreadsFlag(): string {
  return `--v8-pool-size=${Math.max(1, Math.min(4, availableParallelism() - 1))}`;
}

function removeUnless(path: string, isSound: (stats: Stats) => boolean): void {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (stats && !isSound(stats)) rmSync(path, { recursive: true, force: true });
}

/** The daemon outlives this client's job, with its temporary directory, and serves clients with other settings. */
function daemonEnvironment(files: DaemonFiles): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => KEPT_VARIABLES.test(name));
  // For the daemon's own tools, such as `ps`. Some systems have none in the usual places.
  const PATH = ["/usr/bin", "/bin", ...(existsSync("/bin/ls") ? [] : [process.env.PATH])].join(":");
  return { ...Object.fromEntries(kept), PATH, TMPDIR: files.directory };
}
