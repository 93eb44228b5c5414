// Finds the chain of work that no number of cores would have made shorter.

import { type ActionData, describeAnalysis, describeOwner, ExecutionKind } from "@bk/protocol";
import { isQueued, type LogStep, type Stage, workOf } from "./steps.ts";

export interface PathEntry {
  readonly kind: "file-watcher-wait" | "load" | "analysis" | "action" | "materialization" | "waiting";
  /** The step's. */
  readonly id?: number;
  /** For `waiting`, the cause. */
  readonly name?: string;
  readonly action?: ActionData["name"] & { readonly executionKind: string };
  readonly start: number;
  readonly end: number;
}

interface Link {
  readonly work: PathEntry;
  /** The whole action, of which `work` may be only the command. */
  readonly start: number;
  readonly end: number;
  /** The stages before `work`. */
  readonly delays: readonly Delay[];
  readonly target: string;
  readonly previous: Link | undefined;
  readonly totalMs: number;
}

interface Delay {
  readonly cause: string;
  readonly start: number;
  readonly end: number;
}

const CAUSES = {
  commands: "for other commands",
  loading: "for other loading and analysis",
  others: "for other work",
  key: "for the action's key and the cache",
  inputs: "for the action's inputs to be on disk",
  slot: "for a free slot",
  server: "for the remote server",
  recording: "for the command's reads and outputs to be hashed and stored",
  end: "for the rest of the command",
};

/** Shorter gaps are left out. */
const MIN_WAIT_MS = 1;
const EXECUTION_KINDS = new Map<number, string>(Object.entries(ExecutionKind).map(([name, kind]) => [kind, name]));

export class CriticalPath {
  private readonly links = new Map<number, Link>();
  private readonly analyses = new Map<string, PathEntry>();
  private readonly loads = new Map<string, PathEntry>();
  private longest: Link | undefined;
  private sync: PathEntry | undefined;
  private blockedUntil = 0;
  /** In the order in which they ended. */
  private readonly materializations: PathEntry[] = [];
  private end = 0;

  add(step: LogStep): void {
    const { id, start, end, began, ended } = step;
    this.end = Math.max(this.end, end);
    if (began.Blocked) this.blockedUntil = end;
    if (began.FileWatcher) this.sync ??= { kind: "file-watcher-wait", id, start, end };
    if (began.Load) {
      const name = began.Load.module_id.replace(/:[^:]*$/, "");
      this.loads.set(name, { kind: "load", id, name, start, end });
    }
    if (began.Analysis) {
      const name = describeAnalysis(began.Analysis);
      if (!this.analyses.has(name)) this.analyses.set(name, { kind: "analysis", id, name, start, end });
    }
    const path = ended?.Materialization?.path;
    if (path) this.materializations.push({ kind: "materialization", id, name: path, start, end });
    const action = ended?.ActionExecution;
    if (!action) return;
    const work = workOf(step);
    const previous = action.after === undefined ? undefined : this.links.get(action.after);
    const link: Link = {
      work: {
        kind: "action",
        id,
        name: describeOwner(action.key.owner, true),
        action: { ...action.name, executionKind: EXECUTION_KINDS.get(action.execution_kind) ?? "other" },
        start: work.start,
        end: work.end,
      },
      start,
      end,
      delays: step.stages.filter((stage) => stage.start < work.start).map(delayOf),
      target: describeOwner(action.key.owner, false),
      previous,
      totalMs: work.end - work.start + (previous?.totalMs ?? 0),
    };
    this.links.set(id, link);
    if (link.totalMs >= (this.longest?.totalMs ?? 0)) this.longest = link;
  }

  /** From the start of the command to its end, with `waiting` and its cause wherever the chain stood still. */
  entries(): PathEntry[] {
    const chain: Link[] = [];
    for (let link = this.longest; link; link = link.previous) chain.push(link);
    const target = chain.reverse()[0]?.target;
    const analysis = target ? this.analyses.get(target) : slowest(this.analyses);
    const name = target ?? analysis?.name;
    const load = name ? this.loads.get(name.replace(/:[^:]*$/, "")) : slowest(this.loads);
    const entries: PathEntry[] = [];
    let time = 0;
    const waitUntil = (end: number, cause: string): void => {
      if (end - time < MIN_WAIT_MS) return;
      entries.push({ kind: "waiting", name: cause, start: time, end });
      time = end;
    };
    const append = (entry: PathEntry | undefined, cause: string): void => {
      if (!entry) return;
      waitUntil(entry.start, cause);
      entries.push(entry);
      time = Math.max(time, entry.end);
    };
    /** The last output to reach the disk by then is the one that was waited for. */
    const placeUntil = (end: number, cause: string): void => {
      const last = lastEndedBy(this.materializations, end);
      if (last && last.end > time) append({ ...last, start: Math.max(last.start, time) }, cause);
      waitUntil(end, cause);
    };
    append(this.sync, this.blockedUntil > 0 ? CAUSES.commands : CAUSES.others);
    waitUntil(this.blockedUntil, CAUSES.commands);
    append(load, CAUSES.loading);
    append(analysis, CAUSES.loading);
    for (const { work, start, end, delays, previous } of chain) {
      waitUntil(start, previous ? CAUSES.others : CAUSES.loading);
      for (const delay of delays) {
        waitUntil(delay.start, CAUSES.key);
        if (delay.cause === CAUSES.inputs) placeUntil(delay.end, delay.cause);
        else waitUntil(delay.end, delay.cause);
      }
      append(work, CAUSES.key);
      waitUntil(end, CAUSES.recording);
    }
    placeUntil(this.end, CAUSES.end);
    return entries;
  }
}

function delayOf(stage: Stage): Delay {
  const { start, end } = stage;
  if (!("Local" in stage.stage)) return { cause: CAUSES.server, start, end };
  if (isQueued(stage)) return { cause: CAUSES.slot, start, end };
  return { cause: "MaterializeInputs" in stage.stage.Local.stage ? CAUSES.inputs : CAUSES.others, start, end };
}

function lastEndedBy(entries: readonly PathEntry[], time: number): PathEntry | undefined {
  let count = 0;
  for (let high = entries.length; count < high; ) {
    const middle = (count + high) >> 1;
    if (entries[middle].end <= time) count = middle + 1;
    else high = middle;
  }
  return entries[count - 1];
}

function slowest(entries: ReadonlyMap<string, PathEntry>): PathEntry | undefined {
  return [...entries.values()].sort((a, b) => b.end - b.start - (a.end - a.start))[0];
}
