// `bk test`.

import { UserError } from "@bk/diagnostics";
import { countOf, ExitCode } from "@bk/protocol";
import { test } from "@bk/protocol/commands/test.ts";
import { NO_SELECTION, type Selection } from "../../plans/selections.ts";
import { compareTargets } from "../../project/labels.ts";
import { compareText } from "../../project/paths.ts";
import { parseDeadline, withinDeadline } from "../build/pattern-builder.ts";
import { Reporter, ReportFile } from "../build/report.ts";
import { modifierSuffix, resultOf, resultsOfUnbuilt } from "../build/results.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { RunUnder } from "../shared/run-under.ts";
import { COVERAGE_MODIFIER, Coverage, hasCoverageConstraint } from "./coverage.ts";
import { debugProgram } from "./debug.ts";
import { Driver, nameOf } from "./driver.ts";
import { junitXml } from "./junit-report.ts";
import { LastFailures } from "./last-failures.ts";
import { type LeftOut, summary } from "./reporting.ts";
import { selectTargets, withOwners } from "./selection.ts";
import type { TestOptions } from "./settings.ts";
import { hasFailed, type Verdict } from "./verdicts.ts";

export const testHandler = defineHandler(test, async (options, command) => {
  const { workspace, ctx, invocation } = command;
  const { buildReport, xml, overallTimeout } = options;
  const report = buildReport === undefined ? undefined : new ReportFile("--build-report", buildReport, command);
  const junit = xml === undefined ? undefined : new ReportFile("--xml", xml, command);
  const deadline = overallTimeout === undefined ? undefined : parseDeadline(overallTimeout);
  const outDirectory = `${workspace.project.root}/${workspace.outDir}`;
  const lcovPath = options.coverageOutput ?? `${outDirectory}/coverage.lcov`;
  const lcov = options.coverage ? new ReportFile("--coverage-output", lcovPath, command) : undefined;
  if (options.filter.some((text) => /^$|[\n\0]/.test(text))) throw new UserError("`--filter` needs one line of text");
  const lastFailures = new LastFailures(outDirectory);
  const under = options.runUnder === undefined ? undefined : new RunUnder(options.runUnder, command);
  if (under?.needsTerminal && !options.debug)
    throw new UserError("gdb would have no terminal to take commands from", { remedy: "add `--debug`" });
  const driver = new Driver(command, options, lastFailures, under);
  const repeatsAll = options.failed && options.args.length === 0 && options.affected === undefined;
  const named = repeatsAll ? lastFailures.labels : await withOwners(options.args, command);
  const owners = repeatsAll ? [] : named.filter((word) => !options.args.includes(word));
  const request = {
    ...withModifiers(named, options, command),
    cwd: invocation.cwd,
    targetPlatforms: options.targetPlatforms,
    skipMissing: options.skipMissingTargets || repeatsAll,
    skipIncompatible: options.skipIncompatibleTargets,
  };
  const patterns = request.patterns.map((text) => workspace.builds.parse(ctx, text, request));
  warnOfOtherRunner(command);

  let selection = NO_SELECTION;
  const timeout = await withinDeadline(workspace.graph, ctx, deadline, async (inner) => {
    selection = await selectTargets(workspace, inner, patterns, request, !options.ignoreTestsAttribute);
    if (options.failed)
      selection = { ...selection, targets: selection.targets.filter((each) => lastFailures.has(nameOf(each))) };
    for (const { error } of selection.failures) invocation.report(error);
    if (options.debug) return;
    if (!options.failFast || selection.failures.length === 0) await driver.run(inner, selection.targets);
  });
  if (timeout) invocation.report(timeout);
  if (options.debug)
    return invocation.exitCode ? {} : { program: await debugProgram(command, options, selection.targets, under) };

  const judged = [...driver.verdicts.values()];
  const verdicts = [...judged.filter(({ status }) => status !== "unmatched"), ...unloaded(selection)];
  verdicts.sort((a, b) => compareText(a.name, b.name));
  if (options.list) command.stdout.write(listOf(verdicts));
  else lastFailures.update(judged, selection.missing.map(String));
  junit?.put(junitXml(verdicts), "w");
  if (lcov) reportCoverage(command, verdicts, lcov, lcovPath);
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
  const leftOut = {
    filtered: driver.filteredOut,
    unmatched: judged.filter(({ status }) => status === "unmatched").length,
    otherShards: driver.inOtherShards,
    incompatible: selection.skipped.length,
  };
  return { exitCode: conclude(command, options, verdicts, leftOut, owners) };
});

