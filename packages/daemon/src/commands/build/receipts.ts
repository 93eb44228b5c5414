// Lets a new daemon skip a large build that an earlier one has done, if all that the build read is as it was.
//
// A receipt is to a whole build what a cached result is to an action. It is used whole or not at all, and only once.

import { hash, randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { EnvironmentError } from "@bk/diagnostics";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { allFinished } from "../../execution/disk/materializer.ts";
import type { Executor } from "../../execution/executor.ts";
import type { Content } from "../../files/content.ts";
import { type Family, frontierOf, Input, type Node } from "../../graph/index.ts";
import type { Project } from "../../project/project.ts";
import type { OutputRecords } from "../../store/output-records.ts";
import type { Store, Table } from "../../store/store.ts";

/** A build with fewer outputs is soon worked out again, and that gives it a full log. */
const DEFAULT_THRESHOLD = 500;
/** The threads write these while the next are looked at. */
const OUTPUTS_PER_TURN = 128;
const QUIET_MS = 30_000;
/** The row whose value a receipt must repeat. No build has this name. */
const SERIES = "series";

/** Its value is the targets that the build skipped. */
type BuildNode = Node<readonly unknown[]>;

interface Receipt {
  /** The build of bk, and the series. */
  readonly issuer: string;
  /** What the build read from outside the graph: the keys of the nodes, by their family. */
  readonly reads: Readonly<Record<string, readonly string[]>>;
  /** Of the fingerprints of those nodes, in that order. */
  readonly digest: string;
  readonly outputs: readonly (readonly [path: string, content: Content])[];
}

export interface ReceiptsSetup {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly store: Store;
  readonly outputs: OutputRecords;
  readonly executor: Executor;
  readonly build: string;
}

export class Receipts {
  private readonly table: Table;
  /** By the name of a build: whether its receipt holds, with the outputs on disk. */
  private readonly checks: Family<string, boolean>;
  private readonly checked = new Set<string>();
  /** The builds that this daemon has done itself since it last wrote their receipts. */
  private readonly unwritten = new Map<string, BuildNode>();
  /** As it was before this daemon's first build. */
  private series: string | undefined;
  private isRevoked = false;
  private threshold = DEFAULT_THRESHOLD;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly setup: ReceiptsSetup) {
    this.table = setup.store.table("receipts-1");
    this.checks = setup.graph.family({
      name: "receipt",
      pure: false,
      fingerprint: undefined,
      compute: (name, ctx) => this.check(ctx, name),
    });
  }

  /** Whether the build is done. If not, the caller asks for `node`, from which a receipt is written later. */
  async cover(ctx: Ctx, build: string, node: BuildNode): Promise<boolean> {
    const { project } = this.setup;
    const name = `${project.root}/${project.outDir} ${build}`;
    this.threshold = project.rootNumber(ctx, "bk", "receipt_threshold") ?? DEFAULT_THRESHOLD;
    if (!this.isRevoked && (await ctx.get(this.checks.node(name)))) return true;
    this.unwritten.set(name, node);
    return false;
  }

  /** For `--no-cache`, after which no checkout may go back to the outputs of before. */
  revokeAll(): void {
    this.isRevoked = true;
    this.series = this.startSeries();
  }

  /** A daemon that is killed has no chance to write, and writing after each command would slow the next. */
  writeWhenQuiet(): void {
    clearTimeout(this.timer);
    if (this.unwritten.size > 0) this.timer = setTimeout(() => void this.write(), QUIET_MS).unref();
  }

  async write(): Promise<void> {
    const { graph, executor, store } = this.setup;
    if (this.unwritten.size === 0 || !graph.isIdle) return;
    const { activity } = graph;
    // This finds the actions whose inputs were touched while they ran.
    await executor.finish();
    if (!graph.isIdle || graph.activity !== activity) return;
    graph.invalidateFleeting();
    executor.invalidateDoubtful();
    try {
      for (const [name, node] of this.unwritten) {
        const outcome = graph.peek(node);
        const receipt = outcome?.ok && outcome.value.length === 0 ? this.describe(node) : undefined;
        if (receipt) this.table.set(name, JSON.stringify(receipt));
      }
      store.flush();
    } catch (error) {
      // Without a receipt, as on a full disk, the next daemon only takes longer.
      if (!(error instanceof EnvironmentError)) throw error;
    }
    this.unwritten.clear();
  }

  private get issuer(): string {
    return `${this.setup.build} ${process.platform} ${process.arch} ${this.series}`;
  }

  private startSeries(): string {
    const series = randomUUID();
    this.table.set(SERIES, series);
    return series;
  }

  private describe(build: BuildNode): Receipt | undefined {
    if (this.setup.outputs.count < this.threshold) return undefined;
    const families = new Map<string, Node<unknown>[]>();
    const outputs: [string, Content][] = [];
    for (const node of frontierOf(build)) {
      const output = this.setup.outputs.guardedBy(node);
      const { name, fingerprint } = node.recipe;
      if (output?.content) outputs.push([output.path, output.content]);
      else if (output || (fingerprint ? node.failed : node instanceof Input)) return undefined;
      else if (fingerprint && !families.get(name)?.push(node)) families.set(name, [node]);
    }
    if (outputs.length < this.threshold) return undefined;
    const reads = Object.fromEntries(Array.from(families, ([name, nodes]) => [name, nodes.map(({ key }) => `${key}`)]));
    return { issuer: this.issuer, reads, digest: combineFingerprints([...families.values()].flat()), outputs };
  }

  private async check(ctx: Ctx, name: string): Promise<boolean> {
    // Once anything has changed, the build itself takes over, and never has to share its outputs with a receipt.
    if (this.checked.has(name)) return false;
    this.checked.add(name);
    const series = this.table.get(SERIES) ?? this.startSeries();
    this.series ??= series;
    const json = series === this.series ? this.table.get(name) : undefined;
    const receipt: Receipt | undefined = json === undefined ? undefined : JSON.parse(json);
    if (receipt?.issuer !== this.issuer || receipt.outputs.length < this.threshold) return false;
    const { executor, project } = this.setup;
    if (!existsSync(`${project.root}/${receipt.outputs[0]?.[0]}`)) executor.expectToRestore();
    return (await this.readsTheSame(ctx, receipt)) && this.restore(ctx, receipt);
  }

  private async restore(ctx: Ctx, { outputs }: Receipt): Promise<boolean> {
    const turns: Promise<boolean[]>[] = [];
    for (let start = 0; start < outputs.length && !ctx.signal.aborted; start += OUTPUTS_PER_TURN) {
      const some = outputs.slice(start, start + OUTPUTS_PER_TURN);
      const placing = some.map(([path, content]) => this.setup.executor.keepOnDisk(ctx, path, content));
      // The build itself meets the same failure, and reports it.
      turns.push(allFinished(placing).catch(() => [false]));
      await nextTurn();
    }
    return !(await Promise.all(turns)).flat().includes(false) && !ctx.signal.aborted;
  }

  private async readsTheSame(ctx: Ctx, { reads, digest }: Receipt): Promise<boolean> {
    const { graph } = this.setup;
    const nodes = Object.entries(reads).flatMap(([name, keys]) =>
      keys.flatMap((key) => graph.fingerprintedNode(name, key) ?? []),
    );
    const outcomes = await ctx.settleAll(nodes);
    return outcomes.every(({ ok }) => ok) && combineFingerprints(nodes) === digest;
  }
}

function combineFingerprints(nodes: readonly Node<unknown>[]): string {
  return hash("sha256", JSON.stringify(nodes.map((node) => node.recipe.fingerprint?.(node.unwrap()))));
}
