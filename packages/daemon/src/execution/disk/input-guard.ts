// Keeps one command from reading a generated input that another has changed, as by leaving `__pycache__` in it.
//
// Inputs are looked at before and after each command. One that is found changed becomes contested: from then on the
// commands that read it take turns, and it is repaired between them. A command that may have read the change runs again.

import { type BuildArtifact, wholeArtifact } from "../../analysis/artifact.ts";
import type { Ctx } from "../../events/invocation.ts";
import type { OutputRecords } from "../../store/output-records.ts";
import type { Integrity } from "../places/threads/messages.ts";
import type { Pool } from "../places/threads/pool.ts";
import { type Built, type BuiltInput, flatten } from "./built.ts";
import type { Materializer } from "./materializer.ts";
import { PathLocks } from "./materializer.ts";

/**
 * Looking costs as much as the inputs have files, so it gets this much time, and then this share of it. The commands
 * that are passed over are checked together before their results are cached.
 */
const FIRST_ALLOWANCE_MS = 250;
const SHARE_OF_TIME = 1 / 25;
const MAX_RUNS = 3;

interface Reader {
  readonly inputs: readonly BuiltInput[];
  /** By `InputGuard.clock`. */
  endedAt: number;
  ended?: Promise<unknown>;
}

export interface Guarded<Result> {
  readonly result: Result;
  /** The command is known to have had its generated inputs as they were made. */
  readonly isChecked: boolean;
  /** A generated input whose content was changed while it ran. */
  readonly edited?: string;
}

export class InputGuard {
  private readonly contested = new Set<string>();
  private readonly turns = new PathLocks();
  private readonly repairedAt = new Map<string, number>();
  /** The commands with generated inputs, since this version of the files became live. */
  private readers: Reader[] = [];
  private clock = 0;
  private beganAt = 0;
  private spentMs = 0;

  constructor(
    private readonly materializer: Materializer,
    private readonly outputs: OutputRecords,
    private readonly pool: Pool,
    private readonly current: (artifact: BuildArtifact) => Built,
  ) {}

  begin(): void {
    this.beganAt = performance.now();
    this.spentMs = 0;
    this.repairedAt.clear();
    this.readers = [];
  }

  /** `run` starts the command, whose inputs have been placed. */
  async protect<Result>(ctx: Ctx, inputs: readonly BuiltInput[], run: () => Promise<Result>): Promise<Guarded<Result>> {
    const canLook = this.spentMs < FIRST_ALLOWANCE_MS + SHARE_OF_TIME * (performance.now() - this.beganAt);
    const generated = canLook || this.contested.size > 0 ? this.timed(() => this.generatedAmong(inputs)) : [];
    const contested = (): Built[] => generated.filter(({ path }) => this.contested.has(path));
    if (!canLook && contested().length === 0) return { result: await this.asReader(inputs, run), isChecked: false };
    if (generated.length === 0) return { result: await run(), isChecked: true };
    await this.findChanged(generated);
    for (let runs = 0; ; ) {
      // The command that has run this bk may be the one whose turn it is.
      const mine = ctx.session.nesting ? [] : contested();
      const takeTurn = async (): Promise<Guarded<Result> | undefined> => {
        if (mine.length > 0) {
          await Promise.allSettled(this.readersOf(mine, Infinity).map(({ ended }) => ended));
          await this.repair(ctx, [...(await this.findChanged(mine)).keys()]);
          if (contested().length > mine.length) return undefined;
        }
        const isLast = ++runs === MAX_RUNS || ctx.session.nesting !== undefined;
        return this.asReader(inputs, () => this.runAndLook(ctx, generated, isLast, run));
      };
      const guarded = await this.turns.hold(
        mine.map(({ path }) => path),
        takeTurn,
      );
      if (guarded) return guarded;
    }
  }