/** A pattern with `?` cannot have `--modifier` too. */
function withModifiers(
  patterns: readonly string[],
  { coverage, modifier }: TestOptions,
  command: CommandContext,
): { patterns: readonly string[]; modifiers: readonly string[] } {
  if (!coverage || !hasCoverageConstraint(command)) return { patterns, modifiers: modifier };
  if (!patterns.some((text) => text.includes("?"))) return { patterns, modifiers: [...modifier, COVERAGE_MODIFIER] };
  return {
    patterns: patterns.map((text) => `${text}${text.includes("?") ? "+" : "?"}${COVERAGE_MODIFIER}`),
    modifiers: modifier,
  };
}

/** A test that cannot list its cases has only its label. */
function listOf(verdicts: readonly Verdict[]): string {
  const lines = verdicts.flatMap(({ name, listed }) =>
    listed?.length === 0 ? name : (listed ?? []).map((each) => `${name} ${each}`),
  );
  return lines.map((line) => `${line}\n`).join("");
}

function reportCoverage(command: CommandContext, verdicts: readonly Verdict[], file: ReportFile, path: string): void {
  const { invocation, workspace } = command;
  const coverage = new Coverage(workspace.project.root, verdicts);
  file.put(coverage.lcov(), "w");
  if (!coverage.isEmpty) invocation.print(`${coverage.table()}\nLCOV: ${path}`);
  else if (verdicts.some(({ rounds }) => rounds)) {
    invocation.warn({
      message: "no test wrote any coverage",
      remedy: "the rules of bk's prelude do; any other test can write LCOV to `$COVERAGE_OUTPUT_FILE`",
    });
  }
}

function warnOfOtherRunner({ workspace, ctx, invocation }: CommandContext): void {
  if (!workspace.project.rootValue(ctx, "test", "v2_test_executor")) return;
  invocation.warn({ message: "`[test] v2_test_executor` has no effect: bk runs tests itself" });
}

/** They may have been tests, so a report that left them out would look better than the run was. */
function unloaded({ failures }: Selection): Verdict[] {
  return failures.map((failure) => {
    const { pkg, label, error } = failure;
    const name = label ? `${label}${modifierSuffix(failure)}` : `${pkg}:`;
    return { pkg, name, status: "error", reason: "it failed to load", errors: [error] };
  });
}

/** `owners` are the targets that files on the command line stand for. */
function conclude(
  { invocation }: CommandContext,
  { args, include, exclude, affected, filter, failed, list }: TestOptions,
  verdicts: readonly Verdict[],
  leftOut: LeftOut,
  owners: readonly string[],
): number {
  const counts = summary(verdicts, leftOut);
  if (invocation.exitCode !== ExitCode.success || verdicts.some(hasFailed)) {
    invocation.announce(`${verdicts.some(hasFailed) ? "TESTS FAILED" : "BUILD FAILED"}: ${counts}`);
    return invocation.exitCode || ExitCode.testFailure;
  }
  if (verdicts.length > 0) {
    const cases = verdicts.reduce((sum, { listed }) => sum + (listed?.length ?? 0), 0);
    invocation.print(
      list ? `${countOf(cases, "case")} in ${countOf(verdicts.length, "test")}` : `TESTS PASSED: ${counts}`,
    );
    return ExitCode.success;
  }
  // The other machines have the tests, or the failures have been fixed.
  if (leftOut.otherShards > 0 || (failed && leftOut.unmatched + leftOut.filtered === 0)) {
    invocation.print(
      `NO TESTS RAN: ${leftOut.otherShards > 0 ? counts.replace("0 tests passed, ", "") : "there is no failure to repeat"}`,
    );
    return ExitCode.success;
  }
  if (affected !== undefined && leftOut.unmatched === 0) {
    invocation.print("NO TESTS RAN: none is affected");
    return ExitCode.success;
  }
  let cause = `none of the ${leftOut.incompatible > 0 ? "compatible " : ""}targets is a test`;
  if (owners.length > 0 && leftOut.incompatible === 0)
    cause = `no owner (${owners.join(", ")}) is a test or names one in \`tests\`; \`--affected REV\` finds the tests that a change reaches`;
  if (leftOut.filtered > 0) cause = `labels left out ${countOf(leftOut.filtered, "test")}`;
  if (leftOut.unmatched > 0) {
    const hint = filter.some((text) => /[*|?]/.test(text)) ? "a filter is plain text, and " : "";
    cause = `no case matches ${filter.map((text) => `\`${text}\``).join(" or ")}; ${hint}\`--list\` shows the names`;
  } else if (args.length === 0 && !failed) cause = "no targets were named; `bk test //...` runs every test";
  if (args.length === 0 && !failed && include.length + exclude.length > 0)
    cause += ", and patterns go before the labels";
  invocation.announce(`NO TESTS RAN: ${cause}`);
  return ExitCode.noTests;
}
