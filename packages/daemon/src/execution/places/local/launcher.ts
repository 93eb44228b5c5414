// What the two ways to start a command have in common: the C program of `launcher/`, and Node's own `spawn`.

import { getSystemErrorMap } from "node:util";
import { EnvironmentError } from "@bk/diagnostics";

export type Variables = Readonly<Record<string, string>>;

export interface LaunchRequest {
  readonly argv: readonly string[];
  /** Added to the launcher's environment. */
  readonly env: Variables;
  /** Relative to the project's root. */
  readonly cwd?: string;
  /** The file that `argv[0]` stands for, if PATH has been searched already. */
  readonly program?: string;
}

/** What the launcher saw of a command. */
export type Sight =
  /** In the format of `launcher/paths.c`. */
  | { readonly records: string; readonly obstacle?: string }
  /** It would not have done the same under observation, so the launcher has ended it. */
  | { readonly records?: undefined; readonly obstacle: string };

export interface Exit {
  /** As a shell reports it: 128 + n after signal n. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
  /** Its program could not be started, and `stderr` says why. */
  readonly neverRan?: true;
  /** As the launcher timed it. */
  readonly runningMs?: number;
  readonly sight?: Sight;
}

/** Runs one command at a time. */
export interface Launcher {
  readonly alive: boolean;
  /** The daemon's child from which the running command descends. */
  readonly pid: number | undefined;
  run(command: LaunchRequest): Promise<Exit>;
  /** Ends the running command with all that it started, and the launcher too. */
  stop(): void;
}

export const NOT_FOUND = 127;
export const NOT_EXECUTABLE = 126;
export const STOPPED: Exit = { status: 128 + 9, stdout: "", stderr: "" };

const EXHAUSTED = ["EAGAIN", "EMFILE", "ENFILE", "ENOMEM"];

/** Throws if the machine is at fault, and not the command. */
export function startFailure({ argv }: LaunchRequest, errno: number): Exit {
  const [code, cause] = getSystemErrorMap().get(-Math.abs(errno)) ?? ["", `error ${errno}`];
  if (EXHAUSTED.includes(code)) throw cannotLaunch(cause);
  const status = code === "ENOENT" ? NOT_FOUND : NOT_EXECUTABLE;
  return { status, stdout: "", stderr: `cannot start ${argv[0]}: ${cause}\n`, neverRan: true };
}

export function cannotLaunch(cause: string): Error {
  return new EnvironmentError(`cannot start a command: ${cause}`, {
    remedy: "run fewer at once with `-j`, or raise the limits that `ulimit` shows and run `bk kill`",
  });
}

// How a job is cancelled. An `AbortSignal` for each job would cost more.

export class Stopper {
  stopped = false;
  /** Set by each phase of the job. It is not called for an earlier stop, so look at `stopped` first. */
  onStop: (() => void) | undefined = undefined;

  stop(): void {
    this.stopped = true;
    this.onStop?.();
  }
}

// Keeps the start and the end of what a process prints, in bounded memory.

export const KEPT_BYTES_PER_END = 512 * 1024;

export class Capture {
  private head: Buffer[] = [];
  private headBytes = 0;
  private tail: Buffer[] = [];
  private tailBytes = 0;
  private totalBytes = 0;

  add(chunk: Buffer): void {
    this.totalBytes += chunk.length;
    const room = Math.min(chunk.length, KEPT_BYTES_PER_END - this.headBytes);
    if (room > 0) {
      this.head.push(chunk.subarray(0, room));
      this.headBytes += room;
    }
    if (room === chunk.length) return;
    this.tail.push(chunk.subarray(room));
    this.tailBytes += chunk.length - room;
    if (this.tailBytes > 2 * KEPT_BYTES_PER_END) {
      this.tail = [Buffer.concat(this.tail).subarray(-KEPT_BYTES_PER_END)];
      this.tailBytes = KEPT_BYTES_PER_END;
    }
  }

  text(): string {
    if (this.totalBytes === 0) return "";
    const tail = Buffer.concat(this.tail).subarray(-KEPT_BYTES_PER_END);
    const dropped = this.totalBytes - this.headBytes - tail.length;
    const gap = Buffer.from(dropped > 0 ? `\n… ${dropped} bytes left out …\n` : "");
    return Buffer.concat([...this.head, gap, tail]).toString();
  }
}
