// One server as its callers see it: bounded concurrency, headers, retries with back-off, and a breaker.

import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { packagePath } from "@bk/protocol/installation.ts";
import { Metadata } from "@grpc/grpc-js";
import { type Digest, digestHash } from "../../files/digest.ts";
import { type Caller, RemoteFailure } from "../api.ts";
import type { Endpoint, RemoteSettings } from "../settings.ts";
import { Limiter, untilAborted } from "../waiting.ts";
import { CallAttempt } from "./attempt.ts";
import { GrpcChannels } from "./connections.ts";
import { encode, type RequestScope, SHA256 } from "./messages.ts";
import { adviceFor, Code, hasCode, StatusError } from "./status.ts";

const FIRST_DELAY_MS = 100;
const LONGEST_DELAY_MS = 5000;
const LONGEST_REQUESTED_DELAY_MS = 60_000;
/** A server that lets this many deadlines pass, and answers nobody in between, is taken for dead. */
const MAX_SILENT_TIMEOUTS = 2;
/** One or two requests may fail for reasons of their own. */
const MAX_ERRORS_IN_A_ROW = 3;
const MAX_MESSAGE_LENGTH = 2000;
/** Hiding shorter values, such as `1`, would garble messages and protect nothing. */
const MIN_SECRET_LENGTH = 4;

const TOOL = { name: "bk", version: JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version };

export interface Requester extends Caller {
  readonly action?: Digest;
}

interface RequestOptions {
  /** Completes "bk could not …". A server may forbid one purpose, such as writing, and allow the rest. */
  readonly purpose: string;
  readonly retries?: number;
  readonly timeoutMs?: number;
}

export class Service {
  /** The API lets SHA-256 go unsaid, but NativeLink then assumes its own default, which may be BLAKE3. */
  readonly scope: RequestScope;
  private readonly connections: GrpcChannels;
  private readonly limiter: Limiter;
  /** For a server that cannot be reached. */
  private readonly breaker = new Breaker(1);
  /** By purpose, for a server that answers with errors, as when its disk is full. */
  private readonly ailing = new Map<string, Breaker>();
  private readonly forbidden = new Map<string, RemoteFailure>();
  private answers = 0;

  constructor(
    private readonly endpoint: Endpoint,
    readonly settings: RemoteSettings,
    concurrency: number,
  ) {
    const { max_connections, max_concurrency_per_connection } = settings.limits;
    this.scope = { instanceName: settings.instanceName, digestFunction: SHA256 };
    this.connections = new GrpcChannels(endpoint, settings);
    this.limiter = new Limiter(Math.min(concurrency, max_connections * max_concurrency_per_connection));
  }

  /** Calls `request` again while it throws a status that may pass. Any status comes out as a `RemoteFailure`. */
  run<Value>(
    caller: Requester,
    options: RequestOptions,
    request: (attempt: CallAttempt) => Promise<Value>,
  ): Promise<Value> {
    return untilAborted(
      this.limiter.run(() => this.retry(caller, options, request)),
      caller.signal,
    );
  }

  failure(purpose: string, status: StatusError, digests?: readonly Digest[]): RemoteFailure {
    const { kind, code, message } = status;
    const cause = `${Code[code] ?? code}: ${this.presentable(withoutNoise(message))}`;
    const text = `bk could not ${purpose}: the server at ${this.endpoint.shown} ${describeProblem(status)} (${cause})`;
    return new RemoteFailure(kind, text, digests, adviceFor(status, this.endpoint.tls));
  }

  /** A server's words, without the secrets that it may repeat or codes that would steer a terminal. */
  presentable(text: string): string {
    const secrets = this.settings.headers.flatMap(([, value]) => [value, value.slice(value.lastIndexOf(" ") + 1)]);
    return secrets
      .filter((secret) => secret.length >= MIN_SECRET_LENGTH)
      .reduce((rest, secret) => rest.replaceAll(secret, "***"), text)
      .slice(0, MAX_MESSAGE_LENGTH)
      .replace(/\p{Cc}+/gu, " ")
      .trim();
  }

  forgetFailures(): void {
    this.breaker.reset();
    this.ailing.clear();
    this.forbidden.clear();
  }

  close(): void {
    this.connections.close();
  }

