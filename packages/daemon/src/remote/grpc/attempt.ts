// One try of a request, on one connection: its calls, their deadlines and their cancellation.

import { once } from "node:events";
import { type Client, connectivityState, type Metadata, type ServiceError } from "@grpc/grpc-js";
import type { Method, Outgoing } from "./messages.ts";
import { Code, StatusError } from "./status.ts";

/** A deadline allows for sending its request, and receiving the answer, at this rate. */
const SLOWEST_BYTES_PER_MS = 64;

export class CallAttempt {
  /** Whether the server has said anything but an error. */
  wasAnswered = false;
  /** Set by a request that has got further than before, and so earns its retries anew. */
  hasProgressed = false;

  constructor(
    private readonly client: Client,
    private readonly metadata: Metadata,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** If so, a status is the server's own answer, and not the library's word for a connection that failed. */
  get isConnected(): boolean {
    return this.client.getChannel().getConnectivityState(false) === connectivityState.READY;
  }

  async unary<Request, Response>(
    { path, serialize, deserialize }: Method<Request, Response>,
    request: Outgoing<Request>,
    bytes = 0,
  ): Promise<Response> {
    const deadline = Date.now() + this.timeoutMs + bytes / SLOWEST_BYTES_PER_MS;
    const [answer, callback] = this.answer<Response>();
    const call = this.client.makeUnaryRequest(
      path,
      serialize,
      deserialize,
      request,
      this.metadata,
      { deadline },
      callback,
    );
    const watch = new Watch(call, this.signal, undefined);
    return answer.catch((error) => watch.fail(error)).finally(() => watch.end());
  }

  /** A stream that `mayIdle` has a deadline only for connecting. After that, keep-alive pings notice that its server has gone. */
  async *receive<Request, Response>(
    { path, serialize, deserialize }: Method<Request, Response>,
    request: Outgoing<Request>,
    mayIdle = false,
  ): AsyncGenerator<Response> {
    const call = this.client.makeServerStreamRequest(path, serialize, deserialize, request, this.metadata);
    // Iterating would lose the messages that are buffered when an error follows them.
    let failure: unknown;
    let wake = (): void => {};
    call.on("error", (error) => {
      failure = error;
    });
    for (const event of ["readable", "end", "error"]) call.on(event, () => wake());
    const watch = new Watch(call, this.signal, this.timeoutMs, () => mayIdle && (this.wasAnswered || this.isConnected));
    try {
      for (;;) {
        const message: Response | null = call.read();
        if (message !== null) {
          this.wasAnswered = true;
          yield message;
          watch.noteActivity();
        } else if (failure) watch.fail(failure);
        else if (call.readableEnded) return;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      watch.end();
      call.cancel();
    }
  }

  /** The server may answer before it has had all requests, and the rest are then not made. */
  async send<Request, Response>(
    { path, serialize, deserialize }: Method<Request, Response>,
    requests: AsyncIterable<Outgoing<Request>>,
    bytesEach: number,
  ): Promise<Response> {
    const [answer, callback] = this.answer<Response>();
    const call = this.client.makeClientStreamRequest(path, serialize, deserialize, this.metadata, callback);
    const watch = new Watch(call, this.signal, this.timeoutMs + bytesEach / SLOWEST_BYTES_PER_MS);
    const ended = new AbortController();
    answer.catch(() => {}).finally(() => ended.abort());
    try {
      for await (const request of requests) {
        if (!call.write(request)) await once(call, "drain", ended).catch(() => {});
        if (ended.signal.aborted) break;
        watch.noteActivity();
      }
      call.end();
      return await answer.catch((error) => watch.fail(error));
    } finally {
      watch.end();
      call.cancel();
    }
  }

  private answer<Response>(): [Promise<Response>, (error: ServiceError | null, response?: Response) => void] {
    let callback: (error: ServiceError | null, response?: Response) => void = () => {};
    const answer = new Promise<Response>((resolve, reject) => {
      callback = (error, response) => {
        this.wasAnswered ||= !error;
        if (response) resolve(response);
        else reject(error);
      };
    });
    return [answer, callback];
  }
}

/** Cancels a call when its caller gives up or its server falls silent, and then says which it was. */
class Watch {
  private readonly timer: NodeJS.Timeout | undefined;
  private hasStalled = false;
  private readonly cancel: () => void;

  constructor(
    call: { cancel(): void },
    private readonly signal: AbortSignal | undefined,
    idleMs: number | undefined,
    isExcused = (): boolean => false,
  ) {
    this.cancel = () => call.cancel();
    if (signal?.aborted) this.cancel();
    signal?.addEventListener("abort", this.cancel);
    if (idleMs === undefined) return;
    this.timer = setTimeout(() => {
      if (isExcused()) return;
      this.hasStalled = true;
      this.cancel();
    }, idleMs);
  }

  noteActivity(): void {
    this.timer?.refresh();
  }

  fail(error: unknown): never {
    this.signal?.throwIfAborted();
    if (this.hasStalled) throw new StatusError(Code.DEADLINE_EXCEEDED, "it fell silent");
    throw StatusError.ofCall(error as ServiceError);
  }

  end(): void {
    clearTimeout(this.timer);
    this.signal?.removeEventListener("abort", this.cancel);
  }
}
