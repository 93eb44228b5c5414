// Builds and runs the selected tests. Each runs as soon as it is built, whatever else is still being built.

import { setMaxListeners } from "node:events";
import type { OptionsOf } from "@bk/protocol";
import type { test } from "@bk/protocol/commands/test/test.ts";
import type { Artifact } from "../../analysis/artifact.ts";
import { type Test, testOf } from "../../analysis/tests.ts";
import { remember } from "../../configuration/collections.ts";
import type { ConfiguredTarget } from "../../configuration/configurator.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { Ctx } from "../../events/invocation.ts";
import { TestRun } from "../../execution/actions/testing/test-run.ts";
import { CancelledError, type Outcome } from "../../graph/index.ts";
import { modifierSuffix } from "../build/results.ts";
import { type Goal, TargetFailure } from "../build/target-builder.ts";
import type { CommandContext } from "../command.ts";
import { passesFilter } from "./selection.ts";
import { type RunnerSettings, timeoutOf } from "./settings.ts";
import { details, hasFailed, headline, judge, type Verdict } from "./verdicts.ts";

/** Enough to keep every core busy, and few enough that a pattern of 100,000 targets takes little memory. */
const TARGETS_AT_ONCE = 512;

export type TestOptions = OptionsOf<typeof test>;

/** Its fields say how far it has come, which is all there is when the command stops early. */
export class Driver {
  readonly builds = new Map<ConfiguredProvidersLabel, Outcome<readonly Artifact[]>>();
  readonly verdicts = new Map<ConfiguredProvidersLabel, Verdict>();
  /** The targets of which nothing was wanted. A build report leaves them out. */
  readonly passedOver = new Set<ConfiguredProvidersLabel>();
  filteredOut = 0;
  private readonly firstFailure = new AbortController();
  private readonly goal: Goal;

  constructor(
    private readonly command: CommandContext,
    private readonly options: TestOptions,
    private readonly settings: RunnerSettings,
  ) {
    const buildsAll = command.workspace.project.rootBoolean(command.ctx, "buck2", "test_builds_targets") ?? false;
    const defaultInfo = options.buildDefaultInfo || (buildsAll && !options.skipDefaultInfo);
    const runInfo = options.buildRunInfo || (buildsAll && !options.skipRunInfo);
    const optionalValidations = options.enableOptionalValidations.toSorted();
    this.goal = { defaultInfo, runInfo, testInfo: true, materialize: defaultInfo || runInfo, optionalValidations };
  }

  async run(outer: Ctx, targets: readonly ConfiguredTarget[]): Promise<void> {
    const { workspace } = this.command;
    const { session } = outer;
    const signal = AbortSignal.any([outer.signal, this.firstFailure.signal]);
    setMaxListeners(0, signal);
    const distinct = new Map<ConfiguredProvidersLabel, ConfiguredTarget>();
    for (const target of targets) remember(distinct, target.label, () => target);
    const queue = distinct.values();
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

  private async visit(ctx: Ctx, target: ConfiguredTarget, tests: TestRun): Promise<void> {
    const { label } = target;
    const { workspace } = this.command;
    const name = `${label.unconfigured}${modifierSuffix(target)}`;
    const subject = { pkg: label.target.target.pkg, name };
    let test: Test | undefined;
    try {
      test = testOf(label, await workspace.analyzer.providers(ctx, label));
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
    if (wanted) this.record(label, { ...subject, ...(await this.execute(ctx, wanted, tests)) });
  }

  private async execute(ctx: Ctx, test: Test, tests: TestRun): Promise<Omit<Verdict, "pkg" | "name">> {
    const { args, env } = this.settings;
    const timeoutSeconds = timeoutOf(test, this.settings);
    try {
      const exit = await tests.run(ctx, test, { args, env, timeoutSeconds, ignoresCache: this.options.rerun });
      return judge(exit, timeoutSeconds);
    } catch (error) {
      ctx.signal.throwIfAborted();
      return { status: "error", reason: "it could not be started", errors: [error] };
    }
  }

  private record(label: ConfiguredProvidersLabel, verdict: Verdict): void {
    const { invocation } = this.command;
    const { name, status, exit, errors = [] } = verdict;
    this.verdicts.set(label, verdict);
    for (const error of errors) invocation.report(error);
    if (exit && status !== "error" && status !== "skipped") {
      const duration_us = Math.round(exit.durationMs * 1000);
      invocation.instant("TestResult", { name, status, duration_us, cached: !exit.command });
      // Like errors, these are shown however quiet the console is.
      if (hasFailed(verdict) || this.settings.printsPasses) invocation.announce(details(verdict));
      else invocation.print(headline(verdict));
    }
    if (status !== "pass" && this.options.failFast) this.firstFailure.abort();
  }
}
