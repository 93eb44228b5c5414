// The graph's side of the worker threads: one thread drives every running job, and the others move files.
//
// A thread takes 50 to 100 ms to start, which a small build would notice. So the first starts beside loading, and each
// command moves its first few files itself.

import { availableParallelism } from "node:os";
import { MessageChannel, type MessagePort } from "node:worker_threads";
import { distPath } from "@bk/protocol/installation.ts";
import type { Piscina } from "piscina";
import type { Ctx } from "../../../events/invocation.ts";
import type { Content } from "../../../files/content.ts";
import { CancelledError } from "../../../graph/index.ts";
import type { Store } from "../../../store/store.ts";
import { costOf, performDiskTasks } from "./disk-tasks.ts";
import {
  Batcher,
  type DiskResult,
  type DiskTask,
  fromFailure,
  type Integrity,
  type Job,
  type JobResult,
  type Order,
  type Original,
  type PoolTask,
  type WorkerReport,
  type WorkerSetup,
} from "./messages.ts";

const MAX_DISK_THREADS = 4;
const IDLE_THREAD_MS = 10 * 60 * 1000;
/** A batch closes at about this much work, counted in small files, so that large tasks spread over the threads. */
const BATCH_COST = 256;
/** This much work takes about as long as starting a thread. */
const ALLOWANCE = 256;

export interface JobListener {
  started(time: number): void;
  ended(time: number): void;
  warn(message: string): void;
  /** Of a download. */
  received(bytes: number, total: number | undefined): void;
}

interface Waiter<Value> {
  resolve(value: Value): void;
  reject(error: unknown): void;
}

interface QueuedTask extends Waiter<unknown> {
  readonly task: DiskTask;
}

export class Pool {
  private threads: Promise<Piscina<PoolTask, DiskResult[]>> | undefined;
  private runner: { readonly port: MessagePort; readonly stopped: Promise<void> } | undefined;
  private readonly jobs = new Map<number, Waiter<JobResult> & { readonly listener: JobListener; readonly ctx: Ctx }>();
  private readonly releases = new Map<number, (ctx: Ctx | undefined) => void>();
  private lastJobId = 0;
  private lastInherited: string | undefined;
  private hasWorked = false;
  /** How much more work on files the graph's thread may do in this command. */
  private allowance = ALLOWANCE;
  private readonly orders = new Batcher<Order>((orders) => this.connect().postMessage(orders));
  private readonly diskTasks = new Batcher<QueuedTask>((queued) => this.dispatch(queued));

  constructor(
    private readonly setup: WorkerSetup,
    private readonly store: Store,
  ) {}

  /** After a cancellation it settles only when the job's processes are gone. */
  async run(job: Job, ctx: Ctx, listener: JobListener): Promise<JobResult> {
    const id = ++this.lastJobId;
    let isCancelled = false;
    this.hasWorked = true;
    this.send(id, job);
    const stopListening = ctx.onCancel(() => {
      isCancelled = true;
      this.orders.add({ type: "cancel", id });
    });
    try {
      return await new Promise((resolve, reject) => this.jobs.set(id, { resolve, reject, listener, ctx }));
    } finally {
      this.jobs.delete(id);
      stopListening();
      if (isCancelled) ctx.signal.throwIfAborted();
    }
  }

  /** Frees the slots of the job that runs in the launcher with this pid, and says whose job that is. */
  releaseSlots(launcher: number): Promise<Ctx | undefined> {
    const id = ++this.lastJobId;
    this.orders.add({ type: "release", id, launcher });
    return new Promise<Ctx | undefined>((resolve) => this.releases.set(id, resolve)).finally(() =>
      this.releases.delete(id),
    );
  }

  /** Ends the persistent workers and removes scratch files. Call it when no job is running. */
  rest(): void {
    if (this.hasWorked) this.orders.add({ type: "rest" });
    this.hasWorked = false;
    this.allowance = ALLOWANCE;
  }

  /** Starts the thread that drives jobs, ahead of the first. */
  expectJobs(): void {
    this.connect();
  }

  sendOrdersNow(): void {
    this.orders.flush();
  }

  capture(path: string): Promise<Content | undefined> {
    return this.perform({ kind: "capture", path });
  }

  /** False if the store lacks a file. */
  restore(path: string, content: Content): Promise<boolean> {
    return this.perform({ kind: "restore", path, content });
  }

  /** Stores the files that the store lacks. False if the original is no longer what it was. */
  ingest(original: Original): Promise<boolean> {
    return this.perform({ kind: "ingest", ...original });
  }

