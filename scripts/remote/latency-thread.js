// The thread of `latency.ts`. It is JavaScript because Node 20 gives a worker no TypeScript loader.

import { connect, createServer } from "node:net";
import { parentPort, workerData } from "node:worker_threads";

const LOOPBACK = "127.0.0.1";
const { port, roundTripMs, traffic } = workerData;

function forward(from, to, direction) {
  // Timers of one length fire in the order in which they were set.
  const later = (action) => setTimeout(action, roundTripMs / 2);
  from.on("data", (chunk) => {
    Atomics.add(traffic, direction, BigInt(chunk.length));
    later(() => to.write(chunk));
  });
  from.on("close", () => later(() => to.end()));
  from.on("error", () => {});
}

const server = createServer({ noDelay: true }, (client) => {
  const upstream = connect({ port, host: LOOPBACK, noDelay: true });
  forward(client, upstream, 0);
  forward(upstream, client, 1);
}).listen(0, LOOPBACK, () => parentPort.postMessage(server.address().port));
