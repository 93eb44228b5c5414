// Keeps launchers between commands, each with a scratch directory that is empty whenever a command starts.

import { mkdirSync, readdirSync } from "node:fs";
import { removePath } from "../../../files/disk.ts";
import { clearOutput } from "../../disk/output-paths.ts";
import type { Launching, WorkerSetup } from "../threads/messages.ts";
import type { Stopper } from "./launcher.ts";
import { type Exit, type Launcher, type LaunchRequest, STOPPED } from "./launcher.ts";
import { NativeLauncher } from "./native-launcher.ts";
import { SpawnLauncher } from "./spawn-launcher.ts";

interface Seat {
  /** Project-relative. */
  readonly scratch: string;
  /** One that does not observe and one that does, each with what it was started for. */
  readonly launchers: ({ readonly launcher: Launcher; readonly launching: Launching } | undefined)[];
  user?: Stopper;
}

export function startLauncher(root: string, { executable, inherited, observes }: Launching): Launcher {
  const env = JSON.parse(inherited);
  return executable ? new NativeLauncher(executable, root, env, observes) : new SpawnLauncher(root, env);
}

export class Launchers {
  private readonly seats: Seat[] = [];
  private readonly free: Seat[] = [];

  constructor(private readonly setup: WorkerSetup) {}

  run(command: LaunchRequest, launching: Launching, stopper: Stopper): Promise<Exit> {
    return this.withSeat((seat) => this.launch(seat, this.inScratch(command, seat.scratch), launching, stopper));
  }

  /** For a command that is prepared in an empty directory, whose absolute path `body` gets. */
  withFolder<Result>(body: (folder: string, launch: Launchers["run"]) => Promise<Result>): Promise<Result> {
    return this.withSeat((seat) => body(`${this.setup.root}/${seat.scratch}`, (...args) => this.launch(seat, ...args)));
  }

  /** The stopper of the job that the launcher with this pid is running. */
  userOf(pid: number): Stopper | undefined {
    return this.seats.find(({ launchers }) => launchers.some((each) => each?.launcher.pid === pid))?.user;
  }

  /** For a command that a persistent worker runs. */
  withScratch<Result>(body: (variables: LaunchRequest["env"]) => Promise<Result>): Promise<Result> {
    return this.withSeat((seat) => body(this.scratchVariables(seat.scratch)));
  }

  /** Removes what the last commands left in their scratch directories. */
  tidy(): void {
    for (const { scratch } of this.free) {
      try {
        removePath(`${this.setup.root}/${scratch}`);
      } catch {
        // The next command that needs this directory reports the cause.
      }
    }
  }

  close(): void {
    for (const { launchers } of this.seats) for (const each of launchers) each?.launcher.stop();
  }

  private launcherOf({ launchers }: Seat, launching: Launching): Launcher {
    const { executable, inherited, observes } = launching;
    const old = launchers[Number(observes)];
    if (old?.launcher.alive && old.launching.inherited === inherited && old.launching.executable === executable) {
      return old.launcher;
    }
    old?.launcher.stop();
    const launcher = startLauncher(this.setup.root, launching);
    launchers[Number(observes)] = { launcher, launching: { executable, inherited, observes } };
    return launcher;
  }

  private async launch(seat: Seat, command: LaunchRequest, launching: Launching, stopper: Stopper): Promise<Exit> {
    if (stopper.stopped) return STOPPED;
    const launcher = this.launcherOf(seat, launching);
    stopper.onStop = () => launcher.stop();
    seat.user = stopper;
    try {
      return await launcher.run(command);
    } finally {
      seat.user = undefined;
      stopper.onStop = undefined;
    }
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
    try {
      // Looking at a directory costs a fraction of making and removing one.
      if (readdirSync(absolute).length === 0) return;
    } catch {
      // It is missing, or the last command has made it unreadable.
    }
    clearOutput(this.setup, scratch);
    mkdirSync(absolute);
  }

  private inScratch({ argv, env, cwd, program }: LaunchRequest, scratch: string): LaunchRequest {
    return { argv, env: { ...this.scratchVariables(scratch, cwd), ...env }, cwd, program };
  }

  private addSeat(): Seat {
    const seat = { scratch: `${this.setup.outDir}/tmp/action-${this.seats.length}`, launchers: [] };
    this.seats.push(seat);
    return seat;
  }

  private scratchVariables(scratch: string, cwd?: string): LaunchRequest["env"] {
    const { root } = this.setup;
    const TMPDIR = `${root}/${scratch}`;
    return cwd ? { BUCK_SCRATCH_PATH: TMPDIR, TMPDIR, PWD: `${root}/${cwd}` } : { BUCK_SCRATCH_PATH: scratch, TMPDIR };
  }
}