  verify(original: Original): Promise<Integrity> {
    return this.perform({ kind: "verify", ...original });
  }

  async close(): Promise<void> {
    this.runner?.port.close();
    await this.runner?.stopped;
    await (await this.threads)?.destroy();
  }

  private send(id: number, job: Job): void {
    this.connect();
    const isRepeated = job.inherited === this.lastInherited;
    this.lastInherited = job.inherited;
    const order = { type: "run", id, job: isRepeated ? { ...job, inherited: "" } : job } as const;
    if (job.kind === "command" && this.jobs.size < job.limit) this.orders.addAtOnce(order);
    else this.orders.add(order);
  }

  private start(): Promise<Piscina<PoolTask, DiskResult[]>> {
    this.threads ??= import("piscina").then(({ Piscina }) =>
      new Piscina({
        filename: distPath("action.worker.cjs"),
        minThreads: 0,
        maxThreads: 1 + Math.min(MAX_DISK_THREADS, Math.ceil(availableParallelism() / 2)),
        idleTimeout: IDLE_THREAD_MS,
        // Waiting on an atomic would stop a thread's own event loop, and with it the store's timers.
        atomics: "disabled",
        recordTiming: false,
        // A launcher's named pipes are closed by their sockets. A thread that ends would close the numbers again, whoever has them.
        trackUnmanagedFds: false,
      }).on("error", (error) => this.abandonJobs(error)),
    );
    return this.threads;
  }

  /** The runner is one long task with a channel of its own: a task for each action would cost more than the action. */
  private connect(): MessagePort {
    if (this.runner) return this.runner.port;
    const { port1, port2 } = new MessageChannel();
    port1.on("message", (reports: WorkerReport[]) => {
      for (const report of reports) this.receive(report);
    });
    const stopped = this.start()
      .then((threads) => threads.run({ setup: this.setup, port: port2 }, { transferList: [port2] }))
      .then(
        () => new CancelledError(),
        (error: unknown) => error,
      )
      .then((reason) => {
        this.runner = undefined;
        this.lastInherited = undefined;
        this.abandonJobs(reason);
      });
    this.runner = { port: port1, stopped };
    return port1;
  }

  private receive(report: WorkerReport): void {
    const job = this.jobs.get(report.id);
    if (report.type === "started") job?.listener.started(report.time);
    else if (report.type === "released") this.releases.get(report.id)?.(this.jobs.get(report.job ?? 0)?.ctx);
    else if (report.type === "warning") job?.listener.warn(report.message);
    else if (report.type === "received") job?.listener.received(report.bytes, report.total);
    else if (report.type === "failed") job?.reject(fromFailure(report.failure));
    else {
      job?.listener.ended(report.time);
      job?.resolve(report.result);
    }
  }

  private abandonJobs(reason: unknown): void {
    for (const job of this.jobs.values()) job.reject(reason);
    for (const resolve of this.releases.values()) resolve(undefined);
  }

  private perform<Value>(task: DiskTask): Promise<Value> {
    return new Promise((resolve, reject) => this.diskTasks.add({ task, resolve, reject }));
  }

  private dispatch(queued: readonly QueuedTask[]): void {
    let start = 0;
    let cost = 0;
    for (const [index, { task }] of queued.entries()) {
      cost += costOf(this.setup, task, this.allowance) ?? BATCH_COST;
      if (cost < BATCH_COST && index < queued.length - 1) continue;
      const isAllowed = cost < this.allowance;
      this.allowance = isAllowed ? this.allowance - cost : 0;
      void this.runBatch(queued.slice(start, index + 1), (batch) =>
        isAllowed ? performDiskTasks(this.store, this.setup, batch) : this.performInThread(batch),
      );
      start = index + 1;
      cost = 0;
    }
  }

  private async performInThread(batch: DiskTask[]): Promise<DiskResult[]> {
    this.store.database.announceUse();
    this.store.flush();
    return (await this.start()).run({ setup: this.setup, batch });
  }

  private async runBatch(
    queued: readonly QueuedTask[],
    perform: (batch: DiskTask[]) => Promise<DiskResult[]>,
  ): Promise<void> {
    try {
      const results = await perform(queued.map(({ task }) => task));
      for (const [index, result] of results.entries()) {
        if ("failure" in result) queued[index].reject(fromFailure(result.failure));
        else queued[index].resolve(result.value);
      }
    } catch (error) {
      for (const { reject } of queued) reject(error);
    }
  }
}
