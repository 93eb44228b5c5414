// Turns a command's events into the lines that the user reads on stderr.

import { type Diagnostic, renderDiagnostic } from "@bk/diagnostics";
import {
  type ActionEndData,
  type ConsoleSettings,
  countOf,
  describeAction,
  formatBytes,
  formatDuration,
  type InstantKind,
  type Instants,
  outcomeOf,
  type SpanKind,
  type Spans,
  shellQuote,
} from "@bk/protocol";
import type { EventSink, EventSpan } from "./invocation.ts";
import type { ProgressTracker } from "./progress-tracker.ts";

const SIGN_OF_LIFE_MS = 10_000;
/** The commands that end with a summary, and what it calls them. */
const TITLES: Record<string, string | undefined> = { Build: "BUILD", Run: "BUILD", Bxl: "BXL" };

export function verbosityOf({ verbose, console }: ConsoleSettings): number {
  return Number(verbose.findLast((word) => /^\d$/.test(word)) ?? (console === "quiet" ? 0 : 1));
}

export class Narrator implements EventSink {
  private readonly level: number;
  private lastSpokeAt = performance.now();

  constructor(
    private readonly settings: ConsoleSettings,
    private readonly tracker: ProgressTracker,
    private readonly write: (text: string) => void,
  ) {
    this.level = verbosityOf(settings);
  }

  spanStart<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["start"]): void {
    if (span.kind !== "ExecutorStage" || !this.shows("actions", 4)) return;
    const { stage } = data as Spans["ExecutorStage"]["start"];
    if ("Local" in stage && "Execute" in stage.Local.stage) {
      this.say(`$ ${stage.Local.stage.Execute.command.argv.map(shellQuote).join(" ")}`);
    }
  }

  spanEnd<K extends SpanKind>(span: EventSpan<K>, data: Spans[K]["end"], time: number): void {
    if (span.kind === "Command") this.summarize(data as Spans["Command"]["end"]);
    if (span.kind !== "ActionExecution") return;
    const action = data as ActionEndData;
    if (action.failed) return;
    if (this.shows("actions", 2)) {
      this.say(`${outcomeOf(action)} ${describeAction(action, false)} in ${formatDuration(time - span.startTime)}`);
    }
    const stderr = action.commands?.at(-1)?.details.cmd_stderr;
    if (stderr && (action.always_print_stderr || this.shows("stderr", 1))) {
      this.say(`${this.paint("33", "stderr of")} ${describeAction(action, false)}:\n${stderr.replace(/\n$/, "")}`);
    }
  }

  instant<K extends InstantKind>(kind: K, data: Instants[K]): void {
    const note = kind === "ConsoleMessage" ? (data as Instants["ConsoleMessage"]) : undefined;
    if (note && (note.always_shown || this.level > 0)) this.say(note.message);
    if (kind !== "Diagnostic") return;
    const diagnostic = data as Diagnostic;
    if (diagnostic.severity !== "warning" || this.level > 0) this.say(renderDiagnostic(diagnostic, this.settings));
  }

  /** Where there is no live progress, breaks a long silence: CI services end jobs that print nothing. */
  showSignOfLife(blockedActions: number): void {
    if (performance.now() - this.lastSpokeAt < SIGN_OF_LIFE_MS || !this.shows("status", 1)) return;
    const { running, pending, ran, cached, elapsedMs } = this.tracker.progress(blockedActions);
    const oldest = running[0] ? `; waiting on ${running[0].text} for ${formatDuration(running[0].elapsedMs)}` : "";
    this.say(`[${formatDuration(elapsedMs)}] ${countOf(ran + cached, "action")} done, ${pending} remaining${oldest}`);
  }

  private summarize({ is_success: succeeded, interrupted, data }: Spans["Command"]["end"]): void {
    const [kind] = Object.keys(data);
    const title = TITLES[kind];
    const { verbose } = this.settings;
    // As in Buck2, naming only other parts of the output leaves this one out.
    const namesOnlyParts = verbose.length > 0 && !verbose.some((word) => /^\d$/.test(word));
    if (interrupted || (succeeded && !this.shows("success", namesOnlyParts ? Infinity : 1))) return;
    // `bk test` gives its own verdict, which leaves only a server's part to tell.
    if (kind === "Test" && Object.values(this.tracker.remote).some(Boolean)) this.say(`In all: ${this.counts()}`);
    if (!title) return;
    const verdict = succeeded ? this.paint("1;32", `${title} SUCCEEDED`) : this.paint("1;31", `${title} FAILED`);
    this.say(`${verdict} in ${formatDuration(this.tracker.elapsedMs)}: ${this.counts()}`);
  }

  private counts(): string {
    const { commands, cached, failed } = this.tracker.counts;
    const { remote } = this.tracker;
    const ofWhich = (count: number): string => (count > 0 ? ` (${count} remote)` : "");
    const parts = [`${countOf(commands, "command")} ran${ofWhich(remote.ran)}`];
    if (cached > 0) parts.push(`${cached} from the cache${ofWhich(remote.cached)}`);
    if (failed > 0) parts.push(`${failed} failed`);
    if (remote.uploadedBytes > 0) parts.push(`${formatBytes(remote.uploadedBytes)} uploaded`);
    if (remote.downloadedBytes > 0) parts.push(`${formatBytes(remote.downloadedBytes)} downloaded`);
    return parts.join(", ");
  }

  private shows(part: string, fromLevel: number): boolean {
    return this.level >= fromLevel || this.settings.verbose.includes(part);
  }

  private paint(code: string, text: string): string {
    return this.settings.color ? `\x1b[${code}m${text}\x1b[0m` : text;
  }

  private say(line: string): void {
    this.lastSpokeAt = performance.now();
    this.write(`${line}\n`);
  }
}
