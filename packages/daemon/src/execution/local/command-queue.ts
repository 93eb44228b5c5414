// Gives commands their slots. When many quick ones are waiting, one slot runs several as a batch.

import type { CommandJob, JobExit } from "../threads/messages.ts";
import type { Member } from "./batch.ts";
import { HAS_DASH } from "./launcher.ts";
import type { Launchers } from "./launchers.ts";
import { Pace } from "./pace.ts";
import type { Command } from "./script.ts";
import { Slots } from "./slots.ts";
import type { Stopper } from "./stopper.ts";

export interface TimedExit {
  readonly exit: JobExit;
  readonly endedAt: number;
}

export interface Runnable {
  readonly job: CommandJob;
  readonly stopper: Stopper;
  /** Clears the way for its outputs. */
  prepare(): Command;
  started(time: number): void;
  /** Runs it by itself, once it is prepared. */
  launch(command: Command): Promise<JobExit>;
}

interface Ticket {
  readonly runnable: Runnable;
  hasStarted: boolean;
  resolve(result: TimedExit | undefined): void;
  reject(error: unknown): void;
}

export class CommandQueue {
  private readonly slots = new Slots<Ticket>();
  private readonly pace = new Pace();
  /** For a member of a running batch, the member in whose name the slot is held. */
  private readonly holders = new WeakMap<Stopper, Stopper>();

  constructor(private readonly launchers: Launchers) {}

  get backlog(): number {
    return this.slots.backlog;
  }

  /** Undefined if the job is stopped while it waits. */
  run(runnable: Runnable): Promise<TimedExit | undefined> {
    return new Promise((resolve, reject) => this.enqueue({ runnable, hasStarted: false, resolve, reject }, "last"));
  }

  /** Frees a job's slots, even though it may run on. */
  release(stopper: Stopper): void {
    this.slots.release(this.holders.get(stopper) ?? stopper);
  }

  rest(): void {
    this.pace.forget();
  }

  private enqueue(ticket: Ticket, place: "first" | "last"): void {
    const { job, stopper } = ticket.runnable;
    this.holders.delete(stopper);
    this.slots
      .hold(job.weight, job.limit, stopper, () => this.lead(ticket), { tag: ticket, place })
      .then((result) => result === "batched" || ticket.resolve(result), ticket.reject);
  }

  private async lead(ticket: Ticket): Promise<TimedExit | "batched"> {
    const followers = this.takeFollowers(ticket.runnable.job);
    if (followers.length > 0) return this.runBatch([ticket, ...followers]);
    const { runnable } = ticket;
    const startedAt = performance.now();
    start(ticket, startedAt);
    const exit = await runnable.launch(runnable.prepare());
    // Before the slot is free, or the next command would seem to start before this one had ended.
    const endedAt = performance.now();
    this.pace.note(runnable.job.argv[0], endedAt - startedAt);
    return { exit, endedAt };
  }

  private takeFollowers(leader: CommandJob): Ticket[] {
    const { limit, inherited } = leader;
    // Enough must be left for the other slots.
    const most = Math.min(this.batchSize(leader) - 1, Math.floor(this.slots.backlog / limit));
    const fits = ({ runnable: { job } }: Ticket): boolean =>
      job.limit === limit && job.inherited === inherited && this.batchSize(job) > 1;
    return most > 0 ? this.slots.takeNext(most, fits) : [];
  }

  private batchSize({ argv, weight, timeoutSeconds, sandbox, worker }: CommandJob): number {
    // How other shells order traps and commands has not been tried.
    return HAS_DASH && weight === 1 && !timeoutSeconds && !sandbox && !worker ? this.pace.batchSize(argv[0]) : 1;
  }

  private async runBatch(tickets: readonly Ticket[]): Promise<"batched"> {
    const leader = tickets[0].runnable;
    for (const { runnable } of tickets) this.holders.set(runnable.stopper, leader.stopper);
    const members = tickets.flatMap((ticket) => this.prepareMember(ticket) ?? []);
    await this.launchers.runBatch(members, leader.job.inherited).catch((error: unknown) => {
      for (const { reject } of tickets) reject(error);
    });
    return "batched";
  }

  private prepareMember(ticket: Ticket): Member | undefined {
    const { runnable } = ticket;
    let startedAt = 0;
    try {
      return {
        command: runnable.prepare(),
        stopper: runnable.stopper,
        started: (time) => {
          startedAt = time;
          start(ticket, time);
        },
        ended: (exit, endedAt) => {
          this.pace.note(runnable.job.argv[0], endedAt - startedAt);
          ticket.resolve({ exit, endedAt });
        },
        giveBack: () => (runnable.stopper.stopped ? ticket.resolve(undefined) : this.enqueue(ticket, "first")),
      };
    } catch (error) {
      ticket.reject(error);
      return undefined;
    }
  }
}

/** A batch that is cut short may announce a command which it then gives back. */
function start(ticket: Ticket, time: number): void {
  if (!ticket.hasStarted) ticket.runnable.started(time);
  ticket.hasStarted = true;
}
