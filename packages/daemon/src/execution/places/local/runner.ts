// Queues and runs jobs in a worker thread, so that the next one starts without waiting for the graph's thread.
//
// A command comes from `threads/pool.ts`, waits for its `slots.ts`, and is started from `launcher-pool.ts`.

import { once } from "node:events";
import { writeFileSync } from "node:fs";
import type { MessagePort } from "node:worker_threads";
import { clearOutput, findOutput, makeParents } from "../../disk/output-paths.ts";
import {
  Batcher,
  type CommandJob,
  type DownloadJob,
  type Job,
  type JobExit,
  type Order,
  toFailure,
  type WorkerReport,
  type WorkerSetup,
} from "../threads/messages.ts";
import { type LaunchRequest, STOPPED, Stopper } from "./launcher.ts";
import { Launchers } from "./launcher-pool.ts";
import { PersistentWorkers } from "./persistent-worker.ts";
import { Slots } from "./slots.ts";

/** As `launcher/observer.c` words it. */
const INTERRUPTED = "a signal interrupted one of its calls";
const MAX_DOWNLOADS = 16;
const MAX_TIMER_MS = 2 ** 31 - 1;

interface TimedExit {
  readonly exit: JobExit;
  readonly endedAt: number;
}

function timed(exit: JobExit): TimedExit {
  return { exit, endedAt: performance.now() };
}

export class Runner {
  private readonly commandSlots = new Slots();
  private readonly downloadSlots = new Slots();
  private readonly launchers: Launchers;
  private readonly stoppers = new Map<number, Stopper>();
  /** The jobs that have run a bk, which reads through this daemon, unseen. */
  private readonly hosts = new WeakSet<Stopper>();
  private readonly workers: PersistentWorkers;
  private lastInherited = "";
  private readonly reports = new Batcher<WorkerReport>((reports) => this.port.postMessage(reports));

  constructor(
    private readonly setup: WorkerSetup,
    private readonly port: MessagePort,
  ) {
    this.launchers = new Launchers(setup);
    this.workers = new PersistentWorkers(this.launchers);
  }

  /** Works until the other end closes the channel. */
  async serve(): Promise<void> {
    this.port.on("message", (orders: Order[]) => {
      for (const order of orders) this.obey(order);
    });
    await once(this.port, "close");
    for (const stopper of this.stoppers.values()) stopper.stop();
    this.workers.stop();
    this.rest();
    this.launchers.close();
  }

  private obey(order: Order): void {
    if (order.type === "run") void this.perform(order.id, order.job);
    else if (order.type === "cancel") this.stoppers.get(order.id)?.stop();
    else if (order.type === "release") this.release(order.id, order.launcher);
    else this.rest();
  }

  private release(id: number, launcher: number): void {
    const user = this.launchers.userOf(launcher);
    if (user) {
      this.commandSlots.release(user);
      this.hosts.add(user);
    }
    this.reports.add({ type: "released", id, job: [...this.stoppers].find(([, stopper]) => stopper === user)?.[0] });
  }

  /**
   * While other commands wait their turn, whatever a result sets free would only join the queue behind them. So results
   * gather for as long as the queue will outlast the work that they make for the graph's thread.
   */
  private report(report: WorkerReport): void {
    const failed = report.type === "failed" || (report.type === "done" && report.result.status !== 0);
    const canWait = report.type === "started" || this.reports.size <= this.commandSlots.backlog;
    if (canWait && !failed) this.reports.addAtLeisure(report);
    else this.reports.add(report);
  }

  private rest(): void {
    this.workers.rest();
    this.launchers.tidy();
  }

  private async perform(id: number, job: Job): Promise<void> {
    job.inherited ||= this.lastInherited;
    this.lastInherited = job.inherited;
    const stopper = new Stopper();
    this.stoppers.set(id, stopper);
    try {
      const { exit, endedAt: time } = (await this.schedule(id, job, stopper)) ?? timed(STOPPED);
      const outputs = exit.status === 0 ? job.outputs.map((path) => findOutput(this.setup, path)) : [];
      const sight = exit.sight && this.hosts.has(stopper) ? { obstacle: "it runs bk" } : exit.sight;
      this.report({ type: "done", id, time, result: { ...exit, sight, outputs } });
    } catch (error) {
      this.report({ type: "failed", id, failure: toFailure(error) });
    } finally {
      this.stoppers.delete(id);
    }
  }

