// Sends one HTTP request, on a connection of its own.

import type { Readable } from "node:stream";
import { Client, type Dispatcher } from "undici";
import { type ConnectionOptions, openConnection, proxyHeaders } from "./connection.ts";
import { NetworkFailure } from "./failure.ts";
import { addressOf } from "./proxies.ts";

export interface Request {
  readonly method: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body?: Readable;
}

/** The connection stays open until the body has been read or the signal is aborted. */
export async function send(url: URL, request: Request, options: ConnectionOptions): Promise<Dispatcher.ResponseData> {
  const { readTimeoutMs, signal } = options;
  const { socket, forwarder } = await openConnection(
    addressOf(url),
    url.protocol === "https:" ? "tls" : "http",
    options,
  );
  const client = new Client(url.origin, {
    headersTimeout: readTimeoutMs,
    bodyTimeout: readTimeoutMs,
    // It would ask again and again for a connection that closes at once, and it expects no answer before it returns.
    connect: (_, done) =>
      queueMicrotask(() =>
        socket.destroyed ? done(new NetworkFailure("the server hung up"), null) : done(null, socket),
      ),
  });
  try {
    return await client.request({
      method: request.method as Dispatcher.HttpMethod,
      path: `${forwarder ? url.origin : ""}${url.pathname}${url.search}`,
      headers: { ...request.headers, ...(forwarder && proxyHeaders(forwarder)) },
      body: request.body,
      signal,
    });
  } finally {
    void client.close();
  }
}
