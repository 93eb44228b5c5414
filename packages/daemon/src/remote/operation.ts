// Starts one execution and follows it to its end, across dropped streams.

import type { Digest } from "../files/digest.ts";
import { toWire } from "../files/directory-message.ts";
import type { ExecuteOptions, ExecutionStage } from "./api.ts";
import { decode, METHODS, type WireMessages } from "./grpc/messages.ts";
import { backOff, type Requester, type Service } from "./grpc/service.ts";
import { Code, hasCode, StatusError } from "./grpc/status.ts";

export const EXECUTE = { purpose: "execute" };
const STAGES: Record<number, ExecutionStage | undefined> = { 2: "queued", 3: "executing" };
/** A server whose streams all fail right after their first message is not cutting long ones: it is broken. */
const BRIEF_STREAM_MS = 1000;
const MAX_BRIEF_STREAMS = 10;

/** The server has no worker for the action now, and has not started it. */
export class Busy {
  constructor(readonly status: StatusError) {}
}

/** A status stands for an execution that came to nothing, and that a new one might put right. */
export async function followExecution(
  engine: Service,
  workers: FreeWorkers,
  action: Digest,
  caller: Requester,
  { skipCache, onStage }: ExecuteOptions,
): Promise<WireMessages["ExecuteResponse"] | StatusError | Busy> {
  const request = {
    ...engine.scope,
    actionDigest: toWire(action),
    skipCacheLookup: skipCache,
    inlineStdout: true,
    inlineStderr: true,
  };
  let name = "";
  let briefStreams = 0;
  let stage: ExecutionStage | undefined;
  try {
    return await engine.run(caller, EXECUTE, async (attempt) => {
      const isWaiting = name !== "";
      const openedAt = performance.now();
      const operations = isWaiting
        ? attempt.receive(METHODS.waitExecution, { name }, true)
        : attempt.receive(METHODS.execute, request, true);
      try {
        for await (const operation of operations) {
          if (operation.done) {
            const outcome = outcomeOf(operation);
            const status = outcome instanceof StatusError ? outcome : StatusError.of(outcome.status);
            // Once the action has started, the same codes mean that it lost its worker or used too much of it.
            if (stage !== "executing" && meansBusy(status)) return new Busy(status);
            if (!status) workers.noteResult();
            return outcome;
          }
          if (name === "" && operation.name !== "") workers.noteTaken();
          name = operation.name || name;
          const reported = operation.metadata && STAGES[decode("OperationMetadata", operation.metadata.value).stage];
          if (reported && reported !== stage) onStage?.(reported);
          stage = reported ?? stage;
        }
      } catch (error) {
        if (isWaiting && hasCode(error, Code.NOT_FOUND, Code.UNIMPLEMENTED)) {
          return new StatusError(Code.ABORTED, "it lost the execution");
        }
        if (hasCode(error, Code.FAILED_PRECONDITION, Code.NOT_FOUND)) return error;
        if (name === "" && attempt.isConnected && meansBusy(error)) return new Busy(error);
        throw error;
      } finally {
        briefStreams = performance.now() - openedAt < BRIEF_STREAM_MS ? briefStreams + 1 : 0;
        // Load balancers cut long streams as a matter of course, so a drop after an answer uses up no retry.
        attempt.hasProgressed = attempt.wasAnswered && name !== "" && briefStreams <= MAX_BRIEF_STREAMS;
      }
      throw new StatusError(Code.UNAVAILABLE, "the stream ended before the execution");
    });
  } catch (error) {
    if (caller.signal?.aborted && name !== "") cancel(engine, name, caller);
    throw error;
  } finally {
    if (name !== "") workers.noteEnded();
  }
}

function meansBusy(error: unknown): error is StatusError {
  return hasCode(error, Code.UNAVAILABLE, Code.RESOURCE_EXHAUSTED) && error.mayPass;
}

function outcomeOf({ response, error }: WireMessages["Operation"]): WireMessages["ExecuteResponse"] | StatusError {
  if (response) return decode("ExecuteResponse", response.value);
  return StatusError.of(error) ?? new StatusError(Code.INTERNAL, "the execution ended without a result");
}

/** Servers need not offer this, and many stop an execution anyway once nobody listens. */
function cancel(engine: Service, name: string, caller: Requester): void {
  const options = { purpose: "cancel an execution", retries: 0 };
  engine
    .run({ ...caller, signal: undefined }, options, (attempt) => attempt.unary(METHODS.cancelOperation, { name }))
    .catch(() => {});
}

// The queue for a server that has none, and turns an execution away while all of its workers are busy.

export class FreeWorkers {
  /** The executions that the server has taken and not finished. */
  private running = 0;
  /** The first refusal since the last result. All executions share it, so a server without workers is waited for once. */
  private stalledSince: number | undefined;
  /** Each ends one pause early. The oldest is first. */
  private readonly sleepers = new Set<AbortController>();

  constructor(private readonly patienceMs: number) {}

  /** Returns when it is worth asking again, or with false if the server has run nothing for too long. */
  async wait(refusals: number, status: StatusError, signal: AbortSignal | undefined): Promise<boolean> {
    this.stalledSince ??= performance.now();
    if (this.running === 0 && performance.now() - this.stalledSince >= this.patienceMs) return false;
    signal?.throwIfAborted();
    const pause = new AbortController();
    const wake = (): void => pause.abort();
    signal?.addEventListener("abort", wake);
    // A server that names a delay is not asked before it.
    if (status.retryDelay === undefined) this.sleepers.add(pause);
    await backOff(refusals, status, pause.signal).catch(() => {});
    this.sleepers.delete(pause);
    signal?.removeEventListener("abort", wake);
    signal?.throwIfAborted();
    return true;
  }

  noteTaken(): void {
    this.running++;
  }

  /** Call it once for each `noteTaken`, however the execution has ended. */
  noteEnded(): void {
    this.running--;
  }

  /** A worker has become free, so the execution that has slept longest asks at once. */
  noteResult(): void {
    this.stalledSince = undefined;
    const [first] = this.sleepers;
    this.sleepers.delete(first);
    first?.abort();
  }

  forgetFailures(): void {
    this.stalledSince = undefined;
  }
}
