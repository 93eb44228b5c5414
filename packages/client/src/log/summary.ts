// What one command did, from its log: the data of `bk log summary --format json`.

import { stripVTControlCharacters } from "node:util";
import { type Diagnostic, renderDiagnostic } from "@bk/diagnostics";
import { ExecutionKind, type TestCaseData, type TestResultData } from "@bk/protocol";
import { CriticalPath, type PathEntry } from "./critical-path.ts";
import type { OpenLog } from "./open-log.ts";
import { executionOf, stateOf, stepsOf } from "./steps.ts";

export interface ReportedProblem {
  readonly message: string;
  /** From the project's root, for an error in a file that bk reads itself. */
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** All that the console showed. */
  readonly text: string;
}

export type TestSummary = Omit<TestResultData, "runs">;

export interface PathStep {
  readonly kind: PathEntry["kind"];
  readonly name?: string;
  readonly category?: string;
  readonly identifier?: string;
  readonly duration_us: number;
}

export interface CommandSummary {
  readonly command: string;
  readonly trace_id: string;
  /** `null` if the command is running, or was cut off. */
  readonly exit_code: number | null;
  readonly duration_us: number;
  readonly packages_loaded: number;
  readonly targets_analysed: number;
  readonly actions: Record<ReturnType<typeof stateOf>, number>;
  readonly commands: { readonly count: number; readonly duration_us: number };
  /** A miss is a command that ran. `hit_rate` is `null` if there was neither. */
  readonly cache: {
    readonly hits: number;
    readonly remote_hits: number;
    readonly misses: number;
    readonly hit_rate: number | null;
  };
  readonly materialized: { readonly files: number; readonly bytes: number };
  readonly peak_memory_bytes: number;
  readonly errors: readonly ReportedProblem[];
  readonly warnings: readonly ReportedProblem[];
  /** A test that is `cached` also counts as a pass. */
  readonly test_counts: Record<TestResultData["status"] | "cached", number>;
  readonly case_counts: Record<TestCaseData["status"], number>;
  /** The names of those among `tests` that failed or timed out, and that were flaky. */
  readonly failures: readonly string[];
  readonly flakes: readonly string[];
  readonly tests: readonly TestSummary[];
  readonly critical_path: readonly PathStep[];
}

export function summarize(log: OpenLog): CommandSummary {
  const path = new CriticalPath();
  const actions = { ran: 0, cached: 0, failed: 0, cancelled: 0, unfinished: 0 };
  const total = { packages: 0, targets: 0, commands: 0, commandMs: 0, remoteHits: 0, memory: 0, ms: 0 };
  const materialized = { files: 0, bytes: 0 };
  const [errors, warnings]: ReportedProblem[][] = [[], []];
  const tests: TestSummary[] = [];
  const steps = stepsOf(log.records(), {
    onInstant: ({ Snapshot: snapshot, Diagnostic: diagnostic, TestResult: result }) => {
      total.memory = Math.max(total.memory, snapshot?.buck2_rss ?? 0);
      if (diagnostic) (diagnostic.severity === "warning" ? warnings : errors).push(problemOf(diagnostic));
      if (result) tests.push(withoutDetails(result));
    },
  });
  for (const step of steps) {
    const { began, ended } = step;
    const execution = executionOf(step);
    path.add(step);
    total.ms = Math.max(total.ms, step.end);
    if (began.Load) total.packages++;
    if (began.Analysis) total.targets++;
    if (began.ActionExecution) actions[stateOf(step)]++;
    if (ended?.ActionExecution?.execution_kind === ExecutionKind.actionCache) total.remoteHits++;
    if (execution) total.commands++;
    if (execution) total.commandMs += execution.end - execution.start;
    if (!ended?.Materialization?.success) continue;
    materialized.files += ended.Materialization.file_count;
    materialized.bytes += ended.Materialization.total_bytes;
  }
  tests.sort((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name)));
  const lookups = actions.cached + total.commands;
  const cached = tests.filter((test) => test.cached).length;
  return {
    command: log.commandLine,
    trace_id: log.header.trace_id,
    exit_code: log.result?.exit_code ?? null,
    duration_us: microseconds(total.ms),
    packages_loaded: total.packages,
    targets_analysed: total.targets,
    actions,
    commands: { count: total.commands, duration_us: microseconds(total.commandMs) },
    cache: {
      hits: actions.cached,
      remote_hits: total.remoteHits,
      misses: total.commands,
      hit_rate: lookups === 0 ? null : actions.cached / lookups,
    },
    materialized,
    peak_memory_bytes: total.memory,
    errors,
    warnings,
    test_counts: { ...countByStatus(tests, { pass: 0, fail: 0, timeout: 0, flaky: 0 }), cached },
    case_counts: countByStatus(
      tests.flatMap(({ cases = [] }) => cases),
      { pass: 0, fail: 0, skip: 0, flaky: 0 },
    ),
    failures: tests.filter(hasFailed).map(({ name }) => name),
    flakes: tests.filter(({ status }) => status === "flaky").map(({ name }) => name),
    tests,
    critical_path: path.entries().map(({ kind, name, action, start, end }) => ({
      kind,
      name,
      category: action?.category,
      identifier: action?.identifier || undefined,
      duration_us: microseconds(end - start),
    })),
  };
}

export function hasFailed({ status }: { readonly status: string }): boolean {
  return status === "fail" || status === "timeout";
}

/** Such as `3 passed, 1 failed`. */
export function describeCounts(counts: Readonly<Record<string, number>>): string {
  const words: Record<string, string> = { pass: "passed", fail: "failed", timeout: "timed out", skip: "skipped" };
  const parts = Object.entries(counts).flatMap(([state, count]) =>
    count > 0 ? `${count} ${words[state] ?? state}` : [],
  );
  return parts.join(", ") || "none";
}

function problemOf(diagnostic: Diagnostic): ReportedProblem {
  const { message, place } = diagnostic;
  const text = stripVTControlCharacters(renderDiagnostic(diagnostic));
  return { message, file: place?.file, line: place?.line, column: place?.column, text };
}

/** What a case that passed has printed would only take memory. */
function withoutDetails({ runs: _, cases, ...test }: TestResultData): TestSummary {
  return { ...test, cases: cases?.map((each) => (each.status === "pass" ? { ...each, output: undefined } : each)) };
}

function countByStatus<Status extends string>(
  items: readonly { readonly status: NoInfer<Status> }[],
  counts: Record<Status, number>,
): Record<Status, number> {
  for (const { status } of items) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

function microseconds(milliseconds: number): number {
  return Math.round(milliseconds * 1000);
}
