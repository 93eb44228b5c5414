// One command's dealings with the server: looking its result up, running it there, and uploading a result from here.

import { EnvironmentError } from "@bk/diagnostics";
import { ExecutionKind, type RemoteCommandData } from "@bk/protocol";
import type { Command, RunAction } from "../../../analysis/action.ts";
import type { RemoteAction, RemoteCommand, RemoteResult } from "../../../remote/api.ts";
import { isRemoteFailure } from "../../../remote/api.ts";
import type { Attempt } from "../../actions/attempt.ts";
import type { PreparedRun } from "../../actions/prepare-run.ts";
import { actionKey, FOR_WORKER, type Keyed } from "../../cache/key.ts";
import type { Reads } from "../../cache/reads/read-sets.ts";
import { type RecordedRun, resultKey } from "../../cache/recorded-runs.ts";
import { flatten } from "../../disk/built.ts";
import { workingCopyOf } from "../working-copy/artifact.ts";
import { type Cluster, checkLinks, holdsAny } from "./cluster.ts";
import { asLocalResult, forWorker, inputRoot } from "./commands.ts";
import { namedCompilers } from "./named-compilers.ts";
import { type Placement, place, type Wishes } from "./placement.ts";
import type { ExecutionPlace } from "./policy.ts";
import { type ListResult, type LocalResult, publish } from "./publish.ts";
import { findSharedReads, shareReads } from "./shared-reads.ts";

/** Making lost inputs again may take so long that others are lost. */
const MAX_ROUNDS = 3;

export interface RoutedJob extends Omit<Wishes, "inputBytes"> {
  /** What a worker would run. */
  command(): Command;
  readonly isCacheable: boolean;
}

export interface RemoteHit {
  readonly place: ExecutionPlace;
  readonly result: RemoteResult;
  /** Of an observed run on a machine like this one. */
  readonly reads?: Reads;
}

export class Route {
  readonly placement: Placement;
  private remote: (Keyed & { readonly command: Command }) | undefined;
  private prepared: Promise<RemoteAction> | undefined;
  /** For an unobserved command, in place of what it reads. */
  private compilers: readonly string[] = [];

  private constructor(
    private readonly cluster: Cluster,
    private readonly attempt: Attempt<RunAction>,
    private readonly plan: PreparedRun,
    private readonly job: RoutedJob,
  ) {
    const inputBytes = (): number => flatten(attempt.inputs).reduce((sum, { bytes }) => sum + bytes, 0);
    const hasEngine = cluster.settings.engine !== undefined;
    const obstacle = workingCopyOf(attempt) ? "needs a working copy of the project" : job.obstacle;
    this.placement = place(cluster.policy, hasEngine, plan.executor, { ...job, obstacle, inputBytes });
  }

  static async of(cluster: Cluster, attempt: Attempt<RunAction>, plan: PreparedRun, job: RoutedJob): Promise<Route> {
    const route = new Route(cluster, attempt, plan, job);
    const { places, readsCache, maxUploadBytes } = route.placement;
    if (!plan.isObserved && places.includes("local") && (readsCache || maxUploadBytes >= 0))
      route.compilers = await namedCompilers(attempt, plan);
    return route;
  }

  /** The key in the local cache of a result from that place. */
  keyed(place: ExecutionPlace): Keyed {
    return place === "local" ? this.plan : this.remotePlan();
  }

  /** Asks for a result from each place at once. */
  async lookUp(accepts: (result: RemoteResult) => boolean): Promise<RemoteHit | undefined> {
    const { cluster, attempt, placement } = this;
    if (cluster.policy.uploadsAllActions) await this.uploadInputs().catch((error) => cluster.tolerate(error));
    if (!placement.readsCache || attempt.ignoresCache) return undefined;
    const needsReads = this.plan.isObserved && placement.places.includes("local");
    const reads = needsReads
      ? await findSharedReads(cluster, attempt, this.listOfRuns()).catch((error) => cluster.tolerate(error))
      : undefined;
    const places = placement.places.filter((place) => place === "remote" || !needsReads || reads);
    const prepare = (): Promise<RemoteAction[]> =>
      Promise.all(
        places.map((place) => (place === "local" ? this.prepare(this.localResult(reads)) : this.remoteAction())),
      );
    const hit = places.length > 0 ? await cluster.lookUp(attempt, prepare, accepts) : undefined;
    const place = hit && places[hit.index];
    return hit && place && { place, result: hit.result, reads: place === "local" ? reads : undefined };
  }

  /** Tries each place in turn, going on when the server fails or, if the platform says so, when `hasFailed`. */
  async tryPlaces<Result>(
    run: Record<ExecutionPlace, () => Promise<Result>>,
    hasFailed: (outcome: PromiseSettledResult<Result>) => boolean,
  ): Promise<Result> {
    const [first, second] = this.placement.places;
    let [outcome] = await Promise.allSettled([run[first]()]);
    const isServerAtFault = outcome.status === "rejected" && isRemoteFailure(outcome.reason);
    if (second && (isServerAtFault || (this.placement.fallsBackOnFailure && hasFailed(outcome)))) {
      if (outcome.status === "rejected" && isServerAtFault) this.cluster.tolerate(outcome.reason);
      [outcome] = await Promise.allSettled([run[second]()]);
    }
    if (outcome.status === "fulfilled") return outcome.value;
    if (!isRemoteFailure(outcome.reason)) throw outcome.reason;
    const { message, remedy } = outcome.reason;
    const { noFallback } = this.placement;
    throw new EnvironmentError(message, {
      remedy,
      context: noFallback ? [`it cannot run on this machine instead: ${noFallback}`] : [],
    });
  }

