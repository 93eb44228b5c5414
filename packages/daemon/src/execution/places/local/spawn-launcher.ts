// Starts commands with Node's `spawn`, where the C launcher cannot be had. It is slower, and sees nothing.

import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import { constants as system } from "node:os";
import { errorCode } from "../../../files/disk.ts";
import { DEFAULT_PATH, programOf } from "../host/find-program.ts";
import {
  Capture,
  type Exit,
  type Launcher,
  type LaunchRequest,
  STOPPED,
  startFailure,
  type Variables,
} from "./launcher.ts";

/** Enough for the largest pipe. */
const PIPE_BYTES = 1024 * 1024;

/**
 * It is told the pid of each command, and an empty line once nothing of that command is left. Its input closes when an
 * action is cancelled and when the daemon dies, however it dies. It then ends the command, its descendants and every
 * process group that they lead.
 */
const WATCHDOG = `
end_tree() {
  kill -s STOP "$1"
  for child in $(cat /proc/"$1"/task/*/children || pgrep -P "$1"); do end_tree "$child"; done
  kill -s KILL -- "-$1" "$1"
}
while read -r line; do command=$line; done
[ -z "$command" ] || end_tree "$command"`;

/** Node's own pipes are sockets, on which opening `/dev/stderr` fails. A named pipe behaves as tools expect. */
class OutputPipe {
  readonly writingEnd: number;
  private readonly readingEnd: number;
  private readonly socket: Socket;
  private capture = new Capture();

  constructor(path: string) {
    this.readingEnd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    this.writingEnd = openSync(path, constants.O_WRONLY);
    this.socket = new Socket({ fd: this.readingEnd, writable: false }).on("data", (chunk) => this.capture.add(chunk));
  }

  /** All that has been written since the last call. */
  take(buffer: Buffer): string {
    const { capture } = this;
    this.capture = new Capture();
    try {
      capture.add(buffer.subarray(0, readSync(this.readingEnd, buffer)));
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
    }
    return capture.text();
  }

  close(): void {
    this.socket.destroy();
    closeSync(this.writingEnd);
  }
}

export class SpawnLauncher implements Launcher {
  alive = true;
  pid: number | undefined;
  private readonly watchdog: ChildProcess;
  private readonly pipes: OutputPipe[];
  private readonly buffer = Buffer.allocUnsafeSlow(PIPE_BYTES);

  constructor(
    private readonly root: string,
    private readonly env: Variables,
  ) {
    const tools = { PATH: `${DEFAULT_PATH}:${env.PATH ?? ""}` };
    const folder = mkdtempSync("/tmp/bk-pipes-");
    try {
      const paths = [`${folder}/stdout`, `${folder}/stderr`];
      execFileSync("mkfifo", ["-m", "600", ...paths], { env: tools });
      this.pipes = paths.map((path) => new OutputPipe(path));
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
    this.watchdog = spawn("/bin/sh", ["-c", WATCHDOG], {
      env: tools,
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
    });
    this.watchdog.on("error", () => {}).stdin?.on("error", () => {});
  }

  async run(command: LaunchRequest): Promise<Exit> {
    const cwd = command.cwd ? `${this.root}/${command.cwd}` : this.root;
    const program = programOf(command, cwd, this.env);
    if (!this.alive) return STOPPED;
    if (program === undefined) return startFailure(command, system.errno.ENOENT);
    const [argv0, ...args] = command.argv;
    const stdio = ["ignore" as const, ...this.pipes.map(({ writingEnd }) => writingEnd)];
    try {
      const child = spawn(program, args, { argv0, cwd, env: { ...this.env, ...command.env }, detached: true, stdio });
      this.pid = child.pid;
      this.guard(child.pid);
      const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
      if (!hasMembers(child.pid)) this.guard(undefined);
      const [stdout, stderr] = this.pipes.map((pipe) => pipe.take(this.buffer));
      return { status: code ?? 128 + system.signals[signal], stdout, stderr };
    } catch (error) {
      return startFailure(command, (error as NodeJS.ErrnoException).errno ?? system.errno.EINVAL);
    } finally {
      this.pid = undefined;
      if (!this.alive) this.closePipes();
    }
  }

  stop(): void {
    this.alive = false;
    this.watchdog.stdin?.end();
    if (this.pid === undefined) this.closePipes();
  }

  private guard(pid: number | undefined): void {
    if (this.alive) this.watchdog.stdin?.write(`${pid ?? ""}\n`);
  }

  private closePipes(): void {
    for (const pipe of this.pipes.splice(0)) pipe.close();
  }
}

function hasMembers(group: number | undefined): boolean {
  try {
    return group !== undefined && process.kill(-group, 0);
  } catch {
    return false;
  }
}
