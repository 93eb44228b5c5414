// Keeps the clients of remote servers from one command to the next.

import { DiagnosticError, TransientUserError } from "@bk/diagnostics";
import type { BuildGraph, Invocation } from "../../../events/invocation.ts";
import type { Project } from "../../../project/project.ts";
import { connect, type RemoteClient } from "../../../remote/api.ts";
import { type RemoteSettings, readRemoteSettings } from "../../../remote/settings.ts";
import type { Store } from "../../../store/store.ts";
import type { Host } from "../host/host.ts";
import { Cluster } from "./cluster.ts";
import type { Policy } from "./policy.ts";

/** Commands with different credentials may run at once. */
const MAX_CLIENTS = 8;

export interface RemoteSetup {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly host: Host;
  readonly store: Store;
  readonly root: string;
}

export class Connections {
  /** By the JSON of their settings, the one that was used longest ago first. */
  private readonly clients = new Map<string, Promise<RemoteClient>>();

  constructor(private readonly setup: RemoteSetup) {}

  async open(session: Invocation, policy: Policy): Promise<Cluster> {
    const settings = await this.readSettings(session, policy);
    let client: Promise<RemoteClient> | undefined;
    // A build that the local cache answers never loads the client.
    return new Cluster(policy, settings, this.setup.store, session, () => {
      client ??= this.clientFor(settings);
      return client;
    });
  }

  close(): void {
    for (const key of this.clients.keys()) this.drop(key);
  }

  /** Apart from the asking action, which depends on neither the whole config nor the credentials. */
  private async readSettings(session: Invocation, { cacheUrl, executorUrl }: Policy): Promise<RemoteSettings> {
    const { graph, project, root } = this.setup;
    const config = await graph.read(session, undefined, (ctx) => project.rootConfig(ctx));
    try {
      const { env, absoluteCwd: cwd } = session;
      const warn = session.warn.bind(session);
      const settings = readRemoteSettings({ config, cacheUrl, executorUrl, env, root, cwd, warn });
      if (!settings) throw new TransientUserError("the addresses in `[buck2_re_client]` are all empty");
      return settings;
    } catch (error) {
      // The graph must not remember it: it may come from a variable or a file that no node has read.
      throw error instanceof DiagnosticError ? new TransientUserError(error.message, error.diagnostic) : error;
    }
  }

  private async clientFor(settings: RemoteSettings): Promise<RemoteClient> {
    const key = JSON.stringify(settings);
    const connecting = this.clients.get(key) ?? connect(settings, this.setup.store, this.setup.root);
    this.clients.delete(key);
    this.clients.set(key, connecting);
    if (this.clients.size > MAX_CLIENTS) this.drop([...this.clients.keys()][0]);
    const client = await connecting;
    client.forgetFailures();
    return client;
  }

  private drop(key: string): void {
    this.clients.get(key)?.then(
      (client) => client.close(),
      () => {},
    );
    this.clients.delete(key);
  }
}