  /** Inputs that neither the server nor this machine has any more are made again first. */
  async execute(): Promise<RemoteResult> {
    const { ctx, inputs, services } = this.attempt;
    for (let round = 1; ; round++) {
      try {
        return await this.executeOnce();
      } catch (error) {
        if (!isRemoteFailure(error, "evicted") || round === MAX_ROUNDS) throw error;
        const digests = new Set(error.digests);
        const lost = flatten(inputs).filter((built) => holdsAny(services.materializer.contentOf(built), digests));
        this.attempt.progress.enter({ Local: { stage: { MaterializeInputs: {} } } });
        await services.materializer.place(ctx, lost);
        this.prepared = undefined;
      }
    }
  }

  /** Uploads a result of this machine, if that is allowed. */
  publish(result: LocalResult, { reads, undeclared, obstacle, usedState }: RecordedRun): void {
    const { maxUploadBytes } = this.placement;
    // The local cache does not say which compilers made a script's result.
    if (maxUploadBytes < 0 || !this.job.isCacheable || (result.wasCached && this.compilers.length > 0)) return;
    // Nothing would tell another machine that it read files which the key does not cover.
    if (undeclared?.length || obstacle || this.plan.isObserved !== (reads !== undefined)) return;
    // A compiler's mistake in reusing its state must not spread.
    if (usedState) return;
    const list: ListResult | undefined =
      reads && ((client, caller) => shareReads(client, this.listOfRuns(), reads, caller));
    publish(this.cluster, this.attempt, this.localResult(reads), { ...result, list }, maxUploadBytes);
  }

  private async executeOnce(): Promise<RemoteResult> {
    const { cluster, attempt } = this;
    const { progress } = attempt;
    const action = await this.remoteAction();
    const properties = this.placement.properties.map(([name, value]) => ({ name, value }));
    const logged: RemoteCommandData = { action_digest: action.digest, platform: { properties } };
    await (await cluster.client()).requireExecutor(cluster.caller(attempt));
    progress.enter({ Re: { stage: { Queue: logged } } });
    await this.uploadInputs();
    const sentAt = performance.now();
    let startedAt: number | undefined;
    const start = (time: number): void => {
      if (startedAt === undefined) progress.enter({ Re: { stage: { Execute: logged } } }, time);
      startedAt ??= time;
    };
    // It has been looked up already, and the server might answer with a cached failure.
    const result = await (await cluster.client()).execute(action, cluster.caller(attempt), {
      skipCache: true,
      onStage: (stage) => stage === "executing" && start(performance.now()),
    });
    const { started = 0, finished = Infinity } = result.times;
    start(Math.max(sentAt, performance.now() - Math.max(0, finished - started)));
    progress.executionKind = ExecutionKind.remote;
    progress.wallTimeMs = performance.now() - (startedAt ?? sentAt);
    progress.exited({ ...result, status: result.exitCode });
    progress.enter(undefined);
    if (result.exitCode === 0) checkLinks(attempt, result.outputs);
    return result;
  }

  private async uploadInputs(): Promise<void> {
    const { cluster, attempt } = this;
    const [client, action] = [await cluster.client(), await this.remoteAction()];
    await cluster.upload(attempt, "inputs", () => client.uploadInputs(action, cluster.caller(attempt)));
  }

  private async prepare(command: RemoteCommand): Promise<RemoteAction> {
    return (await this.cluster.client()).prepare(command, this.cluster.caller(this.attempt));
  }

  private remoteAction(): Promise<RemoteAction> {
    this.prepared ??= this.prepare(this.forWorker());
    return this.prepared;
  }

  private outputsAndPlatform(): Pick<RemoteCommand, "outputs" | "directoryOutputs" | "platform"> {
    const { outputs } = this.plan.parts;
    const directoryOutputs = new Set(outputs.filter((_, index) => this.attempt.action.outputs[index]?.isDirectory));
    return { outputs, directoryOutputs, platform: new Map(this.placement.properties) };
  }

  private localResult(reads: Reads | undefined): RemoteCommand {
    const { plan, compilers } = this;
    return { ...this.outputsAndPlatform(), ...asLocalResult(plan, resultKey(plan.key, reads), compilers) };
  }

  private listOfRuns(): RemoteCommand {
    return { ...this.localResult(undefined), outputs: [], directoryOutputs: undefined };
  }

  private forWorker(): RemoteCommand {
    const { attempt, plan } = this;
    return {
      ...this.outputsAndPlatform(),
      ...this.remotePlan().command,
      inputs: inputRoot(attempt, plan),
      timeoutSeconds: attempt.action.options.timeoutSeconds || undefined,
      doNotCache: !this.job.isCacheable || this.cluster.policy.skipsWriting,
    };
  }

  /** The cluster and the platform's properties stand where a local key has this machine's programs. */
  private remotePlan(): Keyed & { readonly command: Command } {
    if (this.remote) return this.remote;
    const { attempt, plan, placement } = this;
    const { engine, instanceName } = this.cluster.settings;
    const command = forWorker(attempt, this.job.command(), plan);
    const { timeoutSeconds } = attempt.action.options;
    const options = JSON.stringify([FOR_WORKER, engine?.target, instanceName, placement.properties, timeoutSeconds]);
    const parts = { ...plan.parts, argv: command.argv, env: command.env, tools: [], options };
    this.remote = { command, parts, key: actionKey(parts) };
    return this.remote;
  }
}
