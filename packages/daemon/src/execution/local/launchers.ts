// Keeps launchers between commands, each with a scratch directory that is empty whenever a command starts.

import { mkdirSync, readdirSync } from "node:fs";
import { removePath, unlessAbsent } from "../../files/disk.ts";
import type { ThreadSetup } from "../threads/messages.ts";
import { type Exit, Launcher } from "./launcher.ts";
import { clearOutput } from "./output-paths.ts";
import type { Command } from "./script.ts";
import type { Stopper } from "./stopper.ts";

interface Seat {
  /** Project-relative. */
  readonly scratch: string;
  inherited?: string;
  launcher?: Launcher;
  user?: Stopper;
}

export const STOPPED: Exit = { status: 128 + 9, stdout: "", stderr: "" };

export class Launchers {
  private readonly seats: Seat[] = [];
  private readonly free: Seat[] = [];

  constructor(private readonly setup: ThreadSetup) {}

  /** `inherited` is the environment as JSON. */
  run(command: Command, inherited: string, stopper: Stopper): Promise<Exit> {
    const { argv, env, cwd } = command;
    return this.withSeat((seat) =>
      this.launch(seat, { argv, env: { ...this.scratchVariables(seat, cwd), ...env }, cwd }, inherited, stopper),
    );
  }

  /** For a command that is prepared in an empty directory, whose absolute path `body` gets. */
  withFolder<Result>(body: (folder: string, launch: Launchers["run"]) => Promise<Result>): Promise<Result> {
    return this.withSeat((seat) => body(`${this.setup.root}/${seat.scratch}`, (...args) => this.launch(seat, ...args)));
  }

  /** The stopper of the job that the launcher with this pid is running. */
  userOf(pid: number): Stopper | undefined {
    return this.seats.find(({ launcher }) => launcher?.alive && launcher.pid === pid)?.user;
  }

  /** For a command that a persistent worker runs. */
  withScratch<Result>(body: (variables: Command["env"]) => Promise<Result>): Promise<Result> {
    return this.withSeat((seat) => body(this.scratchVariables(seat)));
  }

  /** Removes what the last commands left in their scratch directories, and in the launchers. */
  tidy(): void {
    for (const { launcher } of this.seats) launcher?.forgetPrograms();
    for (const { scratch } of this.free) {
      try {
        removePath(`${this.setup.root}/${scratch}`);
      } catch {
        // The next command that needs this directory reports the cause.
      }
    }
  }

  close(): void {
    for (const { launcher } of this.seats) launcher?.stop();
  }

  private async launch(seat: Seat, command: Command, inherited: string, stopper: Stopper): Promise<Exit> {
    if (seat.inherited !== inherited || !seat.launcher?.alive) {
      seat.launcher?.stop();
      seat.launcher = await Launcher.start(this.setup.root, JSON.parse(inherited));
      seat.inherited = inherited;
    }
    if (stopper.stopped) return STOPPED;
    const { launcher } = seat;
    stopper.onStop = () => launcher.stop();
    seat.user = stopper;
    const exit = await launcher.run(command);
    seat.user = undefined;
    stopper.onStop = undefined;
    return exit;
  }

  private async withSeat<Result>(body: (seat: Seat) => Promise<Result>): Promise<Result> {
    const seat = this.free.pop() ?? this.addSeat();
    try {
      // Looking at a directory costs a fraction of making and removing one.
      const scratch = `${this.setup.root}/${seat.scratch}`;
      if (unlessAbsent(() => readdirSync(scratch))?.length !== 0) {
        clearOutput(this.setup, seat.scratch);
        mkdirSync(scratch);
      }
      return await body(seat);
    } finally {
      this.free.push(seat);
    }
  }

  private addSeat(): Seat {
    const seat = { scratch: `${this.setup.outDir}/tmp/action-${this.seats.length}` };
    this.seats.push(seat);
    return seat;
  }

  private scratchVariables({ scratch }: Seat, cwd?: string): Command["env"] {
    const absolute = `${this.setup.root}/${scratch}`;
    return { BUCK_SCRATCH_PATH: cwd === undefined ? scratch : absolute, TMPDIR: absolute };
  }
}
