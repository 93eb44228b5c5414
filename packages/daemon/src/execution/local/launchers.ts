// Keeps launchers between commands, each with a scratch directory that is empty whenever a command starts.

import { mkdirSync, readdirSync } from "node:fs";
import { removePath, unlessAbsent } from "../../files/disk.ts";
import type { ThreadSetup } from "../threads/messages.ts";
import { Batch, type Member } from "./batch.ts";
import { type Exit, Launcher } from "./launcher.ts";
import { clearOutput } from "./output-paths.ts";
import type { Command } from "./script.ts";
import type { Stopper } from "./stopper.ts";

interface Seat {
  /** Project-relative. */
  readonly scratch: string;
  inherited?: string;
  launcher?: Launcher;
  user?: () => Stopper | undefined;
  /** How many scratch directories it has had. Each command of a batch has its own. */
  scratches: number;
}

export const STOPPED: Exit = { status: 128 + 9, stdout: "", stderr: "" };

export class Launchers {
  private readonly seats: Seat[] = [];
  private readonly free: Seat[] = [];

  constructor(private readonly setup: ThreadSetup) {}

  /** `inherited` is the environment as JSON. */
  run(command: Command, inherited: string, stopper: Stopper): Promise<Exit> {
    return this.withSeat((seat) => this.launch(seat, this.inScratch(command, seat.scratch), inherited, stopper));
  }

  /** Unless it fails, which is before any has started, each member has ended or been given back when it returns. */
  runBatch(members: readonly Member[], inherited: string): Promise<void> {
    return this.withSeat(async (seat) => {
      const launcher = await this.launcherOf(seat, inherited);
      const wanted = members.filter(({ stopper }) => !stopper.stopped);
      seat.scratches = Math.max(seat.scratches, wanted.length);
      const commands = wanted.map(({ command }, index) => {
        if (index > 0) this.empty(scratchOf(seat, index));
        return this.inScratch(command, scratchOf(seat, index));
      });
      for (const member of members) if (member.stopper.stopped) member.giveBack();
      const batch = new Batch(launcher, wanted);
      seat.user = () => batch.findRunning()?.stopper;
      if (wanted.length > 0) await batch.run(commands);
      seat.user = undefined;
    });
  }

  /** For a command that is prepared in an empty directory, whose absolute path `body` gets. */
  withFolder<Result>(body: (folder: string, launch: Launchers["run"]) => Promise<Result>): Promise<Result> {
    return this.withSeat((seat) => body(`${this.setup.root}/${seat.scratch}`, (...args) => this.launch(seat, ...args)));
  }

  /** The stopper of the job that the launcher with this pid is running. */
  userOf(pid: number): Stopper | undefined {
    return this.seats.find(({ launcher }) => launcher?.alive && launcher.pid === pid)?.user?.();
  }

  /** For a command that a persistent worker runs. */
  withScratch<Result>(body: (variables: Command["env"]) => Promise<Result>): Promise<Result> {
    return this.withSeat((seat) => body(this.scratchVariables(seat.scratch)));
  }

  /** Removes what the last commands left in their scratch directories, and in the launchers. */
  tidy(): void {
    for (const { launcher } of this.seats) launcher?.forgetPrograms();
    for (const seat of this.free) {
      try {
        for (let index = 0; index < seat.scratches; index++) removePath(`${this.setup.root}/${scratchOf(seat, index)}`);
        seat.scratches = 1;
      } catch {
        // The next command that needs this directory reports the cause.
      }
    }
  }

  close(): void {
    for (const { launcher } of this.seats) launcher?.stop();
  }

  private async launcherOf(seat: Seat, inherited: string): Promise<Launcher> {
    if (seat.inherited !== inherited || !seat.launcher?.alive) {
      seat.launcher?.stop();
      seat.launcher = await Launcher.start(this.setup.root, JSON.parse(inherited));
      seat.inherited = inherited;
    }
    return seat.launcher;
  }

  private async launch(seat: Seat, command: Command, inherited: string, stopper: Stopper): Promise<Exit> {
    const launcher = await this.launcherOf(seat, inherited);
    if (stopper.stopped) return STOPPED;
    stopper.onStop = () => launcher.stop();
    seat.user = () => stopper;
    const exit = await launcher.run(command);
    seat.user = undefined;
    stopper.onStop = undefined;
    return exit;
  }

  private async withSeat<Result>(body: (seat: Seat) => Promise<Result>): Promise<Result> {
    const seat = this.free.pop() ?? this.addSeat();
    try {
      this.empty(seat.scratch);
      return await body(seat);
    } finally {
      this.free.push(seat);
    }
  }

  private empty(scratch: string): void {
    const absolute = `${this.setup.root}/${scratch}`;
    // Looking at a directory costs a fraction of making and removing one.
    if (unlessAbsent(() => readdirSync(absolute))?.length === 0) return;
    clearOutput(this.setup, scratch);
    mkdirSync(absolute);
  }

  private inScratch({ argv, env, cwd }: Command, scratch: string): Command {
    return { argv, env: { ...this.scratchVariables(scratch, cwd), ...env }, cwd };
  }

  private addSeat(): Seat {
    const seat = { scratch: `${this.setup.outDir}/tmp/action-${this.seats.length}`, scratches: 1 };
    this.seats.push(seat);
    return seat;
  }

  private scratchVariables(scratch: string, cwd?: string): Command["env"] {
    const absolute = `${this.setup.root}/${scratch}`;
    return { BUCK_SCRATCH_PATH: cwd === undefined ? scratch : absolute, TMPDIR: absolute };
  }
}

function scratchOf({ scratch }: Seat, index: number): string {
  return index === 0 ? scratch : `${scratch}-${index}`;
}