  private async retry<Value>(
    caller: Requester,
    { purpose, retries = this.settings.limits.retries, timeoutMs = Infinity }: RequestOptions,
    request: (attempt: CallAttempt) => Promise<Value>,
  ): Promise<Value> {
    const { signal } = caller;
    signal?.throwIfAborted();
    const refusal = this.forbidden.get(purpose);
    if (refusal) throw refusal;
    this.breaker.admit();
    this.ailing.get(purpose)?.admit();
    const timeout = Math.min(timeoutMs, this.settings.limits.request_timeout_secs * 1000);
    let answersAtFailure = -1;
    for (let failures = 0, timeouts = 0; ; failures++) {
      const connection = this.connections.acquire();
      const attempt = new CallAttempt(connection.client, this.metadata(caller), timeout, signal);
      let status: StatusError | undefined;
      try {
        const value = await request(attempt);
        this.noteAnswer();
        this.ailing.delete(purpose);
        return value;
      } catch (error) {
        if (!(error instanceof StatusError)) throw error;
        status = error;
      } finally {
        const isSuspect = !attempt.wasAnswered && hasCode(status, Code.UNAVAILABLE, Code.DEADLINE_EXCEEDED);
        this.connections.release(connection, isSuspect);
      }
      if (attempt.wasAnswered) this.noteAnswer();
      if (attempt.hasProgressed) failures = 0;
      const isSilent = answersAtFailure === this.answers || (failures === 0 && !attempt.wasAnswered);
      answersAtFailure = this.answers;
      timeouts = isSilent ? timeouts + Number(status.code === Code.DEADLINE_EXCEEDED) : 0;
      if (!status.mayPass || failures >= retries || timeouts >= MAX_SILENT_TIMEOUTS) {
        throw this.giveUp(purpose, status, isSilent);
      }
      await backOff(failures, status, signal);
    }
  }

  private noteAnswer(): void {
    this.answers++;
    this.breaker.reset();
  }

  private giveUp(purpose: string, status: StatusError, isSilent: boolean): RemoteFailure {
    const failure = this.failure(purpose, status);
    const isUnreachable = isSilent && hasCode(status, Code.UNAVAILABLE, Code.DEADLINE_EXCEEDED);
    if (failure.kind === "refused") this.forbidden.set(purpose, failure);
    else if (isUnreachable) this.breaker.noteFailure(failure);
    else if (status.mayPass) {
      if (!this.ailing.has(purpose)) this.ailing.set(purpose, new Breaker(MAX_ERRORS_IN_A_ROW));
      this.ailing.get(purpose)?.noteFailure(failure);
    }
    return failure;
  }

  private metadata({ action, invocationId, mnemonic, target, configuration }: Requester): Metadata {
    const metadata = new Metadata();
    for (const [name, value] of this.settings.headers) metadata.add(name, value);
    const details = {
      tool: TOOL,
      actionId: action && digestHash(action),
      invocationId,
      mnemonic,
      target,
      configuration,
    };
    metadata.set("build.bazel.remote.execution.v2.requestmetadata-bin", encode("RequestMetadata", details));
    return metadata;
  }
}

function describeProblem({ kind, code }: StatusError): string {
  if (kind === "refused") return code === Code.UNAVAILABLE ? "failed the TLS handshake" : "refused bk's credentials";
  return code === Code.UNAVAILABLE || code === Code.DEADLINE_EXCEEDED ? "is unavailable" : "failed";
}

/** Drops what grpc-js and OpenSSL add to the cause: times, their own source files, and numbers. */
function withoutNoise(message: string): string {
  return message
    .replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note: *$/g, "")
    .replace(/ \(\d{4}-[\d:.T-]+Z\)$/, "")
    .replace(/^.*SSL routines:\w*:([^:]+):.*$/s, "$1");
}

/** The jitter keeps the clients that one outage has struck from all coming back at the same moment. */
export async function backOff(failures: number, status: StatusError, signal: AbortSignal | undefined): Promise<void> {
  const delay = Math.min(FIRST_DELAY_MS * 2 ** failures, LONGEST_DELAY_MS) * (0.5 + Math.random());
  const requested = Math.min(status.retryDelay ?? 0, LONGEST_REQUESTED_DELAY_MS);
  await sleep(Math.max(delay, requested), undefined, { signal }).catch(() => signal?.throwIfAborted());
}

// Makes calls fail at once after others have failed for good, so that a dead server is waited for only once.

const FIRST_PAUSE_MS = 10_000;
const LONGEST_PAUSE_MS = 300_000;

class Breaker {
  private failure: RemoteFailure | undefined;
  private pause = FIRST_PAUSE_MS;
  private reopensAt = 0;
  private strikes = 0;

  /** `threshold` failures in a row open it. */
  constructor(private readonly threshold: number) {}

  /** Throws the failure, except for one call after each pause, which finds out whether the server is back. */
  admit(): void {
    if (!this.failure) return;
    if (performance.now() < this.reopensAt) throw this.failure;
    this.pause = Math.min(2 * this.pause, LONGEST_PAUSE_MS);
    this.reopensAt = performance.now() + this.pause;
  }

  noteFailure(failure: RemoteFailure): void {
    if (++this.strikes < this.threshold) return;
    this.failure = failure;
    this.reopensAt = performance.now() + this.pause;
  }

  reset(): void {
    this.failure = undefined;
    this.strikes = 0;
    this.pause = FIRST_PAUSE_MS;
  }
}
