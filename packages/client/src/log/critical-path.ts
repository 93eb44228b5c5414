// Finds the chain of work that no number of cores would have made shorter.

import { type ActionData, describeAnalysis, describeOwner, ExecutionKind } from "@bk/protocol";
import { type Step, workOf } from "./steps.ts";

export interface PathEntry {
  readonly kind: "file-watcher-wait" | "load" | "analysis" | "action" | "materialization" | "waiting";
  /** The step's. */
  readonly id?: number;
  readonly name?: string;
  readonly action?: ActionData["name"] & { readonly executionKind: string };
  readonly start: number;
  readonly end: number;
}

interface Link extends PathEntry {
  readonly target: string;
  readonly previous: Link | undefined;
  readonly totalMs: number;
}

/** Shorter gaps are left out. */
const MIN_WAIT_MS = 1;
const EXECUTION_KINDS = new Map<number, string>(Object.entries(ExecutionKind).map(([name, kind]) => [kind, name]));

export class CriticalPath {
  private readonly links = new Map<number, Link>();
  private readonly analyses = new Map<string, PathEntry>();
  private readonly loads = new Map<string, PathEntry>();
  private longest: Link | undefined;
  private sync: PathEntry | undefined;
  private materialization: PathEntry | undefined;
  private end = 0;

  add(step: Step): void {
    const { id, start, end, began, ended } = step;
    this.end = Math.max(this.end, end);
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
    if (path) this.materialization = { kind: "materialization", id, name: path, start, end };
    const action = ended?.ActionExecution;
    if (!action) return;
    const work = workOf(step);
    const previous = action.after === undefined ? undefined : this.links.get(action.after);
    const link: Link = {
      kind: "action",
      id,
      name: describeOwner(action.key.owner, true),
      target: describeOwner(action.key.owner, false),
      action: { ...action.name, executionKind: EXECUTION_KINDS.get(action.execution_kind) ?? "other" },
      start: work.start,
      end: work.end,
      previous,
      totalMs: work.end - work.start + (previous?.totalMs ?? 0),
    };
    this.links.set(id, link);
    if (link.totalMs >= (this.longest?.totalMs ?? 0)) this.longest = link;
  }

  /** From the start of the command to its end, with `waiting` wherever the chain stood still. */
  entries(): PathEntry[] {
    const chain: Link[] = [];
    for (let link = this.longest; link; link = link.previous) chain.push(link);
    const target = chain.reverse()[0]?.target;
    const analysis = target ? this.analyses.get(target) : slowest(this.analyses);
    const name = target ?? analysis?.name;
    const load = name ? this.loads.get(name.replace(/:[^:]*$/, "")) : slowest(this.loads);
    const entries: PathEntry[] = [];
    let time = 0;
    const waitUntil = (end: number): void => {
      if (end - time >= MIN_WAIT_MS) entries.push({ kind: "waiting", start: time, end });
    };
    for (const entry of [this.sync, load, analysis, ...chain, this.materialization]) {
      if (!entry || (entry.kind === "materialization" && entry.start < time)) continue;
      waitUntil(entry.start);
      entries.push(entry);
      time = Math.max(time, entry.end);
    }
    waitUntil(this.end);
    return entries;
  }
}

function slowest(entries: ReadonlyMap<string, PathEntry>): PathEntry | undefined {
  return [...entries.values()].sort((a, b) => b.end - b.start - (a.end - a.start))[0];
}
