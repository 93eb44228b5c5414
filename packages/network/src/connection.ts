// Opens a connection to a server, and sends an HTTP request on it. The connection is direct, or goes through an HTTP
// proxy's tunnel or SOCKS, with TLS or without.

import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { type IncomingMessage, request, STATUS_CODES } from "node:http";
import { connect, isIP, isIPv6, type Socket } from "node:net";
import type { Readable } from "node:stream";
import { connect as connectTls, type SecureContext } from "node:tls";
import { SocksClient } from "socks";
import { Client, type Dispatcher, errors } from "undici";
import { isWorthRetrying, NetworkFailure } from "./failure.ts";
import { addressOf, type HostAndPort, type ProxyServer } from "./proxies.ts";

export interface ConnectionOptions {
  readonly proxy: ProxyServer | undefined;
  /** For all steps together. 0 is no limit. */
  readonly connectTimeoutMs: number;
  /** For each wait for data. 0 is no limit. */
  readonly readTimeoutMs: number;
  /** Closes the connection, also after it has been made. */
  readonly signal: AbortSignal;
  trust(): SecureContext;
}

export interface OpenedSocket {
  readonly socket: Socket;
  /** The socket leads to this proxy, so a request must have the whole URL. */
  readonly forwarder?: ProxyServer;
}

/** `tls` and `tunnel` give a socket to the server itself. `http` may give one to a proxy that forwards requests. */
export type Purpose = "tls" | "tunnel" | "http";

export async function openConnection(
  target: HostAndPort,
  purpose: Purpose,
  options: ConnectionOptions,
): Promise<OpenedSocket> {
  const { connectTimeoutMs, readTimeoutMs, proxy } = options;
  const deadline = new AbortController();
  const expire = (limit: number): void =>
    deadline.abort(
      new NetworkFailure(`timed out after ${limit} ms connecting${proxy ? ` through ${proxy.name}` : ""}`),
    );
  const timer = connectTimeoutMs > 0 ? setTimeout(expire, connectTimeoutMs, connectTimeoutMs) : undefined;
  const dialer = new Dialer(options, AbortSignal.any([options.signal, deadline.signal]), () => expire(readTimeoutMs));
  try {
    const connection = await dialer.reach(target, purpose);
    return purpose === "tls" ? { socket: await dialer.secure(connection.socket, target, "the server") } : connection;
  } catch (error) {
    const cause = deadline.signal.aborted ? deadline.signal.reason : error;
    deadline.abort();
    throw cause;
  } finally {
    clearTimeout(timer);
  }
}

function proxyHeaders({ login }: ProxyServer): Record<string, string> {
  if (!login) return {};
  return { "proxy-authorization": `Basic ${Buffer.from(`${login.user}:${login.password}`).toString("base64")}` };
}

class Dialer {
  constructor(
    private readonly options: ConnectionOptions,
    private readonly signal: AbortSignal,
    private readonly onSilence: () => void,
  ) {}

  async reach(target: HostAndPort, purpose: Purpose): Promise<OpenedSocket> {
    const { proxy } = this.options;
    if (!proxy) return { socket: await this.dial(target) };
    const socket = await this.dialProxy(proxy);
    socket.setTimeout(this.options.readTimeoutMs, this.onSilence);
    try {
      const isSocks = proxy.scheme.startsWith("socks");
      const limit = this.options.connectTimeoutMs;
      await this.unlessStopped(isSocks ? askSocks(socket, target, proxy, limit) : askForTunnel(socket, target, proxy));
      return { socket };
    } catch (error) {
      socket.destroy();
      // Many proxies allow a tunnel only to port 443, and some allow nothing but tunnels.
      const mayForward = purpose === "http" && proxy.scheme.startsWith("http") && !this.signal.aborted;
      const lacksLogin = error instanceof NetworkFailure && error.status === 407;
      if (mayForward && !lacksLogin) return { socket: await this.dialProxy(proxy), forwarder: proxy };
      throw error;
    } finally {
      socket.setTimeout(0);
    }
  }

