// `bk audit undeclared`.

import { UserError } from "@bk/diagnostics";
import { countOf, ExitCode } from "@bk/protocol";
import { auditUndeclared } from "@bk/protocol/commands/audit.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { hasPassed, type TestExit } from "../../execution/actions/testing/passes.ts";
import { TestRun } from "../../execution/actions/testing/test-run.ts";
import type { Variant } from "../../execution/actions/testing/variants.ts";
import type { Reads } from "../../execution/cache/reads/read-sets.ts";
import { unwrap } from "../../plans/target-plan.ts";
import { compareText } from "../../project/paths.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { analysedTargets } from "../shared/target-lookup.ts";
import { CaseRunner } from "../test/case-runner.ts";
import { frameworkOf } from "../test/frameworks/detect.ts";
import { junitXml } from "../test/frameworks/junit-xml.ts";
import { parseSettings, timeoutOf } from "../test/settings.ts";

const EVERYTHING = { defaultInfo: true, runInfo: true, testInfo: true, materialize: false, optionalValidations: [] };

/** The reads of a target's commands, with a gap for each that was not observed. */
type Observations = Map<string, (Reads | undefined)[]>;

export const auditUndeclaredHandler = defineHandler(auditUndeclared, async (options, context) => {
  const { workspace, invocation, stdout } = context;
  const { executor } = workspace;
  if (executor.observation !== "on") {
    throw new UserError(`bk cannot tell what commands read, since observation is ${executor.observation}`, {
      remedy: "building with `--sandbox` also finds undeclared inputs",
    });
  }
  const labels = [...(await analysedTargets(options, context))].map(([label]) => label);
  const found: [target: string, files: string[]][] = [];
  for (const [target, runs] of await observe(context, labels)) {
    const files = new Set(runs.flatMap((reads) => executor.undeclaredFiles(reads ?? [])));
    if (files.size > 0) found.push([target, [...files].sort(compareText)]);
    if (runs.includes(undefined)) invocation.warn({ message: `a command of ${target} was not observed` });
  }
  found.sort(([a], [b]) => compareText(a, b));
  if (options.json) stdout.write(`${JSON.stringify(Object.fromEntries(found), null, 2)}\n`);
  else for (const [target, files] of found) stdout.write(`${[target, ...files].join("\n  ")}\n`);
  if (found.length === 0) return undefined;
  invocation.announce(`Undeclared files were read by ${countOf(found.length, "target")}.`);
  return { exitCode: invocation.exitCode || ExitCode.userError };
});

/** Builds the targets and runs those that are tests, as far as the cache does not have the results. */
async function observe(context: CommandContext, labels: readonly ConfiguredProvidersLabel[]): Promise<Observations> {
  const { workspace, ctx, invocation } = context;
  const { graph, builds, plans, executor } = workspace;
  const observations: Observations = new Map(labels.map(({ target }) => [`${target.target}`, []]));
  const built = await ctx.settleAll(labels.map((label) => builds.builder(EVERYTHING).node(label)));
  for (const outcome of built) if (!outcome.ok) invocation.report(outcome.error);

  const tests = new TestRun(workspace, ctx);
  const settings = parseSettings([]);
  const runTest = (label: ConfiguredProvidersLabel): Promise<void> =>
    graph.read(invocation, ctx.signal, async (inner) => {
      const test = unwrap((await inner.get(plans.target(label))).test);
      if (!test) return;
      const start = (variant: Variant): Promise<TestExit> =>
        tests.run(inner, test, { ...settings, timeoutSeconds: timeoutOf(test, settings) }, variant);
      const runner = new CaseRunner((await frameworkOf(test, false, start)) ?? junitXml, { start });
      const { exit } = await runner.run({}, { caching: "on" });
      observations.get(`${label.target.target}`)?.push(exit.reads);
      if (!hasPassed(exit))
        invocation.warn({ message: `${label.unconfigured} failed, and may read more when it passes` });
    });
  const runnable = labels.filter((_, index) => built[index].ok);
  await Promise.all(
    runnable.map((label) => runTest(label).catch((error: unknown) => ctx.signal.aborted || invocation.report(error))),
  );
  tests.close();
  ctx.signal.throwIfAborted();

  for (const [{ owner }, reads] of executor.readsOfCommands()) observations.get(`${owner.label.target}`)?.push(reads);
  return observations;
}
