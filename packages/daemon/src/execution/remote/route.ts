// One command's dealings with the server: looking its result up, running it there, and uploading a result from here.

import { EnvironmentError } from "@bk/diagnostics";
import { ExecutionKind, type RemoteCommandData } from "@bk/protocol";
import type { Command, RunAction } from "../../analysis/action.ts";
import { type Content, walkContent } from "../../files/content.ts";
import { digestOf } from "../../files/digest.ts";
import type { CommandResult, RemoteAction, RemoteCommand, RemoteResult } from "../../remote/api.ts";
import { isRemoteFailure } from "../../remote/failure.ts";
import type { Attempt } from "../attempt.ts";
import { flatten, measure } from "../built.ts";
import type { Keyed } from "../history/history.ts";
import { actionKey } from "../key.ts";
import type { Plan } from "../plan.ts";
import { type Cluster, holdsAny } from "./cluster.ts";
import { asLocalResult, forWorker, inputRoot } from "./commands.ts";
import { namedCompilers } from "./named-compilers.ts";
import { type Placement, place, type Wishes } from "./placement.ts";
import type { Place } from "./policy.ts";

/** Making lost inputs again may take so long that others are lost. */
const MAX_ROUNDS = 3;
/** For how long a result in the local cache is taken to be on the server too. */
const UPLOADED_FOR_MS = 24 * 60 * 60 * 1000;

export interface Job extends Omit<Wishes, "inputBytes"> {
  /** What a worker would run. */
  command(): Command;
  readonly isCacheable: boolean;
}

export interface Hit {
  readonly place: Place;
  readonly result: RemoteResult;
}

export class Route {
  readonly placement: Placement;
  private remote: (Keyed & { readonly command: Command }) | undefined;
  private prepared: Partial<Record<Place, Promise<RemoteAction>>> = {};

  private compilers: readonly string[] = [];

  private constructor(
    private readonly cluster: Cluster,
    private readonly attempt: Attempt<RunAction>,
    private readonly plan: Plan,
    private readonly job: Job,
  ) {
    const inputBytes = (): number => flatten(attempt.inputs).reduce((sum, { bytes }) => sum + bytes, 0);
    const hasEngine = cluster.settings.engine !== undefined;
    this.placement = place(cluster.policy, hasEngine, plan.executor, { ...job, inputBytes });
  }

  static async of(cluster: Cluster, attempt: Attempt<RunAction>, plan: Plan, job: Job): Promise<Route> {
    const route = new Route(cluster, attempt, plan, job);
    const { places, readsCache, maxUploadBytes } = route.placement;
    if (places.includes("local") && (readsCache || maxUploadBytes >= 0))
      route.compilers = await namedCompilers(attempt, plan);
    return route;
  }

  /** The key in the local cache of a result from that place. */
  keyed(place: Place): Keyed {
    return place === "local" ? this.plan : this.remotePlan();
  }

  /** Asks for a result from each place at once. */
  async lookUp(accepts: (result: RemoteResult) => boolean): Promise<Hit | undefined> {
    const { cluster, attempt, placement } = this;
    if (cluster.policy.uploadsAllActions) await this.uploadInputs().catch((error) => cluster.tolerate(error));
    if (!placement.readsCache || attempt.ignoresCache) return undefined;
    try {
      const client = await cluster.client();
      const actions = await Promise.all(placement.places.map((place) => this.action(place)));
      attempt.progress.enter({ CacheQuery: { action_digest: actions[0].digest } });
      const results = await Promise.all(actions.map((action) => client.lookUp(action, cluster.caller(attempt))));
      for (const [index, result] of results.entries()) {
        if (!result || !accepts(result)) continue;
        attempt.progress.executionKind = ExecutionKind.actionCache;
        attempt.progress.enter({ CacheHit: { action_digest: actions[index].digest, remote: true } });
        return { place: placement.places[index], result };
      }
      return undefined;
    } catch (error) {
      return cluster.tolerate(error);
    }
  }

  /** Tries each place in turn, going on when the server fails or, if the platform says so, when `hasFailed`. */
  async tryPlaces<Result>(
    run: Record<Place, () => Promise<Result>>,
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
    throw isRemoteFailure(outcome.reason) ? new EnvironmentError(outcome.reason.message) : outcome.reason;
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
        this.prepared.remote = undefined;
      }
    }
  }

  /** Uploads a result of this machine, if that is allowed. `wasCached` ones are sent only if the server lacks them. */
  publish(result: Omit<CommandResult, "outputs"> & { readonly outputs: readonly Content[] }, wasCached = false): void {
    const { cluster, attempt, plan } = this;
    const bytes = result.outputs.reduce((sum, content) => sum + measure(content).bytes, 0);
    if (!this.job.isCacheable || bytes > this.placement.maxUploadBytes || result.outputs.some(linksOutside)) return;
    // The local cache does not say which of them made the result.
    if (wasCached && this.compilers.length > 0) return;
    const { actionCache, instanceName } = cluster.settings;
    const uploaded = cluster.store.table("uploaded-1");
    const key = digestOf(JSON.stringify([actionCache.target, instanceName, this.placement.properties, plan.key]));
    if (wasCached && Date.now() - Number(uploaded.get(key) ?? 0) < UPLOADED_FOR_MS) return;
    // The action is over by now, and its signal with it.
    const caller = cluster.caller(attempt, cluster.session.signal);
    const send = async (): Promise<void> => {
      const client = await cluster.client();
      const action = await client.prepare(this.describe("local"), caller);
      if (!wasCached || !(await client.lookUp(action, caller))) {
        await cluster.upload(attempt, "result", () => client.uploadResult(action, result, caller));
      }
      uploaded.set(key, `${Date.now()}`);
    };
    cluster.inBackground(send());
  }

  private async executeOnce(): Promise<RemoteResult> {
    const { cluster, attempt } = this;
    const { progress } = attempt;
    const action = await this.action("remote");
    const properties = this.placement.properties.map(([name, value]) => ({ name, value }));
    const logged: RemoteCommandData = { action_digest: action.digest, platform: { properties } };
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
    return result;
  }

  private async uploadInputs(): Promise<void> {
    const { cluster, attempt } = this;
    const [client, action] = [await cluster.client(), await this.action("remote")];
    await cluster.upload(attempt, "inputs", () => client.uploadInputs(action, cluster.caller(attempt)));
  }

  private action(place: Place): Promise<RemoteAction> {
    const { cluster, attempt } = this;
    const action =
      this.prepared[place] ??
      cluster.client().then((client) => client.prepare(this.describe(place), cluster.caller(attempt)));
    this.prepared[place] = action;
    return action;
  }

  private describe(place: Place): RemoteCommand {
    const { attempt, plan } = this;
    const { outputs } = plan.parts;
    const directoryOutputs = new Set(outputs.filter((_, index) => attempt.action.outputs[index].isDirectory));
    const shared = { outputs, directoryOutputs, platform: new Map(this.placement.properties) };
    if (place === "local") return { ...shared, ...asLocalResult(plan, this.compilers) };
    return {
      ...shared,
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
    const options = JSON.stringify(["remote", engine?.target, instanceName, placement.properties, timeoutSeconds]);
    const parts = { ...plan.parts, argv: command.argv, env: command.env, tools: [], options };
    this.remote = { command, parts, key: actionKey(parts) };
    return this.remote;
  }
}

/** An absolute symlink means something else on another machine. */
function linksOutside(content: Content): boolean {
  if (content.kind === "file") return false;
  return [...walkContent(content, "")].some(([, part]) => part.kind === "symlink" && part.target.startsWith("/"));
}