  async secure(socket: Socket, { host }: HostAndPort, owner: string): Promise<Socket> {
    const secured = connectTls({
      socket,
      host,
      servername: isIP(host) ? undefined : host.replace(/\.$/, ""),
      secureContext: this.options.trust(),
      // Or a variable of this process could turn the check off.
      rejectUnauthorized: true,
    });
    try {
      await once(this.own(secured), "secureConnect", { signal: this.signal });
      return secured;
    } catch (error) {
      const code = codeOf(error);
      if (!secured.authorizationError) {
        throw new NetworkFailure(`TLS with ${owner} failed: ${code}`, { isFinal: /^(ERR_SSL|EPROTO)/.test(code) });
      }
      // The message of the first lists hosts.
      const cause = code === "ERR_TLS_CERT_ALTNAME_INVALID" ? "it is for another name" : (error as Error).message;
      const remedy = /SELF_SIGNED|UNABLE_TO/.test(code) ? "; SSL_CERT_FILE can name its authority" : "";
      throw new NetworkFailure(`the certificate of ${owner} is not trusted: ${cause.split(";")[0]}${remedy}`, {
        isFinal: true,
      });
    }
  }

  private async dial(address: HostAndPort): Promise<Socket> {
    const socket = this.own(connect({ host: address.host, port: address.port, noDelay: true }));
    await once(socket, "connect", { signal: this.signal });
    return socket;
  }

  private async dialProxy(proxy: ProxyServer): Promise<Socket> {
    const socket = await this.dial(proxy).catch((error: unknown) => {
      throw new NetworkFailure(`cannot connect to ${proxy.name}: ${codeOf(error)}`);
    });
    return proxy.scheme === "https" ? this.secure(socket, proxy, proxy.name) : socket;
  }

  /** An error between two steps has no other listener. The next step finds the socket closed. */
  private own<Kind extends Socket>(socket: Kind): Kind {
    const close = (): void => void socket.destroy();
    this.signal.addEventListener("abort", close);
    return socket.on("error", close).on("close", () => this.signal.removeEventListener("abort", close));
  }

  private async unlessStopped(step: Promise<void>): Promise<void> {
    await Promise.race([step, once(this.signal, "abort")]);
    this.signal.throwIfAborted();
  }
}

async function askForTunnel(socket: Socket, { host, port }: HostAndPort, proxy: ProxyServer): Promise<void> {
  const path = `${isIPv6(host) ? `[${host}]` : host}:${port}`;
  const headers = { host: path, connection: "keep-alive", "user-agent": "bk", ...proxyHeaders(proxy) };
  const asked = request({ method: "CONNECT", path, headers, createConnection: () => socket }).end();
  const [{ statusCode = 0 }] = (await once(asked, "connect").catch((error: unknown) => {
    throw new NetworkFailure(`${proxy.name} ${codeOf(error).startsWith("HPE_") ? "does not speak HTTP" : "hung up"}`);
  })) as [IncomingMessage];
  if (statusCode >= 200 && statusCode < 300) return;
  const answer = `${proxy.name} answered ${statusCode} ${STATUS_CODES[statusCode] ?? ""}`.trimEnd();
  throw new NetworkFailure(answer, { isFinal: !isWorthRetrying(statusCode), status: statusCode });
}

async function askSocks(
  socket: Socket,
  { host, port }: HostAndPort,
  proxy: ProxyServer,
  limitMs: number,
): Promise<void> {
  const { scheme, login } = proxy;
  // Only socks4a and socks5h leave the name to the proxy. Of several addresses, more proxies can reach one of IPv4.
  const resolvesHere = scheme === "socks4" || scheme === "socks5";
  const family = scheme === "socks4" ? 4 : 0;
  const address = resolvesHere ? (await lookup(host, { family, order: "ipv4first" })).address : host;
  await SocksClient.createConnection({
    command: "connect",
    existing_socket: socket,
    destination: { host: address, port },
    proxy: { ...proxy, type: scheme.startsWith("socks4") ? 4 : 5, userId: login?.user, password: login?.password },
    // Overrides the library's default of 30 s. The caller's timer started earlier, so it is the one that fires.
    timeout: limitMs || 2 ** 31 - 1,
  }).catch(({ message }: Error) => {
    const isFinal = /authentication|NotAllowed/i.test(message);
    throw new NetworkFailure(`${proxy.name} failed: ${message}`, { isFinal });
  });
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? (error as Error).name;
}

// Sends one HTTP request, on a connection of its own.

export interface HttpRequest {
  readonly method: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly body?: Readable;
}

/** The connection stays open until the body has been read or the signal is aborted. */
export async function send(
  url: URL,
  request: HttpRequest,
  options: ConnectionOptions,
): Promise<Dispatcher.ResponseData> {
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
