// The client of the Remote Execution API. It is a bundle of its own, which only `connect` loads.

import { type Content, type DirectoryContent, walkContent } from "../files/content.ts";
import { type Digest, digestOf } from "../files/digest.ts";
import { toWire } from "../files/directory-message.ts";
import type { Store } from "../store/store.ts";
import { describeResult, encodeAction, readResult } from "./actions.ts";
import type * as Api from "./api.ts";
import { isRemoteFailure, RemoteFailure } from "./api.ts";
import { Downloads } from "./blobs/downloads.ts";
import { type BlobSource, memorySource } from "./blobs/sources.ts";
import { Uploads } from "./blobs/uploads.ts";
import { askCapabilities, type Capabilities } from "./capabilities.ts";
import { readDirectories, readTree } from "./directories.ts";
import { type ActionResult, decode, METHODS, milliseconds, type WireMessages } from "./grpc/messages.ts";
import { backOff, Service } from "./grpc/service.ts";
import { Code, hasCode, StatusError } from "./grpc/status.ts";
import { Busy, EXECUTE, FreeWorkers, followExecution } from "./operation.ts";
import type { RemoteSettings } from "./settings.ts";
import { untilAborted } from "./waiting.ts";

/** At a round trip of 50 ms this allows 5,000 look-ups a second, more than one thread can make. */
const CONCURRENT_REQUESTS = 256;

interface Blobs {
  readonly capabilities: Capabilities;
  readonly uploads: Uploads;
  readonly downloads: Downloads;
}

export function createClient(settings: RemoteSettings, store: Store, root: string): Api.RemoteClient {
  return new Client(settings, store, root);
}

class Client implements Api.RemoteClient {
  private readonly cas: Service;
  private readonly actionCache: Service;
  /** It has connections of its own, so that long executions never keep a transfer waiting. */
  private readonly engine: Service | undefined;
  private readonly workers: FreeWorkers;
  /** Rejects if the engine no longer answers. */
  private readonly probe: (caller: Api.Caller) => Promise<unknown>;
  private readonly blobs: (caller: Api.Caller) => Promise<Blobs>;
  private readonly capabilitiesOf: Record<"actionCache" | "engine", (caller: Api.Caller) => Promise<Capabilities>>;

  constructor(
    private readonly settings: RemoteSettings,
    store: Store,
    root: string,
  ) {
    const { cas, actionCache, engine, limits } = settings;
    this.cas = new Service(cas, settings, CONCURRENT_REQUESTS);
    this.actionCache =
      actionCache.target === cas.target ? this.cas : new Service(actionCache, settings, CONCURRENT_REQUESTS);
    this.engine = engine && new Service(engine, settings, limits.execution_concurrency_limit);
    this.workers = new FreeWorkers(limits.busy_timeout_secs * 1000);
    this.probe = shared((caller) => askCapabilities(this.engine ?? this.cas, caller));
    this.blobs = untilSuccess(async (caller) => {
      const storage = { service: this.cas, capabilities: await askCapabilities(this.cas, caller), store };
      const uploads = new Uploads(storage, root);
      return { capabilities: storage.capabilities, uploads, downloads: new Downloads(storage, uploads) };
    });
    const asker = (service: Service | undefined, target: string | undefined) =>
      untilSuccess(async (caller) =>
        service && target !== cas.target ? askCapabilities(service, caller) : (await this.blobs(caller)).capabilities,
      );
    this.capabilitiesOf = {
      actionCache: asker(this.actionCache, actionCache.target),
      engine: asker(this.engine, engine?.target),
    };
  }

  async prepare(command: Api.RemoteCommand, caller: Api.Caller): Promise<Api.RemoteAction> {
    const { capabilities: cache } = await this.blobs(caller);
    if (command.salt !== undefined) return encodeAction(command, cache.hasOutputPaths);
    // An executor that is down must not stand in the way of looking results up. `execute` reports it.
    const executor = await this.capabilitiesOf.engine(caller).catch((error: unknown) => {
      if (!isRemoteFailure(error)) throw error;
    });
    return encodeAction(command, (executor ?? cache).hasOutputPaths);
  }

