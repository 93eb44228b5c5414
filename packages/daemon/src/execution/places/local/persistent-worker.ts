// Tools that stay running, and are sent the actions that name them.

import { mkdtempSync, rmSync } from "node:fs";
import { TransientUserError } from "@bk/diagnostics";
import { shellQuote } from "@bk/protocol/text.ts";
import type { CommandJob, JobExit, Launching, WorkerSpec } from "../threads/messages.ts";
import { type Exit, type LaunchRequest, STOPPED, Stopper } from "./launcher.ts";
import type { Launchers } from "./launcher-pool.ts";
import { Slots } from "./slots.ts";
import type { WorkerClient } from "./worker-client.ts";

const START_TIMEOUT_MS = 60_000;
const MAX_IDLE_WORKERS = 4;

/** One process of a worker. */
interface Instance {
  readonly stopper: Stopper;
  readonly exited: Promise<Exit>;
  readonly ready: Promise<WorkerClient | undefined>;
  readonly requests: Set<Stopper>;
}

export class PersistentWorkers {
  /** The one that was used last comes last. */
  private readonly byId = new Map<string, PersistentWorker>();

  constructor(private readonly launchers: Launchers) {}

  get(spec: WorkerSpec): PersistentWorker {
    const worker = this.byId.get(spec.id) ?? new PersistentWorker(spec, this.launchers);
    clearTimeout(worker.expiry);
    worker.expiry = undefined;
    this.byId.delete(spec.id);
    this.byId.set(spec.id, worker);
    return worker;
  }

  /** Call it when no job is running. Of the workers that may stay, the latest for each command line does. */
  rest(): void {
    const staying = new Set<string>();
    for (const worker of [...this.byId.values()].reverse()) {
      const { argv, idleSeconds } = worker.spec;
      const command = JSON.stringify(argv);
      if (idleSeconds === 0 || staying.has(command) || staying.size === MAX_IDLE_WORKERS) this.end(worker);
      else {
        staying.add(command);
        worker.expiry ??= setTimeout(() => this.end(worker), idleSeconds * 1000).unref();
      }
    }
  }

  stop(): void {
    for (const worker of this.byId.values()) this.end(worker);
  }

  private end(worker: PersistentWorker): void {
    clearTimeout(worker.expiry);
    worker.stop();
    this.byId.delete(worker.spec.id);
  }
}

class PersistentWorker {
  readonly slots = new Slots();
  expiry: NodeJS.Timeout | undefined;
  private instance: Instance | undefined;

  constructor(
    readonly spec: WorkerSpec,
    private readonly launchers: Launchers,
  ) {}

  async run(job: CommandJob, command: LaunchRequest, stopper: Stopper): Promise<JobExit> {
    if (!this.instance || this.instance.stopper.stopped) this.instance = this.start(job);
    const { instance } = this;
    instance.requests.add(stopper);
    // The protocol cannot take a request back, so the process ends as soon as none of its requests is wanted.
    const stopIfUnwanted = (): void => {
      const { requests } = instance;
      if (requests.size > 0 && [...requests].every(({ stopped }) => stopped)) instance.stopper.stop();
    };
    stopper.onStop = stopIfUnwanted;
    try {
      const client = await instance.ready;
      if (!client) throw new Error("it did not listen on WORKER_SOCKET");
      const { status = 0, stderr = "", timedOutAfter } = await client.execute(command, job.timeoutSeconds);
      return { status, stdout: "", stderr, timedOut: timedOutAfter !== undefined };
    } catch (error) {
      instance.stopper.stop();
      const { stdout, stderr } = await instance.exited;
      if (stopper.stopped) return STOPPED;
      const detail = `Worker: ${this.spec.argv.map(shellQuote).join(" ")}\n${stdout}${stderr}`;
      throw new TransientUserError(`its worker failed: ${error instanceof Error ? error.message : error}`, { detail });
    } finally {
      instance.requests.delete(stopper);
      stopIfUnwanted();
    }
  }

  stop(): void {
    this.instance?.stopper.stop();
  }

  private start(launching: Launching): Instance {
    // Not under TMPDIR: a socket's path must be short.
    const folder = mkdtempSync("/tmp/bk-worker-");
    const socket = `${folder}/socket`;
    const { argv, env, streaming } = this.spec;
    const stopper = new Stopper();
    const client = import("./worker-client.ts").then(({ WorkerClient }) => new WorkerClient(socket, streaming));
    const exited = this.launchers
      .run({ argv, env: { ...env, WORKER_SOCKET: socket } }, launching, stopper)
      .catch((error: unknown) => ({ ...STOPPED, stderr: String(error) }))
      .finally(async () => {
        stopper.stop();
        rmSync(folder, { recursive: true, force: true });
        (await client).close();
      });
    const connected = client.then(async (each) => ((await each.connect(START_TIMEOUT_MS)) ? each : undefined));
    return { stopper, exited, ready: Promise.race([connected, exited.then(() => undefined)]), requests: new Set() };
  }
}
