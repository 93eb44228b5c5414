// Quick commands that one launcher runs in a row, so that no core waits for this thread between them.

import { BatchOutput } from "./batch-output.ts";
import type { Exit, Launcher } from "./launcher.ts";
import type { Command } from "./script.ts";
import type { Stopper } from "./stopper.ts";

/** A batch that takes longer has met a slow command, and gives back those behind it. */
const PATIENCE_MS = 60;

export interface Member {
  readonly command: Command;
  readonly stopper: Stopper;
  /** Called once, before `ended`. */
  started(time: number): void;
  ended(exit: Exit, time: number): void;
  /** It has not run, and will not run in this batch. */
  giveBack(): void;
}

export class Batch {
  /** Those that have neither ended nor been given back. Once the batch is cut short, the first is the one that runs. */
  private readonly waiting: Member[];
  private lastEndedAt = performance.now();
  private announced: Member | undefined;

  constructor(
    private readonly launcher: Launcher,
    members: readonly Member[],
  ) {
    this.waiting = [...members];
  }

  /** It cuts the batch short, since only then is the answer certain. */
  findRunning(): Member | undefined {
    this.cutShort();
    return this.running;
  }

  /** `commands` are the members' own, with their scratch directories. */
  async run(commands: readonly Command[]): Promise<void> {
    const output = new BatchOutput((exits) => this.end(exits));
    const timer = setTimeout(() => this.cutShort(), PATIENCE_MS);
    for (const member of this.waiting) member.stopper.onStop = () => this.stop(member);
    const status = await this.launcher.runBatch(commands, output);
    clearTimeout(timer);
    if (status !== 0 && this.running) this.end([output.unfinished(status)]);
    this.giveBackFrom(0);
  }

  private get running(): Member | undefined {
    return this.waiting[0];
  }

  /** Nobody reads the clock between them, so commands that are heard of together share the time equally. */
  private end(exits: readonly Exit[]): void {
    const each = (performance.now() - this.lastEndedAt) / exits.length;
    for (const [index, member] of this.waiting.splice(0, exits.length).entries()) {
      member.stopper.onStop = undefined;
      if (member !== this.announced) member.started(this.lastEndedAt);
      this.lastEndedAt += each;
      member.ended(exits[index], this.lastEndedAt);
    }
  }

  private cutShort(): void {
    this.launcher.cutBatchShort();
    this.giveBackFrom(1);
    if (this.running !== this.announced) this.running?.started(this.lastEndedAt);
    this.announced = this.running;
  }

  private stop(member: Member): void {
    if (member === this.findRunning()) this.launcher.stop();
  }

  private giveBackFrom(position: number): void {
    for (const member of this.waiting.splice(position).reverse()) {
      member.stopper.onStop = undefined;
      member.giveBack();
    }
  }
}
