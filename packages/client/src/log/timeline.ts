// Writes the page of `bk log view`: its data, its style and its script in one file.

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { stripVTControlCharacters } from "node:util";
import { renderDiagnostic } from "@bk/diagnostics";
import { explainWhy } from "@bk/protocol";
import { distPath } from "@bk/protocol/installation.ts";
import { DATA_ELEMENT_ID, type Item, type PageData, Track } from "../page/data.ts";
import { CriticalPath } from "./critical-path.ts";
import type { OpenLog } from "./open-log.ts";
import {
  executionOf,
  isQueued,
  isRemote,
  isTransfer,
  type LogStep,
  nameOf,
  stateOf,
  stepsOf,
  Workers,
  workOf,
} from "./steps.ts";
import { reproducersOf, tabulate } from "./what-ran.ts";

/** For an action that succeeded, of which there may be 50,000, and for one that failed. */
const MAX_CHARACTERS = { succeeded: 1000, failed: 100_000 };
const MAX_ERRORS = 100;

export function* timelinePage(log: OpenLog): Generator<string> {
  const script = readFileSync(distPath("timeline.page.js"), "utf8");
  const scriptHash = createHash("sha256").update(script).digest("base64");
  yield `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; script-src 'sha256-${scriptHash}'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>bk</title>
<style>${readFileSync(distPath("timeline.page.css"), "utf8")}</style>
<body>
<script type="application/json" id="${DATA_ELEMENT_ID}">`;
  // Without a `<`, no text can end the element.
  for (const line of dataLines(log)) yield line.replaceAll("<", "\\u003c");
  yield `</script>\n<script>${script}</script>`;
}

function* dataLines(log: OpenLog): Generator<string> {
  const workers = { local: new Workers(), remote: new Workers() };
  const path = new CriticalPath();
  const errors: string[] = [];
  const steps = stepsOf(log.records(), {
    onInstant: ({ Diagnostic: diagnostic }) => {
      if (!diagnostic || diagnostic.severity === "warning" || diagnostic.message.startsWith("action failed")) return;
      if (errors.length < MAX_ERRORS) errors.push(renderDiagnostic(diagnostic));
    },
  });
  let [durationMs, separator] = [0, ""];
  yield '{"items":[';
  for (const step of steps) {
    durationMs = Math.max(durationMs, step.end);
    path.add(step);
    if (step.began.Command) continue;
    yield separator + JSON.stringify(itemOf(step, workers));
    separator = ",";
  }
  const rest: Omit<PageData, "items"> = {
    commandLine: log.commandLine,
    exitCode: log.result?.exit_code,
    durationMs,
    criticalPath: path.entries().flatMap(({ id }) => id ?? []),
    errors,
  };
  yield `],${JSON.stringify(rest).slice(1)}`;
}

function itemOf(step: LogStep, workers: Record<"local" | "remote", Workers>): Item {
  const { id, began, ended } = step;
  const { start, end } = workOf(step);
  const [execution, queued] = [executionOf(step), step.stages.findLast(isQueued)];
  const [action, state] = [ended?.ActionExecution, stateOf(step)];
  const limit = state === "failed" ? MAX_CHARACTERS.failed : MAX_CHARACTERS.succeeded;
  const details = action?.commands?.at(-1)?.details;
  const reproducer = execution && reproducersOf(step).at(-1);
  const error = step.error ?? (ended?.Load ?? ended?.LoadModule ?? ended?.Analysis)?.error;
  const output = [error, details?.cmd_stdout, details?.cmd_stderr].filter(Boolean).join("\n");
  const otherTrack = began.ActionExecution || isTransfer(step) ? Track.cache : Track.daemon;
  const remote = (execution && isRemote(execution)) || undefined;
  const worker = execution && workers[remote ? "remote" : "local"].assign(execution);
  return {
    id,
    name: nameOf(step),
    kind: kindOf(step),
    state,
    track: worker === undefined ? otherTrack : Track.firstWorker + worker,
    remote,
    start: round(start),
    end: round(end),
    queuedMs: queued && round(queued.end - queued.start),
    why: action?.why && (state !== "cached" || action.why.reason === "changed") ? explainWhy(action.why) : undefined,
    command: reproducer && abridge(tabulate(reproducer)[1], limit),
    output: output === "" ? undefined : abridge(stripVTControlCharacters(output), limit),
  };
}

function kindOf({ began }: LogStep): Item["kind"] {
  if (began.ActionExecution) return "action";
  if (began.Analysis) return "analysis";
  return began.Load || began.LoadModule || began.AskTool ? "load" : "files";
}

function round(milliseconds: number): number {
  return Math.round(milliseconds * 100) / 100;
}

function abridge(text: string, limit: number): string {
  return text.length <= limit ? text : `${text.slice(0, limit)}… (\`bk log what-ran --show-std-err\` has all of it)`;
}
