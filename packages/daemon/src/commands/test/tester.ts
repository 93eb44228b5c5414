// Takes one built test to its verdict, or to the list of its cases.

import { isAbsolute, join, relative, resolve } from "node:path";
import type { Test } from "../../analysis/tests.ts";
import type { Ctx } from "../../events/invocation.ts";
import { hasPassed, type TestExit } from "../../execution/actions/testing/passes.ts";
import type { TestRun } from "../../execution/actions/testing/test-run.ts";
import type { Variant } from "../../execution/actions/testing/variants.ts";
import { realPathOf } from "../../files/disk.ts";
import { remember } from "../../general/collections.ts";
import type { CommandContext } from "../command.ts";
import type { RunUnder } from "../shared/run-under.ts";
import { type Rounds, runRounds } from "./attempts.ts";
import { CaseRunner } from "./case-runner.ts";
import { isChosen } from "./cases.ts";
import { frameworkOf } from "./frameworks/detect.ts";
import { junitXml } from "./frameworks/junit-xml.ts";
import type { LastFailures } from "./last-failures.ts";
import { type RunnerSettings, retriesOf, shardCountOf, type TestOptions, timeoutOf } from "./settings.ts";
import { type Judgement, judge } from "./verdicts.ts";

export class Tester {
  constructor(
    private readonly command: CommandContext,
    private readonly options: TestOptions,
    private readonly settings: RunnerSettings,
    private readonly lastFailures: LastFailures,
    private readonly under: RunUnder | undefined,
  ) {}

  /** `name` is the label with its `?modifiers`. */
  async examine(ctx: Ctx, test: Test, name: string, tests: TestRun): Promise<Judgement> {
    const { options, settings } = this;
    const timeoutSeconds = timeoutOf(test, settings);
    const start = (variant: Variant): Promise<TestExit> =>
      tests.run(ctx, test, { args: settings.args, env: settings.env, timeoutSeconds }, this.placedUnder(variant, test));
    const found = await frameworkOf(test, options.filter.length > 0, start);
    // The command that repeats a case must work even if the test shows no sign of having any.
    // `--affected` names every test in full, where the user has not.
    const isNamed = options.affected === undefined && options.args.includes(name);
    const framework = found ?? (isNamed && !isChosen(name, options.filter) ? junitXml : undefined);
    const unmatched = { status: "unmatched", reason: "no case matches" } as const;
    // A test without cases is one case, which has its label for a name.
    if (!framework && !isChosen(name, options.filter)) return unmatched;
    const filters = framework ? options.filter : [];
    const runner = new CaseRunner(framework ?? junitXml, {
      start,
      warn: (message) => ctx.session.warn({ message: `the cases of ${name} are unknown: ${message}` }),
      locate: this.locator(ctx, test),
      measuresCoverage: options.coverage,
      ignoresCache: options.rerun,
    });
    const names = options.failed
      ? this.lastFailures.casesOf(name)?.filter((each) => isChosen(each, filters))
      : undefined;
    if (names?.length === 0) return unmatched;
    const runsPerTest = options.runsPerTest ?? 1;

    if (options.list) {
      const list = await runner.list();
      if (list && !hasPassed(list.exit)) {
        const runs = [runner.failedListing(list.exit)];
        return judge({ runs, cases: [], failures: runs, failedRounds: 1, isWhole: false }, 1, timeoutSeconds);
      }
      const listed = names ?? list?.cases.map((each) => each.name).filter((each) => isChosen(each, filters)) ?? [];
      return list && filters.length > 0 && listed.length === 0 ? unmatched : { status: "listed", reason: "", listed };
    }
    const rounds = await runRounds(runner, {
      filters,
      names,
      shardCount: shardCountOf(test),
      retries: retriesOf(test, options),
      runsPerTest,
      ignoresCache: options.rerun,
      isUnderTool: this.under !== undefined,
    });
    if (!rounds) return unmatched;
    return { ...judge(rounds, runsPerTest, timeoutSeconds), advice: await this.adviseOnDeps(ctx, test, rounds) };
  }

  private async adviseOnDeps(ctx: Ctx, { label }: Test, { failures }: Rounds): Promise<string[]> {
    if (failures.length === 0) return [];
    const texts = failures.flatMap(({ exit, cases }) => [
      exit.stdout,
      exit.stderr,
      ...cases.map(({ detail }) => detail),
    ]);
    const failed = { target: label.target.target, output: texts.join("\n"), isTest: true };
    return this.command.workspace.executor.adviseOnDeps(ctx, failed);
  }

  /** Listing the cases needs no tool. */
  private placedUnder(variant: Variant, { label }: Test): Variant {
    const { under } = this;
    if (!under || variant.category !== "test.run") return variant;
    const { cell } = label.target.target.pkg;
    return {
      ...variant,
      caching: "off",
      under: under.text,
      adapt: (command, around) => variant.adapt({ ...command, argv: under.wrap(command.argv, cell) }, around),
    };
  }

  /** Compilers name a file from the project's root, its cell or its package, and often through a link in buck-out. */
  private locator(ctx: Ctx, { label }: Test): (file: string) => string {
    const { project } = this.command.workspace;
    const { pkg } = label.target.target;
    const cell = project.cells(ctx).sourcePath({ cell: pkg.cell, path: "" });
    const find = (file: string): string => {
      const found = [join(cell, pkg.path), cell, ""]
        .map((directory) => realPathOf(resolve(project.root, directory, file.replace(/^\/proc\/self\/cwd\//, ""))))
        .find(Boolean);
      const path = found ?? file;
      return isAbsolute(path) && path.startsWith(`${project.root}/`) ? relative(project.root, path) : file;
    };
    const known = new Map<string, string>();
    return (file) => remember(known, file, () => find(file));
  }
}
