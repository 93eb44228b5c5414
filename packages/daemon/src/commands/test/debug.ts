// `bk test --debug`: builds one test and gives its command to the client, which has the terminal. Nothing is recorded.

import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { ProgramToRun } from "@bk/protocol/commands/run.ts";
import type { Command } from "../../analysis/action.ts";
import type { Test } from "../../analysis/tests.ts";
import type { TestExit } from "../../execution/actions/testing/passes.ts";
import { OUTER_TMPDIR, TestRun } from "../../execution/actions/testing/test-run.ts";
import type { Surroundings, Variant } from "../../execution/actions/testing/variants.ts";
import { WITHHELD } from "../../execution/places/host/host.ts";
import { WorkingCopy } from "../../execution/places/working-copy/working-copy.ts";
import { removePath } from "../../files/disk.ts";
import type { SelectedTarget } from "../../plans/selections.ts";
import { unwrap } from "../../plans/target-plan.ts";
import type { CommandContext } from "../command.ts";
import type { RunUnder } from "../shared/run-under.ts";
import { CaseRunner } from "./case-runner.ts";
import { nameOf } from "./driver.ts";
import { frameworkOf } from "./frameworks/detect.ts";
import type { Addition, TestStart } from "./frameworks/framework.ts";
import { junitXml } from "./frameworks/junit-xml.ts";
import { passesFilter } from "./selection.ts";
import { parseSettings, type RunnerSettings, type TestOptions, timeoutOf } from "./settings.ts";

const MAX_NAMED = 10;

/** Nothing if the test fails to build, which has then been reported. */
export async function debugProgram(
  context: CommandContext,
  options: TestOptions,
  targets: readonly SelectedTarget[],
  under: RunUnder | undefined,
): Promise<ProgramToRun | undefined> {
  const { workspace, ctx, invocation } = context;
  const { root, executor } = workspace;
  const settings = parseSettings(options.trailing);
  const test = await onlyTest(context, options, targets);
  if (test.resources.length > 0) {
    throw new UserError(`${test.label.unconfigured} has \`local_resources\`, which \`--debug\` cannot lend it`);
  }
  const inputs = await ctx.getAll(test.command.inputs.map((input) => executor.content(input)));
  // A package script's test has a command for the checkout too.
  const needsCopy = inputs.some((input) => input instanceof WorkingCopy);
  const optionalValidations = options.enableOptionalValidations.toSorted();
  const goal = { defaultInfo: false, runInfo: needsCopy, testInfo: !needsCopy, materialize: true, optionalValidations };
  const [built] = await ctx.settleAll([workspace.builds.builder(goal).node(test.label)]);
  if (!built.ok) return void invocation.report(built.error);
  const inCheckout = needsCopy ? unwrap((await ctx.get(workspace.plans.target(test.label))).run) : undefined;
  if (needsCopy && (!inCheckout || options.filter.length > 0)) {
    const flags = inCheckout ? "`--debug` with `--filter`" : "`--debug`";
    throw new UserError(`${test.label.unconfigured} runs in a copy of the project, so it cannot have ${flags}`, {
      remedy: inCheckout && "give its runner the filter, after `-- --test-arg`",
    });
  }

  const add = needsCopy ? undefined : await chooseCases(context, options, test, settings);
  const paths = executor.paths(ctx);
  const absolute = test.hasAbsolutePaths || needsCopy;
  const own: Command = (inCheckout ?? test.command).render(paths, { absolute });
  if (own.argv.length === 0) throw new UserError(`the command of ${test.label.unconfigured} names no program`);
  const { cell } = test.label.target.target.pkg;
  const cwd = join(root, test.runsInCellRoot ? paths.cells.sourcePath({ cell, path: "" }) : "");
  const around = scratchFor(context);
  const { args = [], env = {} } = add?.({ ...around, argv: [...own.argv, ...settings.args] }) ?? {};
  const argv = [...own.argv, ...settings.args, ...args];
  const variables = new Map([...own.env, ...settings.env]);
  const withheld = WITHHELD.filter((name) => name in invocation.env && !variables.has(name));
  const unset = withheld.length > 0 ? ["env", ...withheld.flatMap((name) => ["-u", name]), "nice", "-n", "0"] : [];
  const scratch = { BUCK_SCRATCH_PATH: around.directory, TMPDIR: around.directory };
  const usual = { BK_NODE: process.execPath, BUCK_RUN_BUILD_ID: invocation.traceId, PWD: cwd };
  return {
    argv: [...unset, ...(under?.wrap(argv, cell) ?? argv)],
    cwd,
    env: {
      ...usual,
      ...(!test.labels.includes(OUTER_TMPDIR) && !needsCopy && scratch),
      ...env,
      ...Object.fromEntries(variables),
    },
  };
}

async function onlyTest(
  { workspace, ctx }: CommandContext,
  options: TestOptions,
  targets: readonly SelectedTarget[],
): Promise<Test> {
  const distinct = [...new Map(targets.map((target) => [target.label, target])).values()];
  const plans = await ctx.getAll(distinct.map(({ label }) => workspace.plans.target(label)));
  const found = distinct.flatMap((target, at) => {
    const test = unwrap(plans[at].test);
    return test && passesFilter(test.labels, options) ? { test, name: nameOf(target) } : [];
  });
  if (found.length === 1) return found[0].test;
  const names = found.map(({ name }) => name).sort();
  const shown = names.length > MAX_NAMED ? [...names.slice(0, MAX_NAMED), "…"] : names;
  throw new UserError(`\`--debug\` needs one test, but the arguments select ${names.length || "none"}`, {
    remedy: names.length > 0 ? `name one of ${shown.join(", ")}` : undefined,
  });
}

/** Gives what makes the test's framework run the cases of `--filter`, for a person to watch. */
async function chooseCases(
  { workspace, ctx }: CommandContext,
  { filter }: TestOptions,
  test: Test,
  settings: RunnerSettings,
): Promise<(start: TestStart) => Addition> {
  const tests = new TestRun(workspace, ctx);
  try {
    const limited = { ...settings, timeoutSeconds: timeoutOf(test, settings) };
    const start = (variant: Variant): Promise<TestExit> => tests.run(ctx, test, limited, variant);
    const framework = (await frameworkOf(test, false, start)) ?? junitXml;
    const choices = filter.length > 0 ? await new CaseRunner(framework, { start }).chooseMatching(filter) : [{}];
    if (!Array.isArray(choices)) {
      throw new UserError(`${test.label.unconfigured} failed to list its cases, which \`--filter\` needs`, {
        detail: choices.exit.stderr,
        remedy: "leave `--filter` out",
      });
    }
    if (choices.length !== 1) {
      throw new UserError(
        `${choices.length > 1 ? "too many cases match" : "no case matches"} \`${filter.join("` or `")}\``,
        {
          remedy: "`--list` shows the names",
        },
      );
    }
    return (each) => (framework.runOnTerminal ?? framework.run)(each, choices[0]);
  } finally {
    tests.close();
  }
}

/** Nothing tells when the program has ended, so the next session empties the directory. */
function scratchFor({ workspace: { root, outDir } }: CommandContext): Surroundings {
  const directory = `${root}/${outDir}/tmp/debug`;
  removePath(directory);
  mkdirSync(directory, { recursive: true });
  return { root, directory, timeoutSeconds: 0, file: (name) => `${directory}/${name}`, inputs: () => [] };
}
