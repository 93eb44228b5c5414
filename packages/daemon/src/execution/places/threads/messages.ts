// What the graph's thread and the worker threads say to each other. Paths are project-relative.

import type { MessagePort } from "node:worker_threads";
import { type Diagnostic, DiagnosticError, EnvironmentError, TransientUserError } from "@bk/diagnostics";
import type { DownloadSource } from "@bk/network/download-source.ts";
import type { Content } from "../../../files/content.ts";
import type { Exit, LaunchRequest } from "../local/launcher.ts";

export interface WorkerSetup {
  readonly root: string;
  readonly outDir: string;
  readonly storeDirectory: string;
}

interface JobBase {
  /** The client's environment, as JSON. It is long, so between the threads it is empty if it repeats the job before. */
  inherited: string;
  readonly outputs: readonly string[];
}

/** What decides which launcher can start a command. */
export interface Launching {
  /** The client's environment, as JSON. */
  inherited: string;
  /** The C launcher. Without it, Node starts the command itself. */
  readonly executable: string | undefined;
  readonly observes: boolean;
  /** It is not started again when observation has failed, since its caller must first undo what it did. */
  readonly runsOnce?: boolean;
}

export interface CommandJob extends JobBase, Launching, LaunchRequest {
  readonly kind: "command";
  /** The trace id of the command that asks. */
  readonly traceId: string;
  /** It takes `weight` of the `limit` slots that `-j` gives. */
  readonly weight: number;
  readonly limit: number;
  readonly keepsOutputs: boolean;
  readonly timeoutSeconds?: number;
  /** A file to write first. */
  readonly metadata?: { readonly path: string; readonly text: string };
  /** If present, `argv` is a request to this persistent worker. */
  readonly worker?: WorkerSpec;
  readonly sandbox?: SandboxSpec;
}

/** A `copy` or a `mount` is of what the project has at that path. */
export type SandboxEntry = { readonly path: string } & (
  | { readonly kind: "copy" | "mount" | "directory" }
  | { readonly kind: "symlink"; readonly target: string }
);

export interface SandboxSpec {
  /** The absolute path of `bwrap`. */
  readonly bubblewrap: string;
  readonly inputs: readonly SandboxEntry[];
  /** All that it gets of the client's environment. */
  readonly variables: Readonly<Record<string, string>>;
  /** Absolute paths that stay visible even if they lie in a directory that the sandbox replaces. */
  readonly tools: readonly string[];
}

export interface WorkerSpec extends LaunchRequest {
  /** Jobs with the same id share a process. */
  readonly id: string;
  /** How long it stays once no command is running. */
  readonly idleSeconds: number;
  readonly concurrency: number | undefined;
  readonly streaming: boolean;
}

export interface DownloadJob extends JobBase, DownloadSource {
  readonly kind: "download";
  /** The client's, from which the paths of certificates in its environment lead. */
  readonly cwd: string;
  readonly sha1: string | undefined;
  readonly sha256: string | undefined;
  readonly sha512: string | undefined;
  readonly sizeBytes: number | undefined;
  readonly executable: boolean;
  readonly isOciRegistry: boolean;
  readonly connectTimeoutMs: number;
  readonly readTimeoutMs: number;
  readonly maxRedirects: number;
}

export type Job = CommandJob | DownloadJob;

/** A small file comes back with the reply, as Latin-1, which spares a trip to another thread. */
export type FoundOutput = { readonly bytes: string; readonly executable: boolean } | "large" | "missing";

export interface JobExit extends Exit {
  readonly timedOut?: boolean;
}

export interface JobResult extends JobExit {
  /** Empty unless the job succeeded. */
  readonly outputs: readonly FoundOutput[];
}

export type Order =
  | { readonly type: "run"; readonly id: number; readonly job: Job }
  | { readonly type: "cancel"; readonly id: number }
  /** Frees the slots of the job that runs in the launcher with this pid. */
  | { readonly type: "release"; readonly id: number; readonly launcher: number }
  | { readonly type: "rest" };

/** Times are on the scale of `performance.now()`, which all threads share. */
export type WorkerReport =
  | { readonly type: "started"; readonly id: number; readonly time: number }
  | { readonly type: "released"; readonly id: number; readonly job: number | undefined }
  | { readonly type: "warning"; readonly id: number; readonly message: string }
  | { readonly type: "received"; readonly id: number; readonly bytes: number; readonly total: number | undefined }
  | { readonly type: "done"; readonly id: number; readonly time: number; readonly result: JobResult }
  | { readonly type: "failed"; readonly id: number; readonly failure: Failure };

/** A copy of `content` that lies at `from`, which may be absolute. */
export interface Original {
  readonly from: string;
  readonly content: Content;
}

export type DiskTask =
  | { readonly kind: "capture"; readonly path: string }
  | { readonly kind: "restore"; readonly path: string; readonly content: Content }
  | ({ readonly kind: "ingest" | "verify" } & Original);

/** `edited` if a file's content is not what it was, and `rearranged` if only names, links or modes are not. */
export type Integrity = "intact" | "rearranged" | "edited";

export type DiskValue = Content | Integrity | boolean | undefined;

export type DiskResult = { readonly value: DiskValue } | { readonly failure: Failure };

export type PoolTask = { readonly setup: WorkerSetup } & (
  | { readonly port: MessagePort }
  | { readonly batch: readonly DiskTask[] }
);

/** An error, in a form that crosses threads. */
export interface Failure {
  readonly blame: "user" | "machine" | "bk";
  readonly diagnostic: Diagnostic;
}

export function toFailure(error: unknown): Failure {
  if (error instanceof DiagnosticError) {
    return { blame: error instanceof EnvironmentError ? "machine" : "user", diagnostic: error.diagnostic };
  }
  if (!(error instanceof Error)) return { blame: "bk", diagnostic: { message: String(error) } };
  if ("syscall" in error) return { blame: "machine", diagnostic: { message: error.message } };
  return { blame: "bk", diagnostic: { message: error.stack ?? error.message } };
}

export function fromFailure({ blame, diagnostic }: Failure): Error {
  if (blame === "bk") return new Error(diagnostic.message);
  return new (blame === "user" ? TransientUserError : EnvironmentError)(diagnostic.message, diagnostic);
}

// Gathers items to send them as one message: waking another thread costs more than most of what it is told.

const LEISURE_MS = 25;

export class Batcher<Item> {
  private items: Item[] = [];
  private isDue = false;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(private readonly send: (items: Item[]) => void) {}

  get size(): number {
    return this.items.length;
  }

  /** It is sent at the end of this turn of the event loop. */
  add(item: Item): void {
    this.items.push(item);
    if (!this.isDue) setImmediate(() => this.flush());
    this.isDue = true;
  }

  /** For when the other thread is waiting: the end of the turn may be a whole slice of the graph's work away. */
  addAtOnce(item: Item): void {
    this.items.push(item);
    this.flush();
  }

  /** For what nobody waits for: it goes with the next batch, or after `LEISURE_MS`. */
  addAtLeisure(item: Item): void {
    this.items.push(item);
    this.timer ??= setTimeout(() => this.flush(), LEISURE_MS);
  }

  flush(): void {
    const { items } = this;
    clearTimeout(this.timer);
    this.timer = undefined;
    this.isDue = false;
    this.items = [];
    if (items.length > 0) this.send(items);
  }
}
