// The pools of local resources that tests borrow from. A pool is set up when a test first needs it, for one command.

import { DiagnosticError, TransientUserError, UserError } from "@bk/diagnostics";
import { ExecutionKind } from "@bk/protocol";
import type { RunAction } from "../../../analysis/action.ts";
import type { LocalResource } from "../../../analysis/tests.ts";
import type { ConfiguredProvidersLabel } from "../../../configuration/labels.ts";
import type { BuildGraph, Ctx } from "../../../events/invocation.ts";
import { remember } from "../../../general/collections.ts";
import type { Plans } from "../../../plans/plans.ts";
import { unwrap } from "../../../plans/target-plan.ts";
import { compareText } from "../../../project/paths.ts";
import type { Executor } from "../../executor.ts";
import type { Launcher } from "../../places/local/launcher.ts";
import { startLauncher } from "../../places/local/launcher-pool.ts";
import type { JobExit } from "../../places/threads/messages.ts";
import type { Attempt } from "../attempt.ts";
import { explainExit } from "../explain-exit.ts";
import { attribute } from "../perform.ts";
import { prepareRun } from "../prepare-run.ts";
import { commandData } from "../progress.ts";
import { commandAction } from "./variants.ts";

/** How long the holder of a pool has between SIGTERM and the end of all that the set-up started. */
const GRACE_MS = 10_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

export interface TestServices {
  readonly graph: BuildGraph;
  readonly plans: Plans;
  readonly executor: Executor;
}

type Variables = ReadonlyMap<string, string>;

export class ResourcePools {
  private readonly pools = new Map<ConfiguredProvidersLabel, ResourcePool>();

  constructor(
    private readonly services: TestServices,
    private readonly scope: Pick<Ctx, "session" | "signal">,
  ) {}

  /** In the order in which every test borrows, so that no two wait for each other. */
  async of(ctx: Ctx, labels: readonly ConfiguredProvidersLabel[]): Promise<ResourcePool[]> {
    const pools: ResourcePool[] = [];
    for (const label of labels.toSorted((a, b) => compareText(`${a}`, `${b}`))) {
      const resource = unwrap((await ctx.get(this.services.plans.target(label))).resource);
      if (!resource)
        throw new UserError(`\`${label.unconfigured}\` is in \`local_resources\`, but has no \`LocalResourceInfo\``);
      pools.push(remember(this.pools, label, () => this.create(label, resource)));
    }
    return pools;
  }

  close(): void {
    for (const pool of this.pools.values()) pool.close();
  }

  /** A pool serves many tests, so it is not set up in the context of the first. */
  private create(label: ConfiguredProvidersLabel, resource: LocalResource): ResourcePool {
    const { graph, executor } = this.services;
    const { session, signal } = this.scope;
    const action = commandAction(label, "test.local_resource_setup", resource.command, resource.timeoutSeconds);
    return new ResourcePool(resource, (body) =>
      graph.read(session, signal, async (ctx) => body(await executor.attempt(ctx, action, true))),
    );
  }
}

export class ResourcePool {
  private ready: Promise<void> | undefined;
  private free: Variables[] = [];
  private readonly waiting: ((variables: Variables) => void)[] = [];
  private launcher: Launcher | undefined;
  private holder: number | undefined;

  constructor(
    readonly resource: LocalResource,
    private readonly withAttempt: (body: (attempt: Attempt<RunAction>) => Promise<void>) => Promise<void>,
  ) {}

  /** After a cancellation the borrowers end one after another, so the queue empties by itself. */
  async lend<Result>(signal: AbortSignal, body: (variables: Variables) => Promise<Result>): Promise<Result> {
    this.ready ??= this.withAttempt((attempt) => this.setUp(attempt));
    await this.ready;
    const variables = this.free.shift() ?? (await new Promise<Variables>((resolve) => this.waiting.push(resolve)));
    try {
      signal.throwIfAborted();
      return await body(variables);
    } finally {
      const next = this.waiting.shift();
      if (next) next(variables);
      else this.free.push(variables);
    }
  }

  close(): void {
    const { launcher, holder } = this;
    if (holder !== undefined && terminate(holder)) setTimeout(() => launcher?.stop(), GRACE_MS).unref();
    else launcher?.stop();
  }

  private async setUp(attempt: Attempt<RunAction>): Promise<void> {
    const { ctx, services, progress, inputs } = attempt;
    try {
      const plan = await prepareRun(attempt);
      const { command, key } = plan;
      await services.materializer.place(ctx, inputs);
      progress.executionKind = ExecutionKind.local;
      progress.enter({ Local: { stage: { Execute: { command: commandData(command, key) } } } });
      const exit = await this.launch(attempt, command.argv);
      ctx.signal.throwIfAborted();
      if (exit.status !== 0 || exit.timedOut) throw await explainExit(attempt, plan, { ...exit, outputs: [] });
      this.adopt(exit.stdout);
      progress.succeed([]);
    } catch (cause) {
      const error = attribute(cause, attempt);
      progress.fail(error instanceof DiagnosticError ? error.message : undefined);
      throw error;
    }
  }

  /** The launcher is its own: what the set-up leaves running would end with any action that times out in a shared one. */
  private async launch({ ctx, services }: Attempt, argv: readonly string[]): Promise<JobExit> {
    const launcher = startLauncher(services.root, {
      inherited: services.host.inherited(ctx.session),
      executable: services.observer.executable,
      observes: false,
    });
    this.launcher = launcher;
    const { timeoutSeconds } = this.resource;
    let timedOut = false;
    const stop = (): void => launcher.stop();
    const expire = (): void => {
      timedOut = true;
      stop();
    };
    const timer = timeoutSeconds ? setTimeout(expire, Math.min(timeoutSeconds * 1000, MAX_TIMER_MS)) : undefined;
    ctx.signal.addEventListener("abort", stop);
    if (ctx.signal.aborted) stop();
    const exit = await launcher.run({ argv, env: { BUCK_BUILD_ID: ctx.session.traceId } });
    clearTimeout(timer);
    ctx.signal.removeEventListener("abort", stop);
    return { ...exit, timedOut };
  }

  private adopt(stdout: string): void {
    const refuse = (reason: string): never => {
      throw new TransientUserError(`what the set-up printed ${reason}`, {
        detail: stdout,
        remedy: 'print JSON such as {"pid": 42, "resources": [{"port": "5555"}]}',
      });
    };
    const { pid, resources } = parseObject(stdout) ?? refuse("is not a JSON object");
    // 0 and negative numbers would stand for whole groups of processes.
    if (typeof pid === "number" && Number.isInteger(pid) && pid > 1 && pid !== process.pid) this.holder = pid;
    else if (pid !== undefined && pid !== null) refuse("has a `pid` that is no process of its own");
    const listed = Array.isArray(resources) && resources.length > 0 ? resources : refuse("lists no `resources`");
    const valueIn = (resource: Record<string, unknown> | null, key: string): string => {
      const value = resource?.[key];
      return typeof value === "string" && !value.includes("\0") ? value : refuse(`has no text for \`${key}\``);
    };
    this.free = listed.map((each) => new Map(this.resource.variables.map(([name, key]) => [name, valueIn(each, key)])));
  }
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return typeof value === "object" && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}

/** False if the process is gone already. */
function terminate(pid: number): boolean {
  try {
    return process.kill(pid, "SIGTERM");
  } catch {
    return false;
  }
}
