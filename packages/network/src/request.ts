// Sends one HTTP request, on a connection of its own.

import type { Readable } from "node:stream";
import { Client, type Dispatcher, errors } from "undici";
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
  const hungUp = new NetworkFailure(
    options.proxy ? `${options.proxy.name} or the server hung up` : "the server hung up",
  );
  const client = new Client(url.origin, {
    headersTimeout: readTimeoutMs,
    bodyTimeout: readTimeoutMs,
    // undici expects no answer before this returns.
    connect: (_, done) => queueMicrotask(() => (socket.destroyed ? done(hungUp, null) : done(null, socket))),
  });
  // undici does not listen to the socket while it loads its parser, and would then wait for ever.
  const giveUp = (): void => void queueMicrotask(() => client.destroy(hungUp));
  socket.once("close", giveUp);
  try {
    return await client.request({
      method: request.method as Dispatcher.HttpMethod,
      path: `${forwarder ? url.origin : ""}${url.pathname}${url.search}`,
      headers: { ...request.headers, ...(forwarder && proxyHeaders(forwarder)) },
      body: request.body,
      signal,
    });
  } catch (error) {
    throw error instanceof errors.SocketError ? hungUp : error;
  } finally {
    socket.off("close", giveUp);
    if (!client.destroyed) void client.close();
  }
}