  /** Makes a check, for use now, of whether an input has been intact since `time`, from `Date.now()`. */
  checkSince(time: number): (part: Built) => Promise<boolean> {
    const answers = new Map<Built, Promise<boolean>>();
    return (part) => {
      const whole = this.current(wholeArtifact(part.artifact) as BuildArtifact);
      const answer = answers.get(whole) ?? this.integrityOf(whole).then((found) => found === "intact");
      answers.set(whole, answer);
      return answer.then((isIntact) => {
        if (!isIntact) this.contested.add(whole.path);
        return isIntact && (this.repairedAt.get(whole.path) ?? 0) < time;
      });
    };
  }

  /** Undefined if the command has to run again. */
  private async runAndLook<Result>(
    ctx: Ctx,
    generated: readonly Built[],
    isLast: boolean,
    run: () => Promise<Result>,
  ): Promise<Guarded<Result> | undefined> {
    const startedAt = this.clock;
    const result = await run();
    const changed = await this.findChanged(generated);
    if (changed.size === 0) return { result, isChecked: true };
    const damaged = [...changed.keys()];
    if (this.readersOf(damaged, startedAt).length > 1)
      return isLast ? { result, isChecked: true, edited: damaged[0].path } : undefined;
    // It was alone, so the change is its own, and it began with what its key says. An edit may be the user's, though.
    await this.repair(ctx, damaged);
    return { result, isChecked: true, edited: damaged.find((built) => changed.get(built) === "edited")?.path };
  }

  private asReader<Result>(inputs: readonly BuiltInput[], body: () => Promise<Result>): Promise<Result> {
    const reader: Reader = { inputs, endedAt: Infinity };
    this.readers.push(reader);
    const ended = body().finally(() => {
      reader.endedAt = this.clock++;
      reader.ended = undefined;
    });
    reader.ended = ended;
    return ended;
  }

  /** Those that have been running at any time since `time`. */
  private readersOf(artifacts: readonly Built[], time: number): Reader[] {
    return this.readers.filter(
      ({ inputs, endedAt }) =>
        endedAt >= time && this.generatedAmong(inputs).some((built) => artifacts.includes(built)),
    );
  }

  /** Whole artifacts, even where only a part is an input. */
  private generatedAmong(inputs: readonly BuiltInput[]): Built[] {
    const generated = new Set<Built>();
    for (const built of flatten(inputs)) {
      const whole = wholeArtifact(built.artifact);
      if (whole.kind !== "source") generated.add(whole === built.artifact ? built : this.current(whole));
    }
    return [...generated];
  }

  private async findChanged(artifacts: readonly Built[]): Promise<Map<Built, Integrity>> {
    const changed = new Map<Built, Integrity>();
    for (const built of this.timed(() => artifacts.filter((each) => !this.isUntouched(each)))) {
      const began = performance.now();
      const integrity = await this.integrityOf(built);
      this.spentMs += performance.now() - began;
      if (integrity === "intact") continue;
      this.contested.add(built.path);
      changed.set(built, integrity);
    }
    return changed;
  }

  private isUntouched(built: Built): boolean {
    return this.outputs.has(built.path, this.materializer.contentOf(built));
  }

  /** Metadata alone does not decide, since making a hard link to a file changes it too. */
  private async integrityOf(built: Built): Promise<Integrity> {
    if (this.isUntouched(built)) return "intact";
    const integrity = await this.pool.verify({ from: built.path, content: this.materializer.contentOf(built) });
    return integrity === "intact" && !this.outputs.hasSameModes(built.path) ? "rearranged" : integrity;
  }

  private async repair(ctx: Ctx, artifacts: readonly Built[]): Promise<void> {
    for (const built of artifacts) {
      await this.materializer.placeOne(ctx, built);
      this.repairedAt.set(built.path, Date.now());
    }
  }

  private timed<Result>(work: () => Result): Result {
    const began = performance.now();
    const result = work();
    this.spentMs += performance.now() - began;
    return result;
  }
}
