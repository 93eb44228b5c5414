// The HTTP/2 connections to one address. There are several, since a server bounds the streams of each.

import { createSecureContext, rootCertificates } from "node:tls";
import { type ChannelCredentials, type ChannelOptions, Client, credentials } from "@grpc/grpc-js";
import { RemoteFailure } from "../api.ts";
import type { Endpoint, RemoteSettings } from "../settings.ts";

/** The default of 64 KiB would allow little more than 1 MB/s at a round trip of 50 ms. */
const FLOW_CONTROL_WINDOW = 8 * 1024 * 1024;

export interface GrpcChannel {
  readonly client: Client;
  calls: number;
}

export class GrpcChannels {
  private readonly open = new Set<GrpcChannel>();
  private credentials: ChannelCredentials | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly settings: RemoteSettings,
  ) {}

  /** The least busy connection, or a new one. */
  acquire(): GrpcChannel {
    const { min_connections, max_connections, max_concurrency_per_connection } = this.settings.limits;
    let best: GrpcChannel | undefined;
    for (const each of this.open) if (!best || each.calls < best.calls) best = each;
    const busyAt = this.open.size < min_connections ? 1 : max_concurrency_per_connection;
    if (!best || (best.calls >= busyAt && this.open.size < max_connections)) {
      this.credentials ??= this.makeCredentials();
      best = { client: new Client(this.endpoint.target, this.credentials, this.options()), calls: 0 };
      this.open.add(best);
    }
    best.calls++;
    return best;
  }

  /** A suspect connection takes no new calls, so that a retry neither waits on a dead socket nor meets an old error. */
  release(connection: GrpcChannel, isSuspect: boolean): void {
    if (isSuspect) this.open.delete(connection);
    if (--connection.calls === 0 && !this.open.has(connection)) connection.client.close();
  }

  /** Calls that are under way finish first. */
  close(): void {
    for (const { client, calls } of this.open) if (calls === 0) client.close();
    this.open.clear();
  }

  /** The authorities are always named, since the default ones follow the environment in which the daemon started. */
  private makeCredentials(): ChannelCredentials {
    if (!this.endpoint.tls) return credentials.createInsecure();
    const { caCertificates, clientCertificate, authorities } = this.settings;
    const [named, identity] = [caCertificates, clientCertificate].map((pem) => pem?.replaceAll("\uFEFF", ""));
    try {
      const ca = named ?? [...authorities, ...rootCertificates];
      const context = createSecureContext({ ca, cert: identity, key: identity, allowPartialTrustChain: true });
      return credentials.createFromSecureContext(context, { rejectUnauthorized: true });
    } catch (error) {
      throw new RemoteFailure("refused", `the TLS certificates cannot be used: ${(error as Error).message}`);
    }
  }

  private options(): ChannelOptions {
    const { limits, pingsWhileIdle } = this.settings;
    return {
      "grpc.max_receive_message_length": limits.max_decoding_message_size,
      "grpc.keepalive_time_ms": limits.grpc_keepalive_time_secs * 1000,
      "grpc.keepalive_timeout_ms": limits.grpc_keepalive_timeout_secs * 1000,
      "grpc.keepalive_permit_without_calls": Number(pingsWhileIdle),
      "grpc-node.flow_control_window": FLOW_CONTROL_WINDOW,
      "grpc.use_local_subchannel_pool": 1,
      // The library's retries would hold a copy of every upload.
      "grpc.enable_retries": 0,
      "grpc.enable_channelz": 0,
      // The daemon's environment is that of whichever command started it.
      "grpc.enable_http_proxy": 0,
      "grpc.service_config_disable_resolution": 1,
    };
  }
}
