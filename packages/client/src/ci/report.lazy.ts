// Tells other systems how a command went, once it has ended. Nothing here can change its exit code.

import { spawn } from "node:child_process";
import { appendFileSync, closeSync, openSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { renderDiagnostic } from "@bk/diagnostics";
import type { Reporting, RunRequest } from "@bk/protocol";
import { packagePath } from "@bk/protocol/installation.ts";
import { printNote } from "../console/stdio.ts";
import { headlineOf, markdownOf, shorten } from "../log/markdown.ts";
import { OpenLog } from "../log/open-log.ts";
import { type CommandSummary, hasFailed, type ReportedProblem, summarize, type TestSummary } from "../log/summary.ts";

export function report({ log, toGitHub, sendsTrace }: Reporting, request: RunRequest): void {
  if (sendsTrace) warnIfItFails("send the trace", () => startSender(log, request.options.otlp));
  if (!toGitHub) return;
  warnIfItFails("report to GitHub Actions", () => {
    const summary = summarize(new OpenLog(log));
    const page = process.env.GITHUB_STEP_SUMMARY;
    annotate(summary, request.root);
    if (page && (toGitHub === "summary" || summary.errors.length > 0)) addToJobPage(summary, page);
  });
}

/**
 * Runs in a process of its own, which nobody waits for. It inherits the open log, since a later command may delete the
 * file.
 */
function startSender(log: string, url: string | undefined): void {
  const [input, errors] = [openSync(log, "r"), openSync(join(dirname(log), "otlp.log"), "w")];
  const args = [packagePath("bin", "bk"), "log", "otlp", "/dev/stdin", ...(url === undefined ? [] : [`--otlp=${url}`])];
  spawn(process.execPath, args, { cwd: "/", detached: true, stdio: [input, "ignore", errors] })
    .on("error", () => {})
    .unref();
  for (const descriptor of [input, errors]) closeSync(descriptor);
}

function warnIfItFails(what: string, work: () => void): void {
  try {
    work();
  } catch (error) {
    printNote(renderDiagnostic({ severity: "warning", message: `cannot ${what}: ${(error as Error).message}` }));
  }
}

// Under GitHub Actions: errors and failed tests as annotations, and the summary on the job's page.

/** GitHub shows no more for a job, and only ten of each level for a step. */
const MAX_ANNOTATIONS = 50;
const MAX_MESSAGE_LENGTH = 4000;
/** GitHub drops the whole summary of a step that has more. */
const MAX_SUMMARY_BYTES = 1024 * 1024;

/** How tools say where an error is. */
const TOOL_ERRORS = [
  // gcc, clang, javac, mypy and most others.
  /^(?<file>[^\s:][^:\n]*):(?<line>\d+)(?::(?<column>\d+))?: (?:fatal )?error: (?<message>.+)/gm,
  // tsc.
  /^(?<file>[^\s(][^(\n]*)\((?<line>\d+),(?<column>\d+)\): error (?<message>.+)/gm,
  // rustc.
  /^error(?:\[\w+\])?: (?<message>.+)\n +--> (?<file>[^:\n]+):(?<line>\d+):(?<column>\d+)/gm,
];

/** Its `file` may also be absolute. */
interface Annotation extends Omit<ReportedProblem, "text"> {
  readonly level: "error" | "warning";
  readonly title: string;
}

function annotate(summary: CommandSummary, root: string): void {
  const inRepository = (file: string | undefined): string | undefined => pathInRepository(root, file);
  const annotations = [
    ...summary.errors.flatMap((error) => annotationsOfError(error, inRepository)),
    ...summary.tests.filter(hasFailed).flatMap(annotationsOfTest),
    ...summary.tests.filter(({ status }) => status === "flaky").flatMap(annotationsOfTest),
    ...summary.warnings.filter(({ file }) => file).map((warning) => annotationOf("warning", warning)),
  ];
  // The runner reads commands on both streams, and stdout may be a command's answer.
  for (const { level, title, message, file: written, line, column } of annotations.slice(0, MAX_ANNOTATIONS)) {
    const file = inRepository(written);
    const properties = Object.entries({ ...(file ? { file, line, col: column } : {}), title })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name}=${escapeData(`${value}`).replace(/[:,]/g, encodeURIComponent)}`);
    printNote(`::${level} ${properties.join(",")}::${escapeData(shorten(message, MAX_MESSAGE_LENGTH, "\n…\n"))}`);
  }
}

function addToJobPage(summary: CommandSummary, path: string): void {
  const room = MAX_SUMMARY_BYTES - (statSync(path, { throwIfNoEntry: false })?.size ?? 0);
  const texts = [markdownOf(summary), `${headlineOf(summary)}\n`].map((text) => `\n${text}`);
  appendFileSync(path, texts.find((text) => Buffer.byteLength(text) <= room) ?? "");
}

function annotationOf(level: Annotation["level"], { message, text, ...place }: ReportedProblem): Annotation {
  return { level, title: shorten(message.split("\n")[0], 200, "…"), message: text, ...place };
}

/** A failed command gets one for each error that it printed about a file of the repository. */
function annotationsOfError(error: ReportedProblem, inRepository: (file: string) => string | undefined): Annotation[] {
  const whole = annotationOf("error", error);
  // bk's own first line has the form of rustc's.
  const rest = error.text.slice(error.text.indexOf("\n") + 1);
  const printed = TOOL_ERRORS.flatMap((form) => [...rest.matchAll(form)]).flatMap(({ groups }) => {
    if (!groups || !inRepository(groups.file)) return [];
    const { file, message, line, column } = groups;
    return [{ ...whole, file, message, line: Number(line), column: column ? Number(column) : undefined }];
  });
  return printed.length > 0 ? printed : [whole];
}

function annotationsOfTest(test: TestSummary): Annotation[] {
  const describe = (...parts: (string | undefined)[]): string =>
    parts
      .map((part) => part?.trim())
      .filter(Boolean)
      .join("\n");
  const verdict = (status: string): Pick<Annotation, "level"> & { words: string } =>
    status === "flaky"
      ? { level: "warning", words: "is flaky" }
      : { level: "error", words: status === "timeout" ? "timed out" : "failed" };
  const cases = (test.cases ?? []).filter(({ status }) => status === (hasFailed(test) ? "fail" : "flaky"));
  if (cases.length === 0) {
    const { level, words } = verdict(test.status);
    const title = `${test.name} ${words}`;
    return [{ level, title, message: describe(test.reason ?? title, test.output, test.repeat) }];
  }
  return cases.map(({ name, status, file, line, message, output, repeat }) => {
    const { level, words } = verdict(status);
    const title = `${name} of ${test.name} ${words}`;
    return { level, title, file, line, message: describe(message || output || title, repeat) };
  });
}

/** Nothing for a file that the repository does not have, such as a generated one. A link to a source is followed. */
function pathInRepository(root: string, file: string | undefined): string | undefined {
  try {
    if (!file) return undefined;
    const real = realpathSync(resolve(root, file));
    const path = relative(realpathSync(process.env.GITHUB_WORKSPACE || root), real);
    return path.startsWith("../") || isAbsolute(path) || real.startsWith(`${root}/buck-out/`) ? undefined : path;
  } catch {
    return undefined;
  }
}

function escapeData(text: string): string {
  return text.replace(/[%\r\n]/g, encodeURIComponent);
}
