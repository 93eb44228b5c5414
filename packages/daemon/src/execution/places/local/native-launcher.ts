// Drives the C program of `launcher/`, whose `main.c` describes the requests and the frames.

import { type ChildProcess, spawn } from "node:child_process";
import { constants } from "node:os";
import { programOf } from "../host/find-program.ts";
import {
  Capture,
  cannotLaunch,
  type Exit,
  type Launcher,
  type LaunchRequest,
  STOPPED,
  startFailure,
  type Variables,
} from "./launcher.ts";

const LENGTH_DIGITS = 8;
const HEADER_LENGTH = 1 + LENGTH_DIGITS;

interface Running {
  readonly command: LaunchRequest;
  readonly stdout: Capture;
  readonly stderr: Capture;
  resolve(exit: Exit): void;
  reject(error: unknown): void;
}

export class NativeLauncher implements Launcher {
  alive = true;
  private readonly child: ChildProcess;
  private running: Running | undefined;
  private unparsed: Buffer[] = [];
  /** How many more bytes it takes to complete the frame in `unparsed`. */
  private awaited = 0;
  private complaint = "";

  constructor(
    executable: string,
    private readonly root: string,
    private readonly env: Variables,
    private readonly observes: boolean,
  ) {
    this.child = spawn(executable, [observes ? "observe" : "plain"], { cwd: root, env, detached: true });
    this.child.on("error", (error) => this.ended(error.message));
    // Without a descriptor to spare there are no streams, and `error` follows.
    this.child.stdout?.on("data", (chunk: Buffer) => this.receive(chunk));
    this.child.stderr?.on("data", (chunk: Buffer) => {
      this.complaint += chunk;
    });
    // It may stay on for a server that a command has left, but closes its streams.
    this.child.stdout?.on("close", () => setImmediate(() => this.ended(this.complaint.trim())));
    this.child.stdin?.on("error", () => {});
    this.child.unref();
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  run(command: LaunchRequest): Promise<Exit> {
    const { argv, env, cwd } = command;
    const directory = cwd ? `${this.root}/${cwd}` : this.root;
    const program = programOf(command, directory, this.env);
    if (!this.alive) return Promise.resolve(STOPPED);
    if (program === undefined) return Promise.resolve(startFailure(command, constants.errno.ENOENT));
    let fields = `${argv.length}\0${program}\0${directory}\0${argv.join("\0")}\0`;
    for (const name in env) fields += `${name}=${env[name]}\0`;
    return new Promise((resolve, reject) => {
      this.running = { command, stdout: new Capture(), stderr: new Capture(), resolve, reject };
      this.child.stdin?.write(Buffer.byteLength(fields).toString(16).padStart(LENGTH_DIGITS, "0") + fields);
    });
  }

  stop(): void {
    this.alive = false;
    this.child.stdin?.destroy();
  }

  private receive(chunk: Buffer): void {
    this.unparsed.push(chunk);
    this.awaited -= chunk.length;
    if (this.awaited > 0) return;
    let bytes = this.unparsed.length === 1 ? chunk : Buffer.concat(this.unparsed);
    for (;;) {
      const length = bytes.length < HEADER_LENGTH ? 0 : Number.parseInt(bytes.toString("latin1", 1, HEADER_LENGTH), 16);
      this.awaited = HEADER_LENGTH + length - bytes.length;
      if (this.awaited > 0) break;
      this.take(String.fromCharCode(bytes[0]), bytes.subarray(HEADER_LENGTH, HEADER_LENGTH + length));
      bytes = bytes.subarray(HEADER_LENGTH + length);
    }
    this.unparsed = bytes.length > 0 ? [bytes] : [];
  }

  private take(kind: string, payload: Buffer): void {
    const { running } = this;
    if (kind !== "x") {
      running?.[kind === "o" ? "stdout" : "stderr"].add(payload);
      return;
    }
    this.running = undefined;
    try {
      running?.resolve(this.exitOf(running, payload.toString()));
    } catch (error) {
      running?.reject(error);
    }
  }

  private exitOf({ command, stdout, stderr }: Running, text: string): Exit {
    const [summary, obstacle] = text.split("\0", 2);
    const [status, errno, microseconds, mustRestart] = summary.split(" ").map(Number);
    const records = text.slice(summary.length + obstacle.length + 2);
    const sight = mustRestart ? { obstacle } : { records, obstacle: obstacle || undefined };
    const exit = errno ? startFailure(command, errno) : { status, stdout: stdout.text(), stderr: stderr.text() };
    return { ...exit, runningMs: microseconds / 1000, sight: this.observes ? sight : undefined };
  }

  private ended(cause: string): void {
    const { running } = this;
    this.running = undefined;
    if (cause && this.alive) running?.reject(cannotLaunch(cause));
    else running?.resolve({ ...STOPPED, stdout: running.stdout.text(), stderr: running.stderr.text() });
    this.stop();
    this.child.stderr?.destroy();
  }
}