  async lookUp(action: Api.RemoteAction, caller: Api.Caller): Promise<Api.RemoteResult | undefined> {
    const { scope } = this.actionCache;
    const request = { ...scope, actionDigest: toWire(action.digest), inlineStdout: true, inlineStderr: true };
    const found = await this.actionCache.run(
      { ...caller, action: action.digest },
      { purpose: "look up a result" },
      (attempt) =>
        attempt.unary(METHODS.getActionResult, request).catch((error: unknown) => {
          if (!hasCode(error, Code.NOT_FOUND)) throw error;
        }),
    );
    if (found?.exitCode !== 0) return undefined;
    return this.translate(action, found, caller, { isCached: true }).catch(ignoreEviction);
  }

  async uploadInputs(action: Api.RemoteAction, caller: Api.Caller): Promise<Api.Transfer> {
    return (await this.blobs(caller)).uploads.sendTree(action.command.inputs, messagesOf(action), caller);
  }

  async requireExecutor(caller: Api.Caller): Promise<void> {
    await this.executor(caller);
  }

  async execute(
    action: Api.RemoteAction,
    caller: Api.Caller,
    options: Api.ExecuteOptions = {},
  ): Promise<Api.RemoteResult> {
    const engine = await this.executor(caller);
    let { skipCache = false } = options;
    for (let failures = 0; ; ) {
      const outcome = await this.executeWhenFree(engine, action.digest, caller, { ...options, skipCache });
      const response = outcome instanceof StatusError ? undefined : outcome;
      let status = outcome instanceof StatusError ? outcome : StatusError.of(outcome.status);
      const timedOut = status?.code === Code.DEADLINE_EXCEEDED;
      if (response && (timedOut || (!status && response.result))) {
        const { result, isCached, message } = response;
        const details = { isCached, timedOut, message: engine.presentable(message) };
        const translated = this.translate(action, result ?? decode("ActionResult", Buffer.alloc(0)), caller, details);
        if (!isCached || skipCache) return translated;
        // A failure may have been bad luck, and must not stick.
        const cached = await translated.catch(ignoreEviction);
        if (cached?.exitCode === 0) return cached;
        skipCache = true;
        continue;
      }
      status ??= new StatusError(Code.INTERNAL, "the execution ended without a result");
      const mayLackInputs = hasCode(status, Code.FAILED_PRECONDITION, Code.NOT_FOUND);
      if (failures >= this.settings.limits.retries || !(status.mayPass || mayLackInputs)) {
        throw engine.failure(EXECUTE.purpose, status);
      }
      // Not every server names the missing blobs, or even says that this is the trouble, so all are asked about again.
      (await this.blobs(caller)).uploads.forget();
      const { digests } = await this.uploadInputs(action, caller);
      if (digests.length === 0) await backOff(failures, status, caller.signal);
      failures++;
    }
  }

  async uploadResult(action: Api.RemoteAction, outcome: Api.CommandResult, caller: Api.Caller): Promise<Api.Transfer> {
    if (!(await this.capabilitiesOf.actionCache(caller)).acceptsResults) {
      throw new RemoteFailure(
        "refused",
        `the server at ${this.settings.actionCache.shown} accepts no results from this client`,
      );
    }
    const { uploads, capabilities } = await this.blobs(caller);
    const { result, blobs } = describeResult(action.command, outcome, capabilities.hasOutputPaths, (digest, path) =>
      uploads.fileSource(digest, path),
    );
    const transfer = await uploads.send(blobs.concat(messagesOf(action)), caller);
    const request = { ...this.actionCache.scope, actionDigest: toWire(action.digest), result };
    await this.actionCache.run({ ...caller, action: action.digest }, { purpose: "store a result" }, (attempt) =>
      attempt.unary(METHODS.updateActionResult, request),
    );
    return transfer;
  }

  async download(contents: readonly Content[], caller: Api.Caller): Promise<Api.Transfer> {
    const parts = contents.flatMap((content) => [...walkContent(content, "")]);
    const digests = parts.flatMap(([, part]) => (part.kind === "file" ? [part.digest] : []));
    return (await this.blobs(caller)).downloads.fetch(digests, caller);
  }

