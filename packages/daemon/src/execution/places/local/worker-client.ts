// Speaks Buck2's gRPC protocol to a persistent worker. It is loaded only when a build uses one.

import { Client, type ClientDuplexStream, credentials } from "@grpc/grpc-js";
import protobuf from "protobufjs";
import type { LaunchRequest } from "./launcher.ts";

const { root: messages } = protobuf.parse(`
  syntax = "proto3";
  message Variable { bytes name = 1; bytes value = 2; }
  message Request { repeated bytes argv = 1; repeated Variable env = 2; optional uint64 timeout = 3; }
  message Reply { int32 status = 1; string stderr = 2; optional uint64 timed_out_after = 3; }
  message NumberedRequest { Request request = 1; uint64 id = 2; }
  message NumberedReply { Reply reply = 1; uint64 id = 2; }
`);

export interface WorkerReply {
  readonly status?: number;
  readonly stderr?: string;
  readonly timedOutAfter?: number;
}

interface NumberedReply {
  readonly id?: number;
  readonly reply?: WorkerReply;
}

export class WorkerClient {
  private readonly client: Client;
  private stream: ClientDuplexStream<object, NumberedReply> | undefined;
  private readonly pending = new Map<number, { resolve(reply: WorkerReply): void; reject(error: unknown): void }>();
  private lastId = 0;

  constructor(
    socket: string,
    private readonly streaming: boolean,
  ) {
    this.client = new Client(`unix://${socket}`, credentials.createInsecure(), {
      "grpc.initial_reconnect_backoff_ms": 10,
      "grpc.max_reconnect_backoff_ms": 100,
      "grpc.max_receive_message_length": -1,
      "grpc.enable_http_proxy": 0,
      "grpc.enable_channelz": 0,
    });
  }

  /** Whether the worker began to listen in time. */
  connect(timeoutMs: number): Promise<boolean> {
    return new Promise((resolve) => this.client.waitForReady(Date.now() + timeoutMs, (error) => resolve(!error)));
  }

  execute({ argv, env }: LaunchRequest, timeout: number | undefined): Promise<WorkerReply> {
    const request = {
      argv: argv.map((argument) => Buffer.from(argument)),
      env: Object.entries(env).map(([name, value]) => ({ name: Buffer.from(name), value: Buffer.from(value) })),
      timeout,
    };
    return new Promise((resolve, reject) => {
      if (this.streaming) {
        this.pending.set(++this.lastId, { resolve, reject });
        this.stream ??= this.openStream();
        this.stream.write({ request, id: this.lastId });
        return;
      }
      this.client.makeUnaryRequest(
        "/worker.Worker/Execute",
        encoder("Request"),
        decoder<WorkerReply>("Reply"),
        request,
        (error, reply) => (reply ? resolve(reply) : reject(error)),
      );
    });
  }

  close(): void {
    this.stream?.cancel();
    this.client.close();
  }

  private openStream(): ClientDuplexStream<object, NumberedReply> {
    const method = "/worker.WorkerStreaming/ExecuteStream";
    const stream = this.client.makeBidiStreamRequest(
      method,
      encoder("NumberedRequest"),
      decoder<NumberedReply>("NumberedReply"),
    );
    const abandon = (error: Error): void => {
      if (this.stream !== stream) return;
      this.stream = undefined;
      for (const { reject } of this.pending.values()) reject(error);
      this.pending.clear();
    };
    stream.on("data", ({ id = 0, reply = {} }: NumberedReply) => {
      this.pending.get(id)?.resolve(reply);
      this.pending.delete(id);
    });
    return stream.on("error", abandon).on("end", () => abandon(new Error("it closed the stream")));
  }
}

function encoder(name: string): (value: object) => Buffer {
  return (value) => Buffer.from(messages.lookupType(name).encode(value).finish());
}

function decoder<Value>(name: string): (bytes: Buffer) => Value {
  const type = messages.lookupType(name);
  return (bytes) => type.toObject(type.decode(bytes), { longs: Number }) as Value;
}
