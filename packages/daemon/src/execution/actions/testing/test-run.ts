// Runs the tests of one command. A test is an action whose outputs are what it prints and its results. It is no node of
// the graph, since every command reports every test: the action cache alone remembers passes.

import { mkdtempSync } from "node:fs";
import { DiagnosticError, UserError } from "@bk/diagnostics";
import { runtimeDirectory } from "@bk/protocol/locations.ts";
import type { Command, DeclaredCommand, RunAction } from "../../../analysis/action.ts";
import type { Test } from "../../../analysis/tests.ts";
import type { Ctx } from "../../../events/invocation.ts";
import { removePath } from "../../../files/disk.ts";
import { actionKey } from "../../cache/key.ts";
import { RecordedRuns } from "../../cache/recorded-runs.ts";
import { flatten } from "../../disk/built.ts";
import { blameUndeclared } from "../../places/sandbox/undeclared.ts";
import type { Attempt } from "../attempt.ts";
import { startRemedy } from "../explain-exit.ts";
import { admit, type LocalRun, runLocally, withVariables } from "../observed-run.ts";
import { attribute } from "../perform.ts";
import { type PreparedRun, prepareRun } from "../prepare-run.ts";
import { hasPassed, isWorthKeeping, type RunHere, recallPass, rememberPass, type TestExit } from "./passes.ts";
import { type ResourcePool, ResourcePools, type TestServices } from "./resources.ts";
import { type Results, readResults, readVariables, resultDirectory, resultPaths, variablesPath } from "./results.ts";
import { commandAction, overlappingKeys, type Variant } from "./variants.ts";

/** What the command line adds to a test. */
export interface TestSettings {
  readonly args: readonly string[];
  readonly env: ReadonlyMap<string, string>;
  /** 0 is no limit. */
  readonly timeoutSeconds: number;
}

/** `command` is the test's own, which users are shown, and `key` that of the variant. */
interface TestPlan extends PreparedRun {
  /** The key of `command`. */
  readonly family: string;
  readonly needsOuterTmpdir: boolean;
  /** The variant's command, for a project at `root` and results in the project-relative `directory`. */
  adapted(root: string, directory: string): Command;
}

interface Running {
  readonly variant: Variant;
  readonly isCacheable: boolean;
  readonly pools: readonly ResourcePool[];
  readonly runs: RecordedRuns;
}

/** For a test that looks in the directories above its files, as for `.git`, and must not find the project's. */
export const OUTER_TMPDIR = "tmpdir_outside_project";

/** They decide what a sanitizer or Go's race detector reports, and are read where bk cannot see it. */
const SANITIZER_VARIABLES = ["ASAN_OPTIONS", "GORACE", "LSAN_OPTIONS", "MSAN_OPTIONS", "TSAN_OPTIONS", "UBSAN_OPTIONS"];

let localRuns = 0;

export class TestRun {
  private readonly pools: ResourcePools;

  constructor(
    private readonly services: TestServices,
    scope: Pick<Ctx, "session" | "signal">,
  ) {
    this.pools = new ResourcePools(services, scope);
  }

