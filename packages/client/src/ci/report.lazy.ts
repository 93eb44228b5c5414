// Tells other systems how a command went, once it has ended. Nothing here can change its exit code.

import { spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { dirname, join } from "node:path";
import { renderDiagnostic } from "@bk/diagnostics";
import type { Reporting, RunRequest } from "@bk/protocol";
import { packagePath } from "@bk/protocol/installation.ts";
import { printNote } from "../console/stdio.ts";
import { OpenLog } from "../log/open-log.ts";
import { summarize } from "../log/summary.ts";
import { addToJobPage, annotate } from "./github.ts";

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

/** In a process of its own, which nobody waits for. It gets the log open, so a later command may delete that. */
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
