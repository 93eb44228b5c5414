// Builds and runs the selected tests. Each runs as soon as it is built, whatever else is still being built.

import { setMaxListeners } from "node:events";
import type { Artifact } from "../../analysis/artifact.ts";
import type { Test } from "../../analysis/tests.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { Ctx } from "../../events/invocation.ts";
import { TestRun } from "../../execution/actions/testing/test-run.ts";
import { remember } from "../../general/collections.ts";
import { CancelledError, type Outcome } from "../../graph/index.ts";
import type { SelectedTarget } from "../../plans/selections.ts";
import { unwrap } from "../../plans/target-plan.ts";
import { compareText } from "../../project/paths.ts";
import { modifierSuffix } from "../build/results.ts";
import { type Goal, TargetFailure } from "../build/target-builder.ts";
import type { CommandContext } from "../command.ts";
import type { RunUnder } from "../shared/run-under.ts";
import type { Shard } from "./cases.ts";
import { COVERAGE_MODIFIER } from "./coverage.ts";
import type { LastFailures } from "./last-failures.ts";
import { reportVerdict } from "./reporting.ts";
import { passesFilter } from "./selection.ts";
import { parseSettings, parseShard, type RunnerSettings, type TestOptions } from "./settings.ts";
import { Tester } from "./tester.ts";
import { hasFailed, type Judgement, type Verdict } from "./verdicts.ts";

/** Enough to keep every core busy, and few enough that a pattern of 100,000 targets takes little memory. */
const TARGETS_AT_ONCE = 512;

/** Its fields say how far it has come, which is all there is when the command stops early. */
export class Driver {
  readonly builds = new Map<ConfiguredProvidersLabel, Outcome<readonly Artifact[]>>();
  readonly verdicts = new Map<ConfiguredProvidersLabel, Verdict>();
  /** The targets of which nothing was wanted. A build report leaves them out. */
  readonly passedOver = new Set<ConfiguredProvidersLabel>();
  filteredOut = 0;
  inOtherShards = 0;
  private readonly firstFailure = new AbortController();
  private readonly goal: Goal;
  private readonly settings: RunnerSettings;
  private readonly shard: Shard | undefined;
  private readonly tester: Tester;

  constructor(
    private readonly command: CommandContext,
    private readonly options: TestOptions,
    lastFailures: LastFailures,
    under: RunUnder | undefined,
  ) {
    this.settings = parseSettings(options.trailing);
    this.shard = options.shard === undefined ? undefined : parseShard(options.shard);
    this.tester = new Tester(command, options, this.settings, lastFailures, under);
    const buildsAll = command.workspace.project.rootBoolean(command.ctx, "buck2", "test_builds_targets") ?? false;
    const defaultInfo = options.buildDefaultInfo || (buildsAll && !options.skipDefaultInfo);
    const runInfo = options.buildRunInfo || (buildsAll && !options.skipRunInfo);
    const optionalValidations = options.enableOptionalValidations.toSorted();
    this.goal = { defaultInfo, runInfo, testInfo: true, materialize: defaultInfo || runInfo, optionalValidations };
  }

  async run(outer: Ctx, targets: readonly SelectedTarget[]): Promise<void> {
    const { workspace } = this.command;
    const { session } = outer;
    const signal = AbortSignal.any([outer.signal, this.firstFailure.signal]);
    setMaxListeners(0, signal);
    const distinct = new Map<ConfiguredProvidersLabel, SelectedTarget>();
    for (const target of targets) remember(distinct, target.label, () => target);
    const all = [...distinct.values()];
    const queue = (this.shard ? await this.ofShard(outer, all, this.shard) : all).values();
    const tests = new TestRun(workspace, { session, signal });
    const work = async (): Promise<void> => {
      for (const target of queue) {
        if (signal.aborted) return;
        await workspace.graph
          .read(session, signal, (ctx) => this.visit(ctx, target, tests))
          .catch((error: unknown) => signal.aborted || session.report(error));
      }
    };
    const width = Math.min(distinct.size, Math.max(TARGETS_AT_ONCE, 2 * (session.execution.jobs ?? 0)));
    await Promise.all(Array.from({ length: width }, work));
    tests.close();
    if (outer.signal.aborted) throw new CancelledError();
  }

