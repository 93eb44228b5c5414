// Where build reports go: to a file or a stream, at the end or as the build goes on.

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { CommandContext } from "../command.ts";
import { type Destination, explainWriteFailure, isDirectory, resolveDestination } from "../shared/destination.ts";
import type { BuildOutcome } from "./builds.ts";
import type { Reporter } from "./report.ts";
import type { TargetResult } from "./results.ts";

// Each line repeats all earlier results, so a line for each of many targets would take quadratic time and space.
const TARGETS_WITH_OWN_LINE = 100;
const GROWTH_BETWEEN_LINES = 1.1;

export class ReportFile {
  private readonly destination: Destination;

  constructor(
    flag: string,
    written: string,
    private readonly command: CommandContext,
  ) {
    const destination = resolveDestination(flag, written, command);
    this.destination = destination;
    if (typeof destination === "string" && (destination.endsWith("/") || isDirectory(destination))) {
      throw new UserError(`${flag} needs a file, but \`${written}\` is a directory`);
    }
  }

  write(report: object): void {
    this.put(`${JSON.stringify(report, undefined, typeof this.destination === "string" ? 2 : 0)}\n`, "w");
  }

  /** A failure fails the command, but does not stop the build. */
  put(text: string, flag: "w" | "a"): void {
    const { destination, command } = this;
    if (typeof destination !== "string") {
      destination.write(text);
      return;
    }
    try {
      mkdirSync(dirname(destination), { recursive: true });
      writeFileSync(destination, text, { flag });
    } catch (error) {
      command.invocation.report(explainWriteFailure(error, `write the report to ${destination}`));
    }
  }
}

export class ReportStream {
  private readonly file: ReportFile;
  private readonly results: TargetResult[] = [];
  private written = 0;

  constructor(
    destination: string,
    command: CommandContext,
    private readonly reporter: Reporter,
  ) {
    this.file = new ReportFile("--streaming-build-report", destination, command);
    this.file.put("", "w");
  }

  add(result: TargetResult): void {
    const count = this.results.push(result);
    if (count <= TARGETS_WITH_OWN_LINE || count >= this.written * GROWTH_BETWEEN_LINES) this.writeLine([]);
  }

  finish({ otherErrors }: BuildOutcome): void {
    if (this.written === 0 || this.written < this.results.length || otherErrors.length > 0) this.writeLine(otherErrors);
  }

  private writeLine(otherErrors: readonly unknown[]): void {
    this.written = this.results.length;
    this.file.put(`${JSON.stringify(this.reporter.report({ results: this.results, otherErrors }))}\n`, "a");
  }
}
