// `bk build`.

import type { OptionsOf } from "@bk/protocol";
import { build } from "@bk/protocol/commands/build.ts";
import { configuredPath } from "../../analysis/layout.ts";
import { materializesByDefault } from "../../execution/disk/materialization-setting.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { resolveDestination } from "../shared/destination.ts";
import { formatOutputs, type OutputRow, type OutputStyle, outputStyle } from "../shared/show-output.ts";
import type { BuildOutcome } from "./builds.ts";
import { parseDeadline } from "./deadline.ts";
import { copyOut } from "./out.ts";
import { Reporter } from "./report.ts";
import { errorText } from "./report-errors.ts";
import { ReportFile, ReportStream } from "./report-files.ts";
import { modifierSuffix, type TargetResult } from "./results.ts";
import type { Goal } from "./target-builder.ts";
import { createUnhashedLinks } from "./unhashed-links.ts";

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
    cwd: invocation.cwd,
    targetPlatforms: options.targetPlatforms,
    modifiers: options.modifier,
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
