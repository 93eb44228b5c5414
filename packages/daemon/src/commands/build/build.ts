// `bk build`.

import { mkdirSync, readlinkSync, symlinkSync } from "node:fs";
import type { OptionsOf } from "@bk/protocol";
import { build } from "@bk/protocol/commands/build.ts";
import { wholeArtifact } from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import { explainFailure, lstatIfPresent, removePath } from "../../files/disk.ts";
import { remember } from "../../general/collections.ts";
import { joinPath } from "../../project/paths.ts";
import { materializesByDefault } from "../../project/project.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { resolveDestination } from "../shared/destination.ts";
import { formatOutputs, type OutputRow, type OutputStyle, outputStyle } from "../shared/printing.ts";
import { configurationFlags } from "../shared/target-lookup.ts";
import { copyOut } from "./out.ts";
import { type BuildOutcome, parseDeadline } from "./pattern-builder.ts";
import { Reporter, ReportFile, ReportStream } from "./report.ts";
import { errorText } from "./report-errors.ts";
import { modifierSuffix, type TargetResult } from "./results.ts";
import type { Goal } from "./target-builder.ts";

type Options = OptionsOf<typeof build>;

export const buildHandler = defineHandler(build, async (options, command) => {
  const { workspace, ctx, invocation } = command;
  if (options.args.length === 0 && options.affected === undefined) {
    invocation.warn({ message: "no targets were named", remedy: "`bk build //...` builds everything" });
  }
  const style = outputStyle(options);
  const out = options.out === undefined ? undefined : resolveDestination("--out", options.out, command);
  const makesLinks = workspace.project.rootBoolean(ctx, "buck2", "create_unhashed_links") ?? false;
  const reporter = new Reporter(command, options.buildReportOptions);
  const { buildReport, streamingBuildReport } = options;
  const report = buildReport === undefined ? undefined : new ReportFile("--build-report", buildReport, command);
  const stream =
    streamingBuildReport === undefined ? undefined : new ReportStream(streamingBuildReport, command, reporter);
  const onResult = (result: TargetResult): void => {
    reporter.noteFinish(result);
    stream?.add(result);
  };

  const goal = goalOf(options, command);
  const outcome = await workspace.builds.run(ctx, {
    patterns: options.args,
    ...configurationFlags(options, command),
    universe: options.targetUniverse,
    skipMissing: options.skipMissingTargets,
    skipIncompatible: options.skipIncompatibleTargets,
    goal,
    deadline: options.overallTimeout === undefined ? undefined : parseDeadline(options.overallTimeout),
    itemized: Boolean(style || report || stream || makesLinks || options.out),
    onResult: report || stream ? onResult : undefined,
  });

  const { results } = outcome;
  stream?.finish(outcome);
  if (makesLinks) createUnhashedLinks(results, workspace.root, workspace.outDir);
  if (out !== undefined && invocation.exitCode === 0) {
    await copyOut(results, out, goal, command).catch((error: unknown) => invocation.report(error));
  }
  if (report) {
    await reporter.measure(results);
    report.write(reporter.report(outcome));
  }
  if (style) showOutputs(results, style, command);
  return { response: responseOf(outcome, workspace.outDir) };
});

function goalOf(options: Options, { workspace, ctx }: CommandContext): Goal {
  const byDefault = materializesByDefault(ctx, workspace.project);
  const asked = options.materializations === undefined ? byDefault : options.materializations === "all";
  return {
    defaultInfo: !options.skipDefaultInfo,
    runInfo: !options.skipRunInfo,
    testInfo: options.buildTestInfo,
    portableCopy: options.out !== undefined && options.out !== "-" && !options.skipDefaultInfo,
    materialize: asked || options.out !== undefined,
    optionalValidations: options.enableOptionalValidations.toSorted(),
  };
}

function showOutputs(results: readonly TargetResult[], style: OutputStyle, command: CommandContext): void {
  const { workspace, invocation, stdout } = command;
  const rows: OutputRow[] = [];
  for (const result of results) {
    const [first, second] = result.outputs;
    if (first) rows.push([nameOf(result), second ? undefined : configuredPath(workspace.outDir, first)]);
  }
  const ambiguous = rows.find(([, path]) => path === undefined);
  if (ambiguous) {
    const message = `no path is shown for a target with several default outputs, such as \`${ambiguous[0]}\``;
    invocation.warn({ message, remedy: "--build-report lists them all" });
  }
  stdout.write(formatOutputs(rows, style, workspace.root));
}

function nameOf(result: TargetResult): string {
  return `${result.label}${modifierSuffix(result)}`;
}

/** The last line of the event log. */
function responseOf({ results }: BuildOutcome, outDir: string): object {
  const configured = results.filter((result) => result.configured);
  return {
    build_targets: configured.map((result) => ({
      target: nameOf(result),
      configuration: String(result.configured?.configuration),
      outputs: result.outputs.map((output) => ({ path: configuredPath(outDir, output) })),
    })),
    errors: results.flatMap(({ label, configured, errors }) =>
      errors.map((error) => ({ message: `Failed to build '${configured ?? label}'\n${errorText(error)}` })),
    ),
  };
}

// `[buck2] create_unhashed_links`: symlinks to the outputs at paths that name no configuration.

/** A path that two outputs would share gets no link. */
function createUnhashedLinks(results: readonly TargetResult[], root: string, outDir: string): void {
  const links = new Map<string, Set<string>>();
  for (const artifact of results.flatMap(({ outputs }) => outputs.map(wholeArtifact))) {
    if (artifact.kind !== "build" || artifact.owner.anonHash) continue;
    const { cell, path } = artifact.owner.label.target.pkg;
    const link = `gen/${cell}/${joinPath(path, artifact.path)}`;
    remember(links, link, () => new Set()).add(`${root}/${configuredPath(outDir, artifact)}`);
  }
  for (const [link, targets] of links) {
    try {
      if (targets.size === 1) placeLink(`${root}/${outDir}`, link, [...targets][0]);
    } catch (error) {
      throw explainFailure(error, `link ${outDir}/${link}`);
    }
  }
}

/** An older link on the way is replaced, since following it would write into an output. */
function placeLink(base: string, link: string, target: string): void {
  let directory = base;
  for (const name of link.split("/").slice(0, -1)) {
    directory += `/${name}`;
    if (lstatIfPresent(directory)?.isDirectory()) continue;
    removePath(directory);
    mkdirSync(directory, { recursive: true });
  }
  const path = `${base}/${link}`;
  if (lstatIfPresent(path)?.isSymbolicLink() && readlinkSync(path) === target) return;
  removePath(path);
  symlinkSync(target, path);
}
