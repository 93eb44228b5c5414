// An HTTP proxy on loopback, which takes another program's requests by the ways that the environment names.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { pipeline } from "node:stream/promises";
import { type ConnectionOptions, openConnection, send } from "./connection.ts";
import { NetworkFailure } from "./failure.ts";
import { addressOf, type ProcessEnv, proxyFor } from "./proxies.ts";

export interface Relay {
  readonly port: number;
  /** Also the user name. Without it, other users of this machine could use the real proxy's login. */
  readonly password: string;
  close(): void;
}

type Settings = Omit<ConnectionOptions, "proxy" | "signal">;

const CHALLENGE = 'Basic realm="bk"';
/** They are about one connection, so they are not passed on. */
const HOP_HEADERS = /^(connection|expect|keep-alive|proxy-.*|te|transfer-encoding|upgrade)$/;

export async function startRelay(env: ProcessEnv, settings: Settings): Promise<Relay> {
  const password = randomUUID();
  const authorization = `Basic ${btoa(`${password}:${password}`)}`;
  const isAllowed = ({ headers }: IncomingMessage): boolean => headers["proxy-authorization"] === authorization;
  /** The connection onward ends with `owner`. */
  const optionsFor = (url: URL, owner: Duplex | ServerResponse): ConnectionOptions => {
    const controller = new AbortController();
    owner.once("close", () => controller.abort());
    return { ...settings, proxy: proxyFor(url, env), signal: controller.signal };
  };

  async function forward(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = new URL(request.url ?? "");
    const sent = { method: request.method ?? "GET", headers: endToEnd(request.headers), body: request };
    const { statusCode, headers, body } = await send(url, sent, optionsFor(url, response));
    await pipeline(body, response.writeHead(statusCode, endToEnd(headers)));
  }

  async function tunnel(request: IncomingMessage, client: Duplex): Promise<void> {
    const url = new URL(`https://${request.url}`);
    const { socket } = await openConnection(addressOf(url), "tunnel", optionsFor(url, client));
    client.write("HTTP/1.1 200 OK\r\n\r\n");
    await pipeline(client, socket, client).catch(() => client.destroy());
  }

  // An upload may take any time.
  const server = createServer({ requestTimeout: 0 }, (request, response) => {
    if (!isAllowed(request)) return void response.writeHead(407, { "proxy-authenticate": CHALLENGE }).end();
    forward(request, response).catch((error: unknown) =>
      response.headersSent ? response.destroy() : response.writeHead(502, reasonOf(error)).end(),
    );
  });
  server.on("connect", (request, client) => {
    const refuse = (head: string): void => void client.end(`HTTP/1.1 ${head}\r\nConnection: close\r\n\r\n`);
    client.on("error", () => client.destroy());
    if (!isAllowed(request)) return refuse(`407 Login Required\r\nProxy-Authenticate: ${CHALLENGE}`);
    tunnel(request, client).catch((error: unknown) => refuse(`502 ${reasonOf(error)}`));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { port: (server.address() as AddressInfo).port, password, close: () => server.close().closeAllConnections() };
}

function endToEnd<Value>(headers: Readonly<Record<string, Value>>): Record<string, Value> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_HEADERS.test(name)));
}

/** For the status line, which the program quotes in its own message. */
function reasonOf(error: unknown): string {
  return error instanceof NetworkFailure ? error.message : ((error as NodeJS.ErrnoException).code ?? "Bad Gateway");
}