  private schedule(id: number, job: Job, stopper: Stopper): Promise<TimedExit | undefined> {
    if (job.kind === "download") {
      return this.downloadSlots.hold(1, MAX_DOWNLOADS, stopper, () => this.download(id, job, stopper).then(timed));
    }
    const run = (): Promise<TimedExit | undefined> =>
      this.commandSlots.hold(job.weight, job.limit, stopper, () => this.runCommand(id, job, stopper));
    // The worker's own slot comes first, so that its queue does not take up those of other commands.
    return job.worker
      ? this.workers.get(job.worker).slots.hold(1, job.worker.concurrency ?? Infinity, stopper, run)
      : run();
  }

  private async download(id: number, job: DownloadJob, stopper: Stopper): Promise<JobExit> {
    this.report({ type: "started", id, time: performance.now() });
    clearOutput(this.setup, job.outputs[0]);
    const { download } = await import("../../actions/downloads/fetch-url.ts");
    await download(job, this.setup.root, stopper, {
      warn: (message) => this.report({ type: "warning", id, message }),
      received: (bytes, total) => this.report({ type: "received", id, bytes, total }),
    });
    return { status: 0, stdout: "", stderr: "" };
  }

  private async runCommand(id: number, job: CommandJob, stopper: Stopper): Promise<TimedExit> {
    const command = this.prepare(job);
    const startedAt = performance.now();
    this.report({ type: "started", id, time: startedAt });
    let exit = await this.launchInTime(job, command, stopper);
    if (job.runsOnce) return timed(exit);
    // That is a matter of timing, and an unobserved result would stand for as long as its key does.
    const isRetried = exit.sight?.obstacle === INTERRUPTED && !stopper.stopped;
    if (isRetried) exit = await this.launchInTime(job, this.prepare(job), stopper);
    const { sight, runningMs } = exit;
    if (sight && sight.records === undefined && !stopper.stopped) {
      return timed({ ...(await this.launchInTime({ ...job, observes: false }, this.prepare(job), stopper)), sight });
    }
    return runningMs === undefined || isRetried ? timed(exit) : { exit, endedAt: startedAt + runningMs };
  }

  private prepare(job: CommandJob): LaunchRequest {
    for (const path of job.outputs) (job.keepsOutputs ? makeParents : clearOutput)(this.setup, path);
    if (job.metadata) {
      clearOutput(this.setup, job.metadata.path);
      writeFileSync(`${this.setup.root}/${job.metadata.path}`, job.metadata.text);
    }
    return { argv: job.argv, env: { BUCK_BUILD_ID: job.traceId, ...job.env }, cwd: job.cwd, program: job.program };
  }

  private async launchInTime(job: CommandJob, command: LaunchRequest, stopper: Stopper): Promise<JobExit> {
    if (!job.timeoutSeconds) return this.launch(job, command, stopper);
    let timedOut = false;
    const expire = (): void => {
      timedOut = true;
      stopper.stop();
    };
    const timer = setTimeout(expire, Math.min(job.timeoutSeconds * 1000, MAX_TIMER_MS));
    const exit = await this.launch(job, command, stopper).finally(() => clearTimeout(timer));
    return timedOut ? { ...exit, timedOut } : exit;
  }

  private launch(job: CommandJob, command: LaunchRequest, stopper: Stopper): Promise<JobExit> {
    const { sandbox } = job;
    if (sandbox) {
      return import("../sandbox/bubblewrap.ts").then(({ runInSandbox }) =>
        runInSandbox(this.setup, this.launchers, { ...job, sandbox }, stopper),
      );
    }
    const { argv, env } = command;
    if (!job.worker) return this.launchers.run(command, job, stopper);
    const worker = this.workers.get(job.worker);
    return this.launchers.withScratch((scratch) => worker.run(job, { argv, env: { ...scratch, ...env } }, stopper));
  }
}
