// A small resident shell that starts commands, because forking from the daemon costs several times as much.

import { type ChildProcess, spawn } from "node:child_process";
import { constants, existsSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { type OnReadOpts, Socket, type SocketConstructorOpts } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Capture } from "./capture.ts";
import {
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
const KILLED = 128 + 9;
const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);

/** Runs one command at a time. Stopping a command ends the launcher too. */
export class Launcher {
  alive = true;
  private readonly isDash = existsSync(DASH);
  private prefix = "";
  private readonly shell: ChildProcess;
  private readonly inheritedOdd: Environment;
  private readonly pipes: Socket[] = [];
  private stdout = new Capture();
  private stderr = new Capture();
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
    this.shell = spawn(this.isDash ? DASH : "/bin/sh", [], {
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
    this.stdout = new Capture();
    this.stderr = new Capture();
    const script = this.prefix + commandScript(command, this.inheritedOdd, this.isDash);
    this.prefix = "";
    const status = await this.send(script);
    return { status, stdout: this.stdout.text(), stderr: this.stderr.text() };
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

  /** Node's own pipes are sockets, on which opening `/dev/stderr` fails; named pipes behave as tools expect. */
  private async connect(pipes: Pipes, env: Environment): Promise<void> {
    await this.require(setupScript(pipes, process.env.PATH));
    this.listen(pipes.stdout, (chunk) => this.stdout.add(Buffer.from(chunk)));
    this.listen(pipes.stderr, (chunk) => this.stderr.add(Buffer.from(chunk)));
    this.listen(pipes.status, (chunk) => this.readStatus(chunk));
    await this.require(connectScript(pipes, env));
  }

  /** `onread` spares a stream's work and a new buffer for each read, so a chunk lasts only for the call. */
  private listen(pipe: string, onData: (chunk: Buffer) => void): void {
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
    this.pipes.push(new Socket(options));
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
      for (const stream of [...this.pipes, this.shell.stdin, this.shell.stdout]) stream?.destroy();
    });
  }
}
