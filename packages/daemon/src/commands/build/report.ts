// The build report: each requested target's outputs and errors, as JSON in Buck2's shape.

import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { ReportOption } from "@bk/protocol/commands/build.ts";
import type { Artifact } from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { Content } from "../../files/content.ts";
import { remember } from "../../general/collections.ts";
import type { CommandContext } from "../command.ts";
import { type Destination, explainWriteFailure, isDirectory, resolveDestination } from "../shared/destination.ts";
import { type BuildMetrics, measureBuild } from "./metrics.ts";
import type { BuildOutcome } from "./pattern-builder.ts";
import { ErrorTable, worstCategory } from "./report-errors.ts";
import { modifierSuffix, type TargetResult } from "./results.ts";

export class Reporter {
  private readonly hasUnconfiguredSection: boolean;
  private readonly graphSizes = new Map<ConfiguredLabel, number>();
  private readonly startedAt = performance.now();
  private readonly finishedAfter = new Map<ConfiguredLabel | undefined, number>();
  private metrics: BuildMetrics | undefined;

  constructor(
    private readonly command: CommandContext,
    private readonly options: readonly ReportOption[],
  ) {
    const { workspace, ctx } = command;
    this.hasUnconfiguredSection =
      workspace.project.rootBoolean(ctx, "build_report", "print_unconfigured_section") ?? true;
  }

  noteFinish({ configured }: TargetResult): void {
    this.finishedAfter.set(configured, Math.ceil(performance.now() - this.startedAt));
  }

  /** Walks each target's dependencies for later reports, if the config asks for their sizes. */
  async measure(results: readonly TargetResult[]): Promise<void> {
    const { workspace, ctx } = this.command;
    if (workspace.project.rootBoolean(ctx, "buck2", "detailed_aggregated_metrics")) {
      this.metrics = await measureBuild(workspace, ctx, results);
    }
    if (!workspace.project.rootBoolean(ctx, "buck2", "log_configured_graph_size")) return;
    for (const { configured, status } of results) {
      if (!configured || status === "failed to load" || this.graphSizes.has(configured)) continue;
      this.graphSizes.set(configured, (await workspace.configurator.universe(ctx, [configured])).nodes.size);
    }
  }

  report({ results, otherErrors }: BuildOutcome): object {
    const table = new ErrorTable(this.options);
    const entries: Record<string, object> = {};
    const failures: Record<string, string> = {};
    for (const [name, group] of groupBy(results, (result) => `${result.label.target}${modifierSuffix(result)}`)) {
      entries[name] = this.targetEntry(group, table);
      const errors = group.flatMap((result) => result.errors);
      if (errors.length > 0 && this.options.includes("fill-out-failures")) failures[name] = table.text(errors[0]);
    }
    const category = worstCategory(results.flatMap(({ errors }) => errors).concat(otherErrors));
    return {
      trace_id: this.command.invocation.traceId,
      success: category === undefined,
      error_category: category,
      results: entries,
      failures,
      project_root: this.command.workspace.root,
      truncated: false,
      strings: table.strings,
      build_metrics: this.metrics?.total,
    };
  }

  private targetEntry(results: readonly TargetResult[], table: ErrorTable): object {
    const { workspace, ctx } = this.command;
    const errors = errorEntries(
      results.filter((result) => !result.configured),
      table,
    );
    const configured: Record<string, object> = {};
    for (const [label, group] of groupBy(results, (result) => result.configured)) {
      if (!label) continue;
      const metrics = this.metrics?.targets.get(label);
      configured[String(label.configuration)] = {
        ...this.summary(group),
        errors: errorEntries(group, table),
        artifact_info: this.options.includes("include-artifact-hash-information") ? this.artifacts(group) : undefined,
        build_metrics: metrics && { ...metrics, wall_clock_completion_ms: this.finishedAfter.get(label) },
      };
    }
    const hasPath = this.options.includes("package-project-relative-paths");
    const path = hasPath ? workspace.project.cells(ctx).projectPath(results[0].label.target.pkg) : undefined;
    const summary = this.hasUnconfiguredSection ? this.summary(results) : {};
    return { ...summary, configured, errors, package_project_relative_path: path };
  }

  private summary(results: readonly TargetResult[]): object {
    const { outDir } = this.command.workspace;
    const outputs: [string, string[]][] = [];
    for (const [name, group] of groupBy(results, subTargetName)) {
      const paths = group.flatMap((result) => result.outputs.map((output) => configuredPath(outDir, output)));
      if (paths.length > 0) outputs.push([name, [...new Set(paths)]]);
    }
    const sizes = results.map(({ configured }) => configured && this.graphSizes.get(configured));
    return {
      success: verdict(results),
      outputs: Object.fromEntries(outputs),
      other_outputs: {},
      configured_graph_size: sizes.find((size) => size !== undefined) ?? null,
    };
  }

  /** The format has room for one output of each sub-target. */
  private artifacts(results: readonly TargetResult[]): object {
    const { graph, executor } = this.command.workspace;
    const describe = (artifact: Artifact | undefined): object | undefined => {
      const outcome = artifact && graph.peek(executor.content(artifact));
      return outcome?.ok ? describeContent(outcome.value.content) : undefined;
    };
    return Object.fromEntries(results.map((result) => [subTargetName(result), describe(result.outputs.at(-1))]));
  }
}

function describeContent(content: Content): object {
  if (content.kind === "file") return { kind: "file", digest: content.digest, is_exec: content.executable };
  if (content.kind === "directory") return { kind: "directory", digest: content.digest };
  const { target } = content;
  return target.startsWith("/") ? { kind: "external_symlink", target } : { kind: "symlink", symlink_rel_path: target };
}

function verdict(results: readonly TargetResult[]): string {
  if (results.some(({ errors }) => errors.length > 0)) return "FAIL";
  return results.some(({ status }) => status === "cancelled") ? "CANCELED" : "SUCCESS";
}

/** Sub-targets that fail for one reason list it once. */
function errorEntries(results: readonly TargetResult[], table: ErrorTable): object[] {
  const errors = new Map(results.flatMap((result) => result.errors.map((error) => [error, result] as const)));
  return Array.from(errors, ([error, result]) => table.entry(error, result));
}

function subTargetName({ label }: TargetResult): string {
  return label.subTargets.join("|") || "DEFAULT";
}

function groupBy<Key>(
  results: readonly TargetResult[],
  keyOf: (result: TargetResult) => Key,
): Map<Key, TargetResult[]> {
  const groups = new Map<Key, TargetResult[]>();
  for (const result of results) remember(groups, keyOf(result), () => []).push(result);
  return groups;
}

// Where build reports go: to a file or a stream, at the end or as the build goes on.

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
