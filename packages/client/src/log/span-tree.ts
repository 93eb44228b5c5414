// Writes a log's spans as a tree, for `bk log show --pretty`.

import { type ExecutorStage, formatDuration } from "@bk/protocol";
import type { OpenLog } from "./open-log.ts";
import { nameOf, stateOf, stepsOf } from "./steps.ts";

interface Branch {
  readonly text: string;
  readonly start: number;
  readonly end: number;
  readonly children: Branch[];
}

/** A span comes after its parent, and after those of its siblings that started earlier. */
export function* spanTree(log: OpenLog): Generator<string> {
  const spans = new Map<number, Branch & { readonly parentId: number }>();
  for (const step of stepsOf(log.records())) {
    const { id, parentId, start, end, began, stages } = step;
    const state = stateOf(step);
    const text = (began.Command ? log.commandLine : nameOf(step)) + (state === "ran" ? "" : `: ${state}`);
    const children = stages.map(({ stage, start, end }) => ({ text: describeStage(stage), start, end, children: [] }));
    spans.set(id, { text, start, end, parentId, children });
  }
  const roots: Branch[] = [];
  for (const span of spans.values()) (spans.get(span.parentId)?.children ?? roots).push(span);
  yield `${"start".padStart(8)}${"took".padStart(8)}`;
  yield* linesOf(roots, undefined);
  if (log.result) yield `exit code ${log.result.exit_code}`;
}

function* linesOf(branches: Branch[], indent: string | undefined): Generator<string> {
  branches.sort((a, b) => a.start - b.start);
  for (const [at, { text, start, end, children }] of branches.entries()) {
    const [fork, trunk] = at === branches.length - 1 ? ["└─ ", "   "] : ["├─ ", "│  "];
    const times = [start, end - start].map((time) => formatTime(time).padStart(8)).join("");
    yield `${times}  ${indent === undefined ? "" : indent + fork}${text}`;
    yield* linesOf(children, indent === undefined ? "" : indent + trunk);
  }
}

/** Most spans are too short to show in tenths of a second. */
function formatTime(milliseconds: number): string {
  return milliseconds < 999.5 ? `${Math.round(milliseconds)}ms` : formatDuration(milliseconds);
}

/** `{ Local: { stage: { Execute } } }` is "local execute". */
function describeStage(stage: ExecutorStage): string {
  const [inner] = Object.keys("Local" in stage ? stage.Local.stage : "Re" in stage ? stage.Re.stage : stage);
  const place = "Local" in stage ? "local " : "Re" in stage ? "remote " : "";
  return place + inner.replace(/\B[A-Z]/g, " $&").toLowerCase();
}
