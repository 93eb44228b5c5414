// A small resident shell that starts commands, because forking from the daemon costs several times as much.

import { type ChildProcess, spawn } from "node:child_process";
import { constants, existsSync, mkdtempSync, openSync, readSync, rmSync } from "node:fs";
import { type OnReadOpts, Socket, type SocketConstructorOpts } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { errorCode } from "../../files/disk.ts";
import { type BatchOutput, MARKER } from "./batch-output.ts";
import { Capture } from "./capture.ts";
import {
  batchScript,
  type Command,
  commandScript,
  connectScript,
  type Environment,
  FORGET_PROGRAMS,
  oddVariables,
  type Pipes,
  pipesIn,
  setupScript,
} from "./script.ts";

export interface Exit {
  /** As a shell reports it: 128 + n after signal n. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** It starts commands faster than the bash that some systems have as `sh`. */
const DASH = "/bin/dash";
export const HAS_DASH = existsSync(DASH);
const KILLED = 128 + 9;
const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);
/** Enough for the largest pipe. A command may fill it again as fast as it is read. */
const MAX_READS = 17;

type Output = Record<"stdout" | "stderr", { add(chunk: Buffer): void }>;

interface Pipe {
  readonly fd: number;
  readonly socket: Socket;
  readonly onData: (chunk: Buffer) => void;
}

/** Runs one command at a time. Stopping a command ends the launcher too. */
export class Launcher {
  alive = true;
  private prefix = "";
  private readonly shell: ChildProcess;
  private readonly inheritedOdd: Environment;
  private readonly pipes: Pipe[] = [];
  /** The two that commands print to, stderr first. */
  private printed: readonly Pipe[] = [];
  private output: Output = { stdout: new Capture(), stderr: new Capture() };
  private statusLine = "";
  private onStatus?: (status: number) => void;
  private failure?: Error;

  static async start(cwd: string, env: Environment): Promise<Launcher> {
    // The daemon may outlive the TMPDIR that it was started with, as on a CI runner.
    const folder = mkdtempSync(join(existsSync(tmpdir()) ? tmpdir() : "/tmp", "bk-launcher-"));
    const launcher = new Launcher(cwd, env);
    try {
      await launcher.connect(pipesIn(folder), env);
      return launcher;
    } catch (error) {
      launcher.stop();
      throw error;
    } finally {
      rmSync(folder, { recursive: true, force: true });
    }
  }

  private constructor(cwd: string, env: Environment) {
    this.inheritedOdd = oddVariables(env);
    this.shell = spawn(HAS_DASH ? DASH : "/bin/sh", [], {
      argv0: "sh",
      cwd,
      env: {},
      detached: true,
      stdio: ["pipe", "pipe", "ignore", "pipe"],
    });
    this.shell.stdout?.on("data", (chunk: Buffer) => this.readStatus(chunk));
    // A write to a dead shell fails; its exit is what reports that.
    this.shell.stdin?.on("error", () => {});
    this.shell.on("error", (error) => {
      this.failure = error;
      this.ended();
    });
    this.shell.on("exit", () => this.ended());
  }

  get pid(): number | undefined {
    return this.shell.pid;
  }

  async run(command: Command): Promise<Exit> {
    const output = { stdout: new Capture(), stderr: new Capture() };
    const status = await this.launch(commandScript(command, this.inheritedOdd, HAS_DASH), output);
    return { status, stdout: output.stdout.text(), stderr: output.stderr.text() };
  }

  /** Returns 0 unless the shell died. What is printed waits in the pipes, so that only the end wakes this thread. */
  async runBatch(commands: readonly Command[], output: BatchOutput): Promise<number> {
    for (const { socket } of this.printed) socket.pause();
    const status = await this.launch(batchScript(commands, this.inheritedOdd, MARKER), output);
    this.catchUp();
    return status;
  }

  /**
   * Once it returns, only the first command whose end has not been heard of can still run: the shell takes the signal
   * before it gets past that command's last marker.
   */
  cutBatchShort(): void {
    if (this.alive) this.shell.kill("SIGUSR1");
    this.catchUp();
  }

  /** The next command looks for its program on PATH anew. */
  forgetPrograms(): void {
    this.prefix = FORGET_PROGRAMS;
  }

  /** Ends the running command with all that it started. */
  stop(): void {
    this.alive = false;
    this.shell.stdio[3]?.destroy();
  }

  private launch(script: string, output: Output): Promise<number> {
    const { prefix } = this;
    this.prefix = "";
    this.output = output;
    return this.send(prefix + script);
  }

  /** Reads what is in the pipes now, and goes on listening. */
  private catchUp(): void {
    for (const { fd, socket, onData } of this.printed) {
      if (socket.destroyed) continue;
      for (let reads = 0, length = READ_BUFFER.length; length === READ_BUFFER.length && reads < MAX_READS; reads++) {
        length = readWaiting(fd);
        onData(READ_BUFFER.subarray(0, length));
      }
      socket.resume();
    }
  }

  /** Node's own pipes are sockets, on which opening `/dev/stderr` fails; named pipes behave as tools expect. */
  private async connect(pipes: Pipes, env: Environment): Promise<void> {
    await this.require(setupScript(pipes, process.env.PATH));
    this.printed = [
      this.listen(pipes.stderr, (chunk) => this.output.stderr.add(Buffer.from(chunk))),
      this.listen(pipes.stdout, (chunk) => this.output.stdout.add(Buffer.from(chunk))),
    ];
    this.listen(pipes.status, (chunk) => this.readStatus(chunk));
    await this.require(connectScript(pipes, env));
  }

  /** `onread` spares a stream's work and a new buffer for each read, so a chunk lasts only for the call. */
  private listen(pipe: string, onData: (chunk: Buffer) => void): Pipe {
    const fd = openSync(pipe, constants.O_RDWR | constants.O_NONBLOCK);
    const callback = (length: number): boolean => {
      onData(READ_BUFFER.subarray(0, length));
      return true;
    };
    const options: SocketConstructorOpts & { onread: OnReadOpts } = {
      fd,
      writable: false,
      onread: { buffer: READ_BUFFER, callback },
    };
    const opened = { fd, socket: new Socket(options), onData };
    this.pipes.push(opened);
    return opened;
  }

  private readStatus(chunk: Buffer): void {
    this.statusLine += chunk.toString("latin1");
    if (!this.statusLine.endsWith("\n")) return;
    this.report(Number(this.statusLine));
    this.statusLine = "";
  }

  private async require(script: string): Promise<void> {
    const status = await this.send(script);
    if (status !== 0) throw this.failure ?? new Error(`the shell that starts commands failed with status ${status}`);
  }

  private send(script: string): Promise<number> {
    if (!this.alive) return Promise.resolve(KILLED);
    return new Promise((resolve) => {
      this.onStatus = resolve;
      this.shell.stdin?.write(script);
    });
  }

  /** What the command printed was in the pipes before its status, so this turn of the event loop reads it all. */
  private report(status: number): void {
    const { onStatus } = this;
    this.onStatus = undefined;
    if (onStatus) setImmediate(onStatus, status);
  }

  private ended(): void {
    this.stop();
    this.report(KILLED);
    setImmediate(() => {
      for (const { socket } of this.pipes) socket.destroy();
      for (const stream of [this.shell.stdin, this.shell.stdout]) stream?.destroy();
    });
  }
}

function readWaiting(fd: number): number {
  try {
    return readSync(fd, READ_BUFFER);
  } catch (error) {
    if (errorCode(error) === "EAGAIN") return 0;
    throw error;
  }
}