  /** Throws only if the test could not be started. */
  async run(ctx: Ctx, test: Test, settings: TestSettings, variant: Variant): Promise<TestExit> {
    const isProbe = variant.category === "test.probe";
    const pools = isProbe ? [] : await this.pools.of(ctx, test.resources);
    const command: DeclaredCommand = {
      inputs: [...new Set(test.command.inputs.concat(pools.flatMap(({ resource }) => resource.command.inputs)))],
      render: (paths, options) => {
        const { argv, env } = test.command.render(paths, options);
        // Without a command, the first argument would be taken for the program.
        return { argv: argv.length > 0 ? argv.concat(settings.args) : [], env: new Map([...env, ...settings.env]) };
      },
    };
    const action = commandAction(test.label, variant.category, command, settings.timeoutSeconds);
    const isCacheable = (test.isCacheable || isProbe) && (variant.caching === "on" || variant.caching === "refresh");
    const attempt = await this.services.executor.attempt(ctx, action, !isCacheable || variant.caching === "refresh");
    try {
      const plan = await planTest(attempt, test, command, pools, variant);
      if (plan.isSandboxed && pools.length > 0) {
        throw new UserError("a test with `local_resources` cannot run in the sandbox, which cuts it off from them");
      }
      attempt.keyed = plan;
      const { store, outDir } = attempt.services;
      const runs = new RecordedRuns(attempt, plan, plan.isObserved);
      const runHere: RunHere = (onCached) =>
        execute(attempt, plan, test, { variant, isCacheable, pools, runs }, onCached);
      const cluster = await this.services.executor.remote.open(ctx);
      const remote = cluster && (await import("../../places/remote/test.ts"));
      const exit =
        cluster && remote
          ? await remote.runTest(cluster, attempt, plan, {
              test,
              variant,
              isCacheable,
              command: (root) => plan.adapted(root, resultDirectory(outDir)),
              runs,
              runHere,
            })
          : ((await recallPass(attempt, runs)) ?? (await runHere()));
      const overlapping = overlappingKeys(store, plan.family, plan.key, variant);
      if (hasPassed(exit)) {
        // Or the console would show its stderr, as it shows a compiler's warnings.
        attempt.progress.command = undefined;
        attempt.progress.succeed([]);
      } else {
        for (const key of overlapping) {
          await new RecordedRuns(attempt, { ...plan, key }, plan.isObserved).forgetResults();
          remote?.noteFailure(store, key);
        }
        attempt.progress.fail(exit.timedOut ? "the test timed out" : "the test failed");
      }
      return { ...exit, key: plan.family, reads: attempt.keyed?.reads };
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
  variant: Variant,
): Promise<TestPlan> {
  const paths = attempt.services.paths(attempt.ctx);
  const cwd = test.runsInCellRoot ? paths.cells.sourcePath({ cell: test.label.target.target.pkg.cell, path: "" }) : "";
  const relative = await prepareRun(attempt, cwd);
  const resources = pools.map(({ resource }) => [resource.command.render(paths).argv, resource.variables]);
  const tmpdir = test.labels.filter((label) => label === OUTER_TMPDIR);
  const options = JSON.stringify(["test", relative.parts.options, cwd, test.hasAbsolutePaths, resources, ...tmpdir]);
  const own = (root: string): Command => ({
    ...command.render({ ...paths, root }, { absolute: test.hasAbsolutePaths }),
    cwd: cwd || undefined,
  });
  const adapt = (base: Command, root: string, directory: string): Command =>
    variant.adapt(base, {
      root,
      directory: `${root}/${directory}`,
      timeoutSeconds: attempt.action.options.timeoutSeconds ?? 0,
      file: (name) => `${root}/${directory}/${name}`,
      inputs: () =>
        flatten(attempt.inputs).flatMap(({ path, content }) => (content.kind === "file" ? `${root}/${path}` : [])),
    });
  const directory = resultDirectory(paths.outDir);
  const { argv, env } = adapt(relative.command, ".", directory);
  const inherited = new Map(relative.parts.inherited);
  for (const name of SANITIZER_VARIABLES) {
    const value = attempt.ctx.session.env[name];
    if (value !== undefined) inherited.set(name, value);
  }
  const parts = { ...relative.parts, argv, env, inherited: [...inherited], options, outputs: resultPaths(directory) };
  return {
    ...relative,
    executor: test.executor ?? relative.executor,
    command: own(paths.root),
    parts,
    key: actionKey(parts),
    family: actionKey({ ...relative.parts, options: options + (variant.under ?? "") }),
    needsOuterTmpdir: tmpdir.length > 0 && !relative.command.env.has("TMPDIR"),
    adapted: (root, results) => ({ ...adapt(own(root), root, results), cwd: cwd || undefined }),
  };
}

async function execute(
  attempt: Attempt<RunAction>,
  plan: TestPlan,
  test: Test,
  { variant, isCacheable, pools, runs }: Running,
  onCached: Parameters<RunHere>[0],
): Promise<TestExit> {
  const { ctx, services, progress, inputs } = attempt;
  await services.materializer.place(ctx, inputs);
  if (pools.length > 0) progress.enter({ Local: { stage: { Queued: {} } } });
  const { local, command, results } = await borrow(pools, ctx.signal, new Map(), (borrowed) =>
    runWithResults(attempt, plan, borrowed),
  );
  const undeclared = undeclaredFiles(attempt, local);
  const ended = { ...local.result, sight: undefined, command, durationMs: progress.wallTimeMs, results, undeclared };
  const exit: TestExit = { ...ended, hidesFailure: ended.status === 0 && variant.hidesFailure?.(ended) };
  const remedy = plan.isSandboxed && !hasPassed(exit) ? blameUndeclared(attempt, plan, exit) : undefined;
  if (remedy) ctx.session.warn({ message: `${test.label.unconfigured} may have failed for want of an input`, remedy });
  const repair = startRemedy(services.root, plan.command, exit);
  if (repair)
    ctx.session.warn({ message: `the program of ${test.label.unconfigured} cannot be started`, remedy: repair });
  // A test that has passed and now fails is flaky, and its old pass must not hide that.
  if (!hasPassed(exit)) await runs.forgetResults();
  const recorded = await runs.describe({ outputs: [] }, local);
  if (isCacheable && isWorthKeeping(attempt, exit)) {
    admit(attempt, plan, local, recorded, () => {
      rememberPass(attempt, runs, recorded, exit);
      onCached?.(exit, recorded);
    });
  }
  return exit;
}

async function runWithResults(
  attempt: Attempt<RunAction>,
  plan: TestPlan,
  borrowed: ReadonlyMap<string, string>,
): Promise<{ local: LocalRun; command: Command; results: Results }> {
  const { root, outDir } = attempt.services;
  const directory = resultDirectory(outDir, ++localRuns);
  const withBorrowed = (command: Command): Command => ({ ...command, env: new Map([...command.env, ...borrowed]) });
  const command = withBorrowed(plan.adapted(root, directory));
  // What is read below bk's own directory does not count.
  const tmpdir = plan.needsOuterTmpdir && !plan.isSandboxed ? mkdtempSync(`${runtimeDirectory()}/tmp-`) : undefined;
  if (plan.needsOuterTmpdir) command.env.set("TMPDIR", tmpdir ?? "/tmp");
  if (plan.isObserved && !plan.isSandboxed) command.env.set("BK_TEST_VARIABLES", variablesPath(`${root}/${directory}`));
  const located = command.argv[0] === plan.program.name ? plan.program.located : undefined;
  const parts = { ...plan.parts, outputs: resultPaths(directory) };
  try {
    const ran = await runLocally(attempt, { ...plan, command, parts, program: { ...plan.program, located } });
    const named = readVariables(`${root}/${directory}`);
    const local = { ...ran, reads: ran.reads && (await withVariables(attempt, command, named, ran.reads)) };
    return { local, command: withBorrowed(plan.command), results: readResults(`${root}/${directory}`) };
  } finally {
    removePath(`${root}/${directory}`);
    if (tmpdir) removePath(tmpdir);
  }
}

/** A file that the test changes itself is its state, and no input. */
function undeclaredFiles({ services }: Attempt, { reads = [], disturbance }: LocalRun): Record<string, string> {
  if (disturbance?.isOwnDoing) return {};
  const facts = services.readSets
    .factsOf(reads)
    .filter(
      ([kind, name, , afterwards]) => kind.endsWith("entry") && name.startsWith("./") && afterwards === undefined,
    );
  return Object.fromEntries(facts.map(([, name, state]) => [name.slice(2), state]));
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
