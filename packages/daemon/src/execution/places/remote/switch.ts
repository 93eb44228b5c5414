// Whether there is a remote server. All else in this folder but the policy and placement is loaded only once there is.

import { isDeepStrictEqual } from "node:util";
import { DiagnosticError } from "@bk/diagnostics";
import type { Action } from "../../../analysis/action.ts";
import { type ExecutorConfig, LOCAL_EXECUTOR } from "../../../configuration/platforms/execution-platform.ts";
import type { Ctx, Invocation } from "../../../events/invocation.ts";
import type { Content } from "../../../files/content.ts";
import type { Digest } from "../../../files/digest.ts";
import { remember } from "../../../general/collections.ts";
import type { Input, Node } from "../../../graph/index.ts";
import type { SharedShelf } from "../../../plans/shelf.ts";
import { isStored } from "../../../store/trees.ts";
import type { Cluster } from "./cluster.ts";
import type { Connections, RemoteSetup } from "./connections.ts";
import { cacheUse } from "./placement.ts";
import { flagsOf, type Policy, readPolicy } from "./policy.ts";
import type { SharedPlans } from "./shared-plans.ts";

export class RemoteSwitch implements SharedShelf {
  /** As JSON. */
  private readonly flags: Input<string>;
  /** Actions read this and not the flags, so a query between two builds disturbs none. */
  private readonly policy: Node<Policy | undefined>;
  private connections: Promise<Connections> | undefined;
  private readonly clusters = new WeakMap<Invocation, Promise<Cluster>>();
  private readonly plans = new WeakMap<Invocation, Promise<SharedPlans | undefined>>();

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

  mayExecute(ctx: Ctx): boolean {
    const policy = ctx.getSync(this.policy);
    return policy?.hasExecutor === true && policy.only !== "local";
  }

  /** Undefined also for the actions that bk performs without a command or a download, and for a command that fetches. */
  openFor(ctx: Ctx, action: Action): Promise<Cluster> | undefined {
    const { kind } = action;
    const isShared = kind === "run" ? !action.options.fetches : kind === "download" || kind === "cas";
    return isShared ? this.open(ctx) : undefined;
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

  list(ctx: Ctx, row: string): Promise<string> | undefined {
    const policy = this.policyForPlans(ctx);
    return policy && !policy.skipsReading ? this.openPlans(ctx).then((plans) => plans?.list(row) ?? "") : undefined;
  }

  async fetch(ctx: Ctx, bundle: Digest): Promise<void> {
    await (await this.openPlans(ctx))?.fetch(bundle);
  }

  /** The server's plans, if any of the executors may upload to it. */
  async takingPlans(ctx: Ctx, executors: () => Iterable<ExecutorConfig | undefined>): Promise<SharedPlans | undefined> {
    const policy = this.policyForPlans(ctx);
    if (!policy) return undefined;
    const uploads = (executor = LOCAL_EXECUTOR): boolean =>
      cacheUse(policy, executor, policy.uploadsByDefault ?? true).maxUploadBytes >= 0;
    return [...executors()].some((executor) => uploads(executor)) ? this.openPlans(ctx) : undefined;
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

  /** A plan does not depend on where it was found. Wrong settings are left for the actions to report. */
  private policyForPlans(ctx: Ctx): Policy | undefined {
    try {
      return ctx.unrecorded(() => ctx.getSync(this.policy));
    } catch (error) {
      if (error instanceof DiagnosticError) return undefined;
      throw error;
    }
  }

  private openPlans(ctx: Ctx): Promise<SharedPlans | undefined> {
    const open = async (): Promise<SharedPlans | undefined> => {
      const cluster = await ctx.unrecorded(() => this.open(ctx))?.catch(() => undefined);
      return cluster && new (await import("./shared-plans.ts")).SharedPlans(cluster);
    };
    return remember(this.plans, ctx.session, open);
  }
}
