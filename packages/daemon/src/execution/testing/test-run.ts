// Runs the tests of one command. A test is an action whose outputs are what it prints. It is no node of the graph,
// since every command reports every test: the action cache alone remembers passes.

import { DiagnosticError, UserError } from "@bk/diagnostics";
import { ExecutionKind } from "@bk/protocol";
import type { Command, RunAction } from "../../analysis/action.ts";
import type { DeclaredCommand, Test } from "../../analysis/tests.ts";
import type { Ctx } from "../../events/invocation.ts";
import { secrets } from "../../events/secrets.ts";
import { fileContent } from "../../files/content.ts";
import type { Attempt } from "../attempt.ts";
import { actionKey } from "../key.ts";
import { attribute } from "../perform.ts";
import { type Plan, planRun } from "../plan.ts";
import { admit, runJob } from "../run.ts";
import { blameUndeclared } from "../sandbox/undeclared.ts";
import { startRemedy } from "../start-failure.ts";
import type { JobExit } from "../threads/messages.ts";
import { commandAction } from "./action.ts";
import { type ResourcePool, ResourcePools, type TestServices } from "./resources.ts";

/** What the command line adds to a test. */
export interface TestSettings {
  readonly args: readonly string[];
  readonly env: ReadonlyMap<string, string>;
  /** 0 is no limit. */
  readonly timeoutSeconds: number;
  readonly ignoresCache: boolean;
}

export interface TestExit extends JobExit {
  /** Absent for a pass from the cache. */
  readonly command?: Command;
  readonly durationMs: number;
}

/** `onCached` is called, later, for a pass whose inputs turn out to have stayed as they were. */
export type RunHere = (onCached?: (exit: JobExit) => void) => Promise<TestExit>;

export function hasPassed({ status, timedOut }: JobExit): boolean {
  return status === 0 && !timedOut;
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
      const runHere: RunHere = (onCached) => execute(attempt, plan, test, pools, onCached);
      const exit = attempt.remote
        ? await attempt.remote.test(attempt, plan, { test, command, runHere })
        : (recall(attempt, plan.key) ?? (await runHere()));
      if (hasPassed(exit)) {
        // Or the console would show its stderr, as it shows a compiler's warnings.
        attempt.progress.command = undefined;
        attempt.progress.succeed([]);
      } else attempt.progress.fail(exit.timedOut ? "the test timed out" : "the test failed");
      return exit;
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
  const relative = await planRun(attempt);
  const paths = attempt.services.paths(attempt.ctx);
  const cwd = test.runsInCellRoot ? paths.cells.sourcePath({ cell: test.label.target.target.pkg.cell, path: "" }) : "";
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

export function recall(
  { services: { cache, store }, progress, ignoresCache }: Attempt,
  key: string,
): TestExit | undefined {
  const outputs = ignoresCache ? [] : (cache.get(key)?.outputs ?? []);
  const [stdout, stderr] = outputs.map((output) =>
    output.kind === "file" ? store.getBytes(output.digest) : undefined,
  );
  if (!stdout || !stderr) return undefined;
  progress.executionKind = ExecutionKind.localActionCache;
  progress.enter({ CacheHit: { action_digest: key } });
  return { status: 0, stdout: stdout.toString(), stderr: stderr.toString(), durationMs: 0 };
}

export function rememberPass(
  { services: { cache, store } }: Attempt,
  key: string,
  exit: JobExit,
  isRemote?: true,
): void {
  const outputs = [exit.stdout, exit.stderr].map((text) => fileContent(store.putBytes(secrets.hide(text)), false));
  cache.set(key, { outputs, isRemote });
}

async function execute(
  attempt: Attempt<RunAction>,
  plan: Plan,
  test: Test,
  pools: readonly ResourcePool[],
  onCached?: (exit: JobExit) => void,
): Promise<TestExit> {
  const { ctx, services, progress, inputs } = attempt;
  const { materializer, cache } = services;
  const startedAt = Date.now();
  await materializer.place(ctx, inputs);
  if (pools.length > 0) progress.enter({ Local: { stage: { Queued: {} } } });
  const exit = await borrow(pools, ctx.signal, new Map(), async (borrowed): Promise<TestExit> => {
    const command = { ...plan.command, env: new Map([...plan.command.env, ...borrowed]) };
    return { ...(await runJob(attempt, { ...plan, command })), command, durationMs: progress.wallTimeMs };
  });
  const remedy = plan.isSandboxed && !hasPassed(exit) ? blameUndeclared(attempt, plan, exit) : undefined;
  if (remedy) ctx.session.warn({ message: `${test.label.unconfigured} may have failed for want of an input`, remedy });
  const repair = startRemedy(services.root, plan.command, exit);
  if (repair)
    ctx.session.warn({ message: `the program of ${test.label.unconfigured} cannot be started`, remedy: repair });
  // A test that has passed and now fails is flaky, and its old pass must not hide that.
  if (!hasPassed(exit)) cache.forget(plan.key);
  else if (test.isCacheable) {
    admit(attempt, plan.program.path ? [plan.program.path] : [], startedAt, () => {
      rememberPass(attempt, plan.key, exit);
      onCached?.(exit);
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
