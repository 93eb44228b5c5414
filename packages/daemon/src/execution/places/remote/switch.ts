// Whether there is a remote server. All else in this folder but the policy is loaded only once there is.

import { isDeepStrictEqual } from "node:util";
import type { Action } from "../../../analysis/action.ts";
import type { Ctx, Invocation } from "../../../events/invocation.ts";
import type { Content } from "../../../files/content.ts";
import type { Input, Node } from "../../../graph/index.ts";
import { isStored } from "../../../store/trees.ts";
import type { Cluster } from "./cluster.ts";
import type { Connections, RemoteSetup } from "./connections.ts";
import { flagsOf, type Policy, readPolicy } from "./policy.ts";

export class RemoteSwitch {
  /** As JSON. */
  private readonly flags: Input<string>;
  /** Actions read this and not the flags, so a query between two builds disturbs none. */
  private readonly policy: Node<Policy | undefined>;
  private connections: Promise<Connections> | undefined;
  private readonly clusters = new WeakMap<Invocation, Promise<Cluster>>();

  constructor(private readonly setup: RemoteSetup) {
    const { graph, project, host } = setup;
    this.flags = graph.input("remote flags", "{}", { fingerprint: String });
    this.policy = graph
      .family<undefined, Policy | undefined>({
        name: "remote policy",
        pure: true,
        compute: (_, ctx) => readPolicy(ctx, JSON.parse(ctx.getSync(this.flags)), project, host),
        equals: isDeepStrictEqual,
      })
      .node(undefined);
  }

  holds(invocation: Invocation): boolean {
    return this.flags.holds(JSON.stringify(flagsOf(invocation)));
  }

  /** Call it while the graph is idle. */
  adopt(invocation: Invocation): void {
    this.flags.set(JSON.stringify(flagsOf(invocation)));
  }

  isOn(ctx: Ctx): boolean {
    return ctx.getSync(this.policy) !== undefined;
  }

  /** Undefined also for the actions that bk performs without a command or a download. */
  openFor(ctx: Ctx, { kind }: Action): Promise<Cluster> | undefined {
    return kind === "run" || kind === "download" || kind === "cas" ? this.open(ctx) : undefined;
  }

  /** The servers as this command sees them. Nothing is sent yet. */
  open(ctx: Ctx): Promise<Cluster> | undefined {
    const policy = ctx.getSync(this.policy);
    if (!policy) return undefined;
    const { session } = ctx;
    this.connections ??= import("./connections.ts").then(({ Connections }) => new Connections(this.setup));
    const cluster = this.clusters.get(session) ?? this.connections.then((all) => all.open(session, policy));
    this.clusters.set(session, cluster);
    return cluster;
  }

  /** Brings into the store those files of an output that a server has. */
  download(ctx: Ctx, path: string, content: Content): Promise<void> | undefined {
    if (!this.isOn(ctx) || isStored(this.setup.store, content)) return undefined;
    return this.open(ctx)?.then((cluster) => cluster.tryToDownload(ctx, path, content));
  }

  /** Waits for the command's uploads. */
  async finish(invocation: Invocation): Promise<void> {
    const cluster = await this.clusters.get(invocation)?.catch(() => undefined);
    await cluster?.settle();
    this.clusters.delete(invocation);
  }

  close(): void {
    void this.connections?.then((all) => all.close());
  }
}
