// Compiles Starlark files that the cache lacks: here while they are few, and in a second thread once they pile up.
//
// The thread is only given text that the graph has read. It reports no errors: whatever it cannot compile is compiled
// again here, which gives the error.

import { availableParallelism } from "node:os";
import { Worker } from "node:worker_threads";
import { distPath } from "@bk/protocol/installation.ts";
import { type CodeCache, Compilation, type Dialect, type Program } from "@bk/starlark";

/** In characters. Compiling as many takes about as long as starting the thread. */
const BACKLOG_FOR_A_THREAD = 256 * 1024;
/** What the thread has in hand lasts while the graph's thread runs a long module. */
const SENT_AHEAD = 256 * 1024;
const EMPTY_TURN_MS = 0.2;
const IDLE_THREAD_MS = 1000;
const SLICE_MS = 5;
/** Syntax trees die young, and few are larger. */
const YOUNG_GENERATION_MB = 12;

export interface CompileRequest {
  readonly text: string;
  readonly dialect: Dialect;
}

/** The thread says `ready`, and then answers each request in turn. */
export type CompileReply = "ready" | { readonly entry: string | undefined };

interface Job {
  readonly compilation: Compilation;
  resolve(program: Program): void;
  reject(error: unknown): void;
}

export class Compiler {
  private readonly waiting: Job[] = [];
  private backlog = 0;
  private isScheduled = false;
  private thread: CompilerThread | undefined;
  private mayStartThread = availableParallelism() > 1;

  constructor(private readonly cache: CodeCache | undefined) {}

  compile(file: string, text: string, dialect: Dialect): Program | Promise<Program> {
    const compilation = new Compilation(file, text, dialect, this.cache);
    return compilation.fromCache() ?? new Promise((resolve, reject) => this.enqueue({ compilation, resolve, reject }));
  }

  private enqueue(job: Job): void {
    this.waiting.push(job);
    this.backlog += job.compilation.text.length;
    // One long file is compiled no sooner elsewhere.
    if (this.backlog > BACKLOG_FOR_A_THREAD && this.waiting.length > 1 && this.mayStartThread) this.startThread();
    this.feedThread();
    this.schedule();
  }

  private feedThread(): void {
    while (this.waiting.length > 0 && this.thread?.wantsMore) this.thread.send(this.take());
  }

  /**
   * Waiting for a turn of the event loop lets the loads of one file gather, which shows how much work is coming. Beside
   * the thread, it compiles only after a turn in which there was nothing else to do.
   */
  private schedule(): void {
    if (this.isScheduled || this.waiting.length === 0) return;
    this.isScheduled = true;
    const scheduledAt = performance.now();
    setImmediate(() => {
      this.isScheduled = false;
      const now = performance.now();
      if (!this.thread?.isReady) {
        while (this.waiting.length > 0 && performance.now() < now + SLICE_MS) finish(this.take(), undefined);
      } else if (this.waiting.length > 0 && now - scheduledAt < EMPTY_TURN_MS) finish(this.take(), undefined);
      this.schedule();
    });
  }

  private take(): Job {
    const job = this.waiting.shift() as Job;
    this.backlog -= job.compilation.text.length;
    return job;
  }

  private startThread(): void {
    this.mayStartThread = false;
    this.thread = new CompilerThread({
      progressed: () => this.feedThread(),
      ended: (unanswered, hasFailed) => {
        this.thread = undefined;
        this.mayStartThread = !hasFailed;
        for (const job of unanswered) this.enqueue(job);
      },
    });
  }
}

function finish({ compilation, resolve, reject }: Job, entry: string | undefined): void {
  try {
    resolve(entry === undefined ? compilation.compile() : compilation.adopt(entry));
  } catch (error) {
    reject(error);
  }
}

interface ThreadListener {
  progressed(): void;
  ended(unanswered: readonly Job[], hasFailed: boolean): void;
}

/** A plain worker, since loading piscina would take the graph's thread a good part of the time that this one saves. */
class CompilerThread {
  isReady = false;
  private readonly sent: Job[] = [];
  private sentLength = 0;
  private readonly worker = new Worker(distPath("compile.worker.cjs"), {
    resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
  });
  private readonly idleTimer = setTimeout(() => this.endIfIdle(), IDLE_THREAD_MS).unref();

  constructor(private readonly listener: ThreadListener) {
    this.worker.on("message", (reply: CompileReply) => this.receive(reply)).on("error", () => this.end(true));
  }

  get wantsMore(): boolean {
    return this.isReady && this.sentLength < SENT_AHEAD;
  }

  send(job: Job): void {
    const { text, dialect } = job.compilation;
    this.sent.push(job);
    this.sentLength += text.length;
    this.worker.postMessage({ text, dialect } satisfies CompileRequest);
  }

  private receive(reply: CompileReply): void {
    this.idleTimer.refresh();
    if (reply === "ready") this.isReady = true;
    else {
      const job = this.sent.shift() as Job;
      this.sentLength -= job.compilation.text.length;
      finish(job, reply.entry);
    }
    this.listener.progressed();
  }

  private endIfIdle(): void {
    if (this.isReady && this.sent.length === 0) this.end(false);
  }

  private end(hasFailed: boolean): void {
    clearTimeout(this.idleTimer);
    void this.worker.removeAllListeners("message").terminate();
    this.listener.ended(this.sent.splice(0), hasFailed);
  }
}
