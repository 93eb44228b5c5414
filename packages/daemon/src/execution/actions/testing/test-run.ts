// Runs the tests of one command. A test is an action whose outputs are what it prints. It is no node of the graph,
// since every command reports every test: the action cache alone remembers passes.

import { DiagnosticError, UserError } from "@bk/diagnostics";
import type { RunAction } from "../../../analysis/action.ts";
import type { DeclaredCommand, Test } from "../../../analysis/tests.ts";
import type { Ctx } from "../../../events/invocation.ts";
import { actionKey } from "../../cache/key.ts";
import { RecordedRuns } from "../../cache/recorded-runs.ts";
import { blameUndeclared } from "../../places/sandbox/undeclared.ts";
import type { Attempt } from "../attempt.ts";
import { admit, runLocally } from "../local-run.ts";
import { attribute } from "../perform.ts";
import { type Plan, planRun } from "../plan.ts";
import { startRemedy } from "../start-failure.ts";
import { commandAction } from "./action.ts";
import { hasPassed, type RunHere, recallPass, rememberPass, type TestExit } from "./passes.ts";
import { type ResourcePool, ResourcePools, type TestServices } from "./resources.ts";

/** What the command line adds to a test. */
export interface TestSettings {
  readonly args: readonly string[];
  readonly env: ReadonlyMap<string, string>;
  /** 0 is no limit. */
  readonly timeoutSeconds: number;
  readonly ignoresCache: boolean;
}

export class TestRun {
  private readonly pools: ResourcePools;

  constructor(
    private readonly services: TestServices,
    scope: Pick<Ctx, "session" | "signal">,
  ) {
    this.pools = new ResourcePools(services, scope);
  }

  /** Throws only if the test could not be started. */
  async run(ctx: Ctx, test: Test, settings: TestSettings): Promise<TestExit> {
    const pools = await this.pools.of(ctx, test.resources);
    const command: DeclaredCommand = {
      inputs: () => [...new Set(test.inputs().concat(pools.flatMap(({ resource }) => resource.inputs())))],
      render: (paths, options) => {
        const { argv, env } = test.render(paths, options);
        // Without a command, the first argument would be taken for the program.
        return { argv: argv.length > 0 ? argv.concat(settings.args) : [], env: new Map([...env, ...settings.env]) };
      },
    };
    const action = commandAction(test.label, "test.run", command, settings.timeoutSeconds);
    const attempt = await this.services.executor.attempt(ctx, action, settings.ignoresCache || !test.isCacheable);
    try {
      const plan = await planTest(attempt, test, command, pools);
      if (plan.isSandboxed && pools.length > 0) {
        throw new UserError("a test with `local_resources` cannot run in the sandbox, which cuts it off from them");
      }
      attempt.keyed = plan;
      const runs = new RecordedRuns(attempt, plan, plan.isObserved);
      const runHere: RunHere = (onCached) => execute(attempt, plan, { test, pools, runs }, onCached);
      const cluster = await this.services.executor.remote.open(ctx);
      const exit = cluster
        ? await (await import("../../places/remote/test.ts")).runTest(cluster, attempt, plan, {
            test,
            command,
            runs,
            runHere,
          })
        : ((await recallPass(attempt, runs)) ?? (await runHere()));
      if (hasPassed(exit)) {
        // Or the console would show its stderr, as it shows a compiler's warnings.
        attempt.progress.command = undefined;
        attempt.progress.succeed([]);
      } else attempt.progress.fail(exit.timedOut ? "the test timed out" : "the test failed");
      return { ...exit, reads: attempt.keyed?.reads };
    } catch (cause) {
      const error = attribute(cause, attempt);
      attempt.progress.fail(error instanceof DiagnosticError && !ctx.signal.aborted ? error.message : undefined);
      throw error;
    }
  }

  close(): void {
    this.pools.close();
  }
}

/** The key comes from the command with relative paths, so that a pass holds for every checkout. */
async function planTest(
  attempt: Attempt<RunAction>,
  test: Test,
  command: DeclaredCommand,
  pools: readonly ResourcePool[],
): Promise<Plan> {
  const paths = attempt.services.paths(attempt.ctx);
  const cwd = test.runsInCellRoot ? paths.cells.sourcePath({ cell: test.label.target.target.pkg.cell, path: "" }) : "";
  const relative = await planRun(attempt, cwd);
  const resources = pools.map(({ resource }) => [resource.render(paths).argv, resource.variables]);
  const options = JSON.stringify(["test", relative.parts.options, cwd, test.hasAbsolutePaths, resources]);
  const parts = { ...relative.parts, options };
  return {
    ...relative,
    executor: test.executor ?? relative.executor,
    command: { ...command.render(paths, { absolute: test.hasAbsolutePaths }), cwd: cwd || undefined },
    parts,
    key: actionKey(parts),
  };
}

async function execute(
  attempt: Attempt<RunAction>,
  plan: Plan,
  { test, pools, runs }: { test: Test; pools: readonly ResourcePool[]; runs: RecordedRuns },
  onCached: Parameters<RunHere>[0],
): Promise<TestExit> {
  const { ctx, services, progress, inputs } = attempt;
  await services.materializer.place(ctx, inputs);
  if (pools.length > 0) progress.enter({ Local: { stage: { Queued: {} } } });
  const [local, command] = await borrow(pools, ctx.signal, new Map(), async (borrowed) => {
    const command = { ...plan.command, env: new Map([...plan.command.env, ...borrowed]) };
    return [await runLocally(attempt, { ...plan, command }), command] as const;
  });
  const exit: TestExit = { ...local.result, sight: undefined, command, durationMs: progress.wallTimeMs };
  const remedy = plan.isSandboxed && !hasPassed(exit) ? blameUndeclared(attempt, plan, exit) : undefined;
  if (remedy) ctx.session.warn({ message: `${test.label.unconfigured} may have failed for want of an input`, remedy });
  const repair = startRemedy(services.root, plan.command, exit);
  if (repair)
    ctx.session.warn({ message: `the program of ${test.label.unconfigured} cannot be started`, remedy: repair });
  // A test that has passed and now fails is flaky, and its old pass must not hide that.
  if (!hasPassed(exit)) await runs.forgetResults();
  const recorded = await runs.describe({ outputs: [] }, local);
  if (hasPassed(exit) && test.isCacheable) {
    admit(attempt, plan, local, recorded, () => {
      rememberPass(attempt, runs, recorded, exit);
      onCached?.(exit, recorded);
    });
  }
  return exit;
}

/** Runs `body` with the variables of one resource from each pool. */
function borrow<Result>(
  [pool, ...others]: readonly ResourcePool[],
  signal: AbortSignal,
  held: ReadonlyMap<string, string>,
  body: (variables: ReadonlyMap<string, string>) => Promise<Result>,
): Promise<Result> {
  if (!pool) return body(held);
  return pool.lend(signal, (variables) => borrow(others, signal, new Map([...held, ...variables]), body));
}
