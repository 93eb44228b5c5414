// Leads from a command's key to its past runs, and finds the one whose other reads are unchanged.
//
// Two sources say what a run read. Observation adds what the key lacks. A dep file takes away the tagged inputs that
// were not used, so such a run is also listed under a key that has only the names of those.

import type { RunAction } from "../../analysis/action.ts";
import { digestOf } from "../../files/digest.ts";
import type { Table } from "../../store/store.ts";
import type { Attempt } from "../actions/attempt.ts";
import { describeAction } from "../actions/failure.ts";
import { workingCopyOf } from "../places/working-copy/artifact.ts";
import { DepFiles, type Evidence, type Usage } from "./dep-files/dep-files.ts";
import { actionKey, type Keyed } from "./key.ts";
import type { Reads } from "./reads/read-sets.ts";

/** Enough to switch between a few branches, or toolchains. */
const REMEMBERED_RUNS = 4;
/** Released versions wrote their runs under this name, so it stays although not every run has dep files. */
const TABLE = "dep-files-2";

export interface RecordedRun extends Partial<Usage> {
  /** Its result's key in the action cache. */
  readonly key: string;
  /** Absent if it was not observed. */
  readonly reads?: Reads;
  /** Why not, if bk tried. */
  readonly obstacle?: string;
  /** Whether it started from the state that an earlier run left. */
  readonly usedState?: true;
}

export class RecordedRuns {
  /** The run that was last found or described. */
  current: RecordedRun | undefined;
  private readonly table: Table;
  private knownDepFiles: DepFiles | undefined;

  constructor(
    private readonly attempt: Attempt<RunAction>,
    private readonly keyed: Keyed,
    private readonly isObserved: boolean,
  ) {
    this.table = attempt.services.store.table(TABLE);
  }

  /** Offers the result of each run that holds to `take`, until that accepts one. */
  async find<Result>(take: (key: string, byDepFiles?: true) => Result | undefined): Promise<Result | undefined> {
    if (this.attempt.ignoresCache) return undefined;
    return (
      (await this.findAmong(this.exactRuns(), take)) ??
      (this.depFiles && (await this.findAmong(this.list(this.depFiles.key), take, true)))
    );
  }

  /** For a test that has failed: whatever pass would be reused now was a flaky one. */
  async forgetResults(): Promise<void> {
    await this.findAmong(this.exactRuns(), (key) => void this.attempt.services.cache.forget(key));
  }

  /** Describes a run that has just succeeded. */
  async describe(
    evidence: Evidence,
    { reads, obstacle, usedState }: Pick<RecordedRun, "reads" | "obstacle" | "usedState"> = {},
  ): Promise<RecordedRun> {
    const usage = await this.depFiles?.inspect(evidence);
    // The command's own key must not lead to a result that depends on more.
    const key = usage?.undeclared.length
      ? digestOf(this.keyed.key + usage.fingerprint)
      : resultKey(this.keyed.key, reads);
    return this.adopt({ ...usage, key, reads, obstacle, usedState });
  }

  /** Takes a run for the action's present one, which `bk log why` compares with the next. */
  adopt(run: RecordedRun): RecordedRun {
    const { attempt, keyed } = this;
    const undeclared = run.undeclared?.length ? this.depFiles?.undeclared : undefined;
    const parts = undeclared ? { ...keyed.parts, inputs: keyed.parts.inputs.concat(undeclared) } : keyed.parts;
    attempt.keyed = { parts, key: resultKey(undeclared ? actionKey(parts) : keyed.key, run.reads), reads: run.reads };
    const programs = keyed.parts.tools.map(([name]) => name).filter((name) => name.indexOf("/") > 0);
    attempt.services.undeclaredReads.note(attempt.action.key.owner, run.reads, programs.concat(run.undeclared ?? []));
    this.current = run;
    return run;
  }

  remember(run: RecordedRun): void {
    if (this.listsRuns) this.prepend(this.keyed.key, run);
    if (run.used && this.depFiles) this.prepend(this.depFiles.key, run);
  }

  private get depFiles(): DepFiles | undefined {
    if (this.attempt.action.options.hasDepFiles) this.knownDepFiles ??= new DepFiles(this.attempt, this.keyed.parts);
    return this.knownDepFiles;
  }

  /** Whether one key can have several runs, which differ in what they read. If not, it leads straight to its result. */
  private get listsRuns(): boolean {
    const { keepsState, variablesOutput } = this.attempt.action.options;
    return (
      this.isObserved ||
      keepsState === true ||
      variablesOutput !== undefined ||
      workingCopyOf(this.attempt) !== undefined
    );
  }

  private exactRuns(): RecordedRun[] {
    return this.listsRuns ? this.list(this.keyed.key) : [{ key: this.keyed.key }];
  }

  private async findAmong<Result>(
    runs: readonly RecordedRun[],
    take: (key: string, byDepFiles?: true) => Result | undefined,
    byDepFiles?: true,
  ): Promise<Result | undefined> {
    const { ctx, action, services } = this.attempt;
    for (const run of runs) {
      if ((byDepFiles || run.undeclared?.length) && !(await this.depFiles?.holds(run as Usage))) continue;
      if (run.reads && !(await readsHold(this.attempt, run.reads))) continue;
      const result = take(run.key, byDepFiles);
      if (result === undefined) continue;
      if (run.obstacle) services.observer.explainOnce(ctx.session, describeAction(action), run.obstacle);
      this.adopt(run);
      return result;
    }
    return undefined;
  }

  private list(key: string): RecordedRun[] {
    return JSON.parse(this.table.get(key) ?? "[]");
  }

  private prepend(key: string, run: RecordedRun): void {
    const others = this.list(key).filter(
      (other) => other.fingerprint !== run.fingerprint || `${other.reads}` !== `${run.reads}`,
    );
    this.table.set(key, JSON.stringify([run, ...others].slice(0, REMEMBERED_RUNS)));
  }
}

/** The action comes to depend on all that the facts are about. */
export function readsHold(attempt: Attempt, reads: Reads): Promise<boolean> {
  const { ctx, services } = attempt;
  const copy = workingCopyOf(attempt);
  if (!copy) return services.readSets.hold(ctx, reads);
  return services.workingCopies().then((copies) => services.readSets.hold(ctx, reads, copies.view(attempt, copy)));
}

export function resultKey(key: string, reads: Reads | undefined): string {
  return reads ? digestOf(`${key} ${reads}`) : key;
}
