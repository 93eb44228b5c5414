// `bk test`.

import { countOf, ExitCode } from "@bk/protocol";
import { test } from "@bk/protocol/commands/test/test.ts";
import type { ConfiguredTargets } from "../../configuration/configurator.ts";
import { compareTargets } from "../../project/labels.ts";
import { compareText } from "../../project/paths.ts";
import { parseDeadline, withinDeadline } from "../build/deadline.ts";
import { Reporter } from "../build/report.ts";
import { ReportFile } from "../build/report-files.ts";
import { modifierSuffix, resultOf, resultsOfUnbuilt } from "../build/results.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { Driver, type TestOptions } from "./driver.ts";
import { junitXml } from "./junit.ts";
import { selectTargets } from "./selection.ts";
import { parseSettings } from "./settings.ts";
import { hasFailed, type LeftOut, summary, type Verdict } from "./verdicts.ts";

export const testHandler = defineHandler(test, async (options, command) => {
  const { workspace, ctx, invocation } = command;
  const { buildReport, xml, overallTimeout } = options;
  const report = buildReport === undefined ? undefined : new ReportFile("--build-report", buildReport, command);
  const junit = xml === undefined ? undefined : new ReportFile("--xml", xml, command);
  const deadline = overallTimeout === undefined ? undefined : parseDeadline(overallTimeout);
  const driver = new Driver(command, options, parseSettings(options.trailing));
  const request = {
    patterns: options.args,
    cwd: invocation.cwd,
    targetPlatforms: options.targetPlatforms,
    modifiers: options.modifier,
    skipMissing: options.skipMissingTargets,
    skipIncompatible: options.skipIncompatibleTargets,
  };
  const patterns = options.args.map((text) => workspace.builds.parse(ctx, text, request));
  warnOfOtherRunner(command);

  let selection: ConfiguredTargets = { targets: [], skipped: [], missing: [], failures: [] };
  const timeout = await withinDeadline(workspace.graph, ctx, deadline, async (inner) => {
    selection = await selectTargets(workspace, inner, patterns, request, !options.ignoreTestsAttribute);
    for (const { error } of selection.failures) invocation.report(error);
    if (!options.failFast || selection.failures.length === 0) await driver.run(inner, selection.targets);
  });
  if (timeout) invocation.report(timeout);

  const verdicts = [...driver.verdicts.values(), ...unloaded(selection)];
  verdicts.sort((a, b) => compareText(a.name, b.name));
  junit?.put(await junitXml(verdicts), "w");
  if (report) {
    const built = selection.targets
      .filter(({ label }) => !driver.passedOver.has(label))
      .map((target) => resultOf(target, driver.builds.get(target.label)));
    const results = resultsOfUnbuilt(selection).concat(built);
    results.sort((a, b) => compareTargets(a.label.target, b.label.target));
    const otherErrors = selection.failures.filter(({ label }) => !label).map(({ error }) => error);
    const reporter = new Reporter(command, options.buildReportOptions);
    await reporter.measure(results);
    report.write(reporter.report({ results, otherErrors: otherErrors.concat(timeout ?? []) }));
  }
  const leftOut = { filtered: driver.filteredOut, incompatible: selection.skipped.length };
  return { exitCode: conclude(command, options, verdicts, leftOut) };
});

function warnOfOtherRunner({ workspace, ctx, invocation }: CommandContext): void {
  if (!workspace.project.rootValue(ctx, "test", "v2_test_executor")) return;
  invocation.warn({ message: "`[test] v2_test_executor` has no effect: bk runs tests itself" });
}

/** They may have been tests, so a report that left them out would look better than the run was. */
function unloaded({ failures }: ConfiguredTargets): Verdict[] {
  return failures.map((failure) => {
    const { pkg, label, error } = failure;
    const name = label ? `${label}${modifierSuffix(failure)}` : `${pkg}:`;
    return { pkg, name, status: "error", reason: "it failed to load", errors: [error] };
  });
}

function conclude(
  { invocation }: CommandContext,
  { args, include, exclude, affected }: TestOptions,
  verdicts: readonly Verdict[],
  leftOut: LeftOut,
): number {
  const counts = summary(verdicts, leftOut);
  if (invocation.exitCode !== ExitCode.success || verdicts.some(hasFailed)) {
    invocation.announce(`${verdicts.some(hasFailed) ? "TESTS FAILED" : "BUILD FAILED"}: ${counts}`);
    return invocation.exitCode || ExitCode.testFailure;
  }
  if (verdicts.length > 0) {
    invocation.print(`TESTS PASSED: ${counts}`);
    return ExitCode.success;
  }
  if (affected !== undefined) {
    invocation.print("NO TESTS RAN: none is affected");
    return ExitCode.success;
  }
  let cause = `none of the ${leftOut.incompatible > 0 ? "compatible " : ""}targets is a test`;
  if (leftOut.filtered > 0) cause = `labels left out ${countOf(leftOut.filtered, "test")}`;
  if (args.length === 0) cause = "no targets were named; `bk test //...` runs every test";
  if (args.length === 0 && include.length + exclude.length > 0) cause += ", and patterns go before the labels";
  invocation.announce(`NO TESTS RAN: ${cause}`);
  return ExitCode.noTests;
}