  async findMissing(digests: readonly Digest[], caller: Api.Caller): Promise<Digest[]> {
    const { uploads } = await this.blobs(caller);
    const answers = Promise.all(digests.map((digest) => uploads.isMissing(digest, caller)));
    const isMissing = await untilAborted(answers, caller.signal);
    return digests.filter((_, index) => isMissing[index]);
  }

  async readDirectory(
    digest: Digest,
    form: "tree" | "directory",
    path: string,
    caller: Api.Caller,
  ): Promise<DirectoryContent> {
    const { downloads } = await this.blobs(caller);
    return (form === "tree" ? readTree : readDirectories)(digest, path, (each) => downloads.bytes(each, caller));
  }

  forgetFailures(): void {
    for (const service of [this.cas, this.actionCache, this.engine]) service?.forgetFailures();
    this.workers.forgetFailures();
  }

  close(): void {
    for (const service of [this.cas, this.actionCache, this.engine]) service?.close();
  }

  private async executor(caller: Api.Caller): Promise<Service> {
    if (!this.engine) throw new RemoteFailure("rejected", "no remote executor is configured");
    if ((await this.capabilitiesOf.engine(caller)).executes) return this.engine;
    const message = `the server at ${this.settings.engine?.shown} is only a cache, and does not execute actions`;
    throw new RemoteFailure("rejected", message, [], "name it with `--remote-cache`, or as `cas_address`");
  }

  private async executeWhenFree(
    engine: Service,
    action: Digest,
    caller: Api.Caller,
    options: Api.ExecuteOptions,
  ): Promise<WireMessages["ExecuteResponse"] | StatusError> {
    for (let refusals = 0; ; refusals++) {
      const outcome = await followExecution(engine, this.workers, action, { ...caller, action }, options);
      if (!(outcome instanceof Busy)) return outcome;
      // A proxy whose server is down gives the same answer, but to every request.
      await this.probe(caller);
      if (await this.workers.wait(refusals, outcome.status, caller.signal)) continue;
      const { message } = engine.failure(EXECUTE.purpose, outcome.status);
      const waited = `${this.settings.limits.busy_timeout_secs} s`;
      const remedy = `no worker was free for ${waited}; \`[buck2_re_client] busy_timeout_secs\` sets how long bk waits`;
      throw new RemoteFailure("unavailable", message, [], remedy);
    }
  }

  private async translate(
    { command }: Api.RemoteAction,
    result: ActionResult,
    caller: Api.Caller,
    { isCached, timedOut = false, message = "" }: { isCached: boolean; timedOut?: boolean; message?: string },
  ): Promise<Api.RemoteResult> {
    const { downloads } = await this.blobs(caller);
    const { worker = "", queued, started, finished } = result.metadata ?? {};
    return {
      ...(await readResult(command, result, (digest) => downloads.bytes(digest, caller))),
      exitCode: result.exitCode,
      timedOut,
      isCached,
      message,
      worker: worker && this.cas.presentable(worker),
      times: { queued: milliseconds(queued), started: milliseconds(started), finished: milliseconds(finished) },
    };
  }
}

function messagesOf({ messages }: Api.RemoteAction): BlobSource[] {
  return messages.map((bytes) => memorySource(digestOf(bytes), () => bytes));
}

function ignoreEviction(error: unknown): undefined {
  if (!isRemoteFailure(error, "evicted")) throw error;
  return undefined;
}

/** Shares one run of `make` between the callers that come while it lasts. */
function shared<Value>(make: (caller: Api.Caller) => Promise<Value>): (caller: Api.Caller) => Promise<Value> {
  let making: Promise<Value> | undefined;
  return (caller) => {
    making ??= make({ ...caller, signal: undefined }).finally(() => {
      making = undefined;
    });
    return untilAborted(making, caller.signal);
  };
}

/** Like `shared`, and remembers the value. */
function untilSuccess<Value>(make: (caller: Api.Caller) => Promise<Value>): (caller: Api.Caller) => Promise<Value> {
  let value: Value | undefined;
  const ask = shared(make);
  return async (caller) => {
    value ??= await ask(caller);
    return value;
  };
}