  private async visit(ctx: Ctx, target: SelectedTarget, tests: TestRun): Promise<void> {
    const { label } = target;
    const { workspace } = this.command;
    const name = nameOf(target);
    const subject = { pkg: label.target.target.pkg, name };
    let test: Test | undefined;
    try {
      test = unwrap((await ctx.get(workspace.plans.target(label))).test);
    } catch (error) {
      ctx.signal.throwIfAborted();
      this.builds.set(label, { ok: false, error: new TargetFailure([error], "analysis") });
      return this.record(label, { ...subject, status: "error", reason: "its analysis failed", errors: [error] });
    }
    const isFilteredOut = test !== undefined && !passesFilter(test.labels, this.options);
    if (isFilteredOut) this.filteredOut++;
    const isBuilt = test ? !isFilteredOut || this.options.buildFiltered : this.goal.defaultInfo || this.goal.runInfo;
    if (!isBuilt) {
      this.passedOver.add(label);
      return;
    }
    const wanted = isFilteredOut ? undefined : test;
    if (wanted) this.verdicts.set(label, { ...subject, status: "skipped", reason: "the command stopped first" });

    const [built] = await ctx.settleAll([workspace.builds.builder(this.goal).node(label)]);
    ctx.signal.throwIfAborted();
    this.builds.set(label, built);
    if (!built.ok) {
      const errors = built.error instanceof TargetFailure ? built.error.errors : [built.error];
      return this.record(label, { ...subject, status: "error", reason: "it failed to build", errors });
    }
    if (wanted) this.record(label, { ...subject, ...(await this.execute(ctx, wanted, name, tests)) });
  }

  private async execute(ctx: Ctx, test: Test, name: string, tests: TestRun): Promise<Judgement> {
    try {
      return await this.tester.examine(ctx, test, name, tests);
    } catch (error) {
      ctx.signal.throwIfAborted();
      return { status: "error", reason: "it could not be started", errors: [error] };
    }
  }

  /** The tests are dealt out in the order of their names. Any other target stays, so each machine reports its errors. */
  private async ofShard(ctx: Ctx, targets: SelectedTarget[], { index, count }: Shard): Promise<SelectedTarget[]> {
    const { graph, plans } = this.command.workspace;
    const isTest = async ({ label }: SelectedTarget): Promise<boolean> => {
      const test = unwrap((await graph.read(ctx.session, ctx.signal, (inner) => inner.get(plans.target(label)))).test);
      return test !== undefined && passesFilter(test.labels, this.options);
    };
    const areTests = await Promise.all(targets.map((target) => isTest(target).catch(() => false)));
    const tests = targets.filter((_, at) => areTests[at]).sort((a, b) => compareText(nameOf(a), nameOf(b)));
    const others = new Set(tests.filter((_, at) => at % count !== index));
    this.inOtherShards = others.size;
    for (const { label } of others) this.passedOver.add(label);
    return targets.filter((target) => !others.has(target));
  }

  private record(label: ConfiguredProvidersLabel, verdict: Verdict): void {
    const { invocation } = this.command;
    this.verdicts.set(label, verdict);
    for (const error of verdict.errors ?? []) invocation.report(error);
    reportVerdict(invocation, verdict, this.options, this.settings.printsPasses || this.options.runUnder !== undefined);
    if (this.options.failFast && (hasFailed(verdict) || verdict.status === "error")) this.firstFailure.abort();
  }
}

/** As the user would write it. */
export function nameOf(target: SelectedTarget): string {
  const modifiers = target.modifiers?.filter((modifier) => modifier !== COVERAGE_MODIFIER);
  return `${target.label.unconfigured}${modifiers?.length ? modifierSuffix({ ...target, modifiers }) : ""}`;
}
