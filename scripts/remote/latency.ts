// A loopback proxy that makes each round trip longer. It has a thread of its own, so its caller may block.

import { once } from "node:events";
import { Worker } from "node:worker_threads";

export interface SlowLink {
  readonly url: string;
  /** The bytes that have passed so far, towards the server and from it. */
  readonly traffic: BigInt64Array;
  stop(): Promise<unknown>;
}

export async function startSlowLink(port: number, roundTripMs: number): Promise<SlowLink> {
  const traffic = new BigInt64Array(new SharedArrayBuffer(16));
  const worker = new Worker(new URL("latency-thread.js", import.meta.url), {
    workerData: { port, roundTripMs, traffic },
  });
  const [ownPort] = await once(worker, "message");
  return { url: `grpc://127.0.0.1:${ownPort}`, traffic, stop: () => worker.terminate() };
}
