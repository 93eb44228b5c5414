// What loading and analysis read in order to make a plan, and whether all that is still so.
//
// The reads are the edges of the graph below the plan, down to the nodes that have a fingerprint. They are kept in the
// graph's own shape, so a target shares the reads of its dependencies, and one changed file spoils only what lies above it.

import { hash } from "node:crypto";
import { isAbsolute } from "node:path";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { andThen } from "../graph/context.ts";
import { CancelledError, type Family, foldBelow, type Node, type Outcome } from "../graph/index.ts";
import type { Cells } from "../project/cells.ts";
import { isWithin, pathBelow } from "../project/paths.ts";
import type { Project } from "../project/project.ts";

interface Read {
  readonly family: string;
  readonly key: unknown;
  /** For a path in an external cell, which lies elsewhere on another machine. `key` is then relative to the cell. */
  readonly cell: string | undefined;
  readonly fingerprint: string;
}

export interface PlanReads {
  readonly own: readonly Read[];
  readonly below: readonly PlanReads[];
  /** Whether any read, at any depth, is a message such as a `print`. */
  readonly speaks: boolean;
  /** Whether any is an artifact, which has to be built in order to be checked. */
  readonly builds: boolean;
}

/** The families whose keys are paths. */
const FILE_FAMILIES = new Set(["text", "listing", "kind", "link"]);
const MESSAGES = "message";
const ARTIFACTS = "artifact";
/** 96 bits of a digest in base 64. */
const FINGERPRINT_LENGTH = 16;

interface Collected {
  readonly id: number;
  readonly read?: Read;
  readonly reads?: PlanReads;
  /** The revision at which any of them last changed. */
  readonly changedAt: number;
}

/** Gathers the reads of valid nodes. It remembers what it finds, so make a new one after the graph has changed. */
export class ReadCollector {
  private readonly memo = new Map<Node<unknown>, Collected | null>();
  private readonly distinct = new Map<string, Collected>();
  private readonly externalCells: readonly (readonly [name: string, directory: string])[];
  private lastId = 0;

  constructor(cells: Cells) {
    this.externalCells = cells.all
      .flatMap(({ name, external }) => (external ? [[name, external.directory] as const] : []))
      .sort((a, b) => b[1].length - a[1].length);
  }

  /** Nothing if the node depends on something that another daemon cannot check. */
  readsOf(start: Node<unknown>): { reads: PlanReads; changedAt: number } | undefined {
    const found = foldBelow(start, {
      memo: this.memo,
      leaf: (node) => this.leaf(node),
      merge: (parts) => this.merge(parts),
    });
    return found?.reads && { reads: found.reads, changedAt: found.changedAt };
  }

  private leaf(node: Node<unknown>): Collected | null | undefined {
    const { name: family, pure, fingerprint } = node.recipe;
    if (!fingerprint) return pure && !node.isFleetingFailure ? undefined : null;
    if (node.failed) return null;
    const path = FILE_FAMILIES.has(family) && isAbsolute(node.key as string) ? (node.key as string) : undefined;
    const [cell, directory] = (path && this.externalCells.find(([, each]) => isWithin(path, each))) || [];
    const key = path && directory ? pathBelow(directory, path) : node.key;
    const read = { family, key, cell, fingerprint: fingerprintOf(node) };
    return { id: ++this.lastId, read, changedAt: node.changedAt };
  }

  private merge(parts: readonly (Collected | null)[]): Collected | null {
    if (parts.length === 1 && parts[0]?.reads) return parts[0];
    const members = new Set<Collected>();
    for (const part of parts) {
      if (!part) return null;
      members.add(part);
    }
    let name = "";
    for (const member of members) {
      if (member.reads && members.size === 1) return member;
      name += `${member.id} `;
    }
    const collected = this.distinct.get(name) ?? this.combine(members);
    this.distinct.set(name, collected);
    return collected;
  }

  private combine(members: Iterable<Collected>): Collected {
    const own: Read[] = [];
    const below: PlanReads[] = [];
    let [changedAt, speaks, builds] = [0, false, false];
    for (const { read, reads, changedAt: at } of members) {
      if (read) own.push(read);
      if (reads) below.push(reads);
      changedAt = Math.max(changedAt, at);
      speaks ||= reads?.speaks ?? read?.family === MESSAGES;
      builds ||= reads?.builds ?? read?.family === ARTIFACTS;
    }
    return { id: ++this.lastId, reads: { own, below, speaks, builds }, changedAt };
  }
}

export class ReadChecker {
  /** True for as long as the reads give what they gave. It depends on them, as the analysis would have. */
  readonly checks: Family<PlanReads, boolean>;
  /** The value that was last found to match. Thousands of sets share a read of the cells. */
  private readonly matched = new WeakMap<Read, { readonly value: unknown }>();
  private readonly replayed = new WeakSet<PlanReads>();

  constructor(
    private readonly graph: BuildGraph,
    private readonly project: Project,
  ) {
    this.checks = graph.family({ name: "stored reads", pure: true, compute: (reads, ctx) => this.check(ctx, reads) });
  }

  /** Shows what the skipped work printed, dependencies first. The reads must hold. */
  replay(ctx: Ctx, top: PlanReads): void {
    const isDue = (reads: PlanReads): boolean => reads.speaks && !this.replayed.has(reads);
    const pending = [top];
    for (let reads = pending.at(-1); reads; reads = pending.at(-1)) {
      const waiting = isDue(reads) ? reads.below.filter(isDue) : undefined;
      for (const each of waiting?.toReversed() ?? []) pending.push(each);
      if (waiting?.length) continue;
      pending.pop();
      if (!waiting) continue;
      this.replayed.add(reads);
      const { messages } = this.project;
      for (const { family, key } of reads.own) {
        if (family === MESSAGES) messages.replay(ctx, messages.family.node(key as string), this.recheckOf(reads));
      }
    }
  }

  /** For use in mid-evaluation: it waits for nothing, so an artifact that may have changed counts as changed. */
  private recheckOf(top: PlanReads): (ctx: Ctx) => boolean {
    return (ctx) =>
      ctx.unrecorded(() => {
        const sets = new Set([top]);
        for (const reads of sets) {
          const known = this.graph.peek(this.checks.node(reads));
          if (known?.ok && known.value) continue;
          if (known || !reads.own.every((read) => read.family !== ARTIFACTS && this.holdsNow(ctx, read))) return false;
          for (const each of reads.below) sets.add(each);
        }
        return true;
      });
  }

  private check(ctx: Ctx, { own, below, builds }: PlanReads): boolean | Promise<boolean> {
    for (const read of own) if (read.family !== ARTIFACTS && !this.holdsNow(ctx, read)) return false;
    if (builds) return this.checkInOrder(ctx, own, below);
    return andThen(ctx.getAll(below.map(this.checks.node, this.checks)), allTrue);
  }

  /** An artifact is built only once all that led to its being read is known to hold. */
  private async checkInOrder(ctx: Ctx, own: readonly Read[], below: readonly PlanReads[]): Promise<boolean> {
    for (const reads of below.toSorted((a, b) => Number(a.builds) - Number(b.builds))) {
      if (!(await ctx.get(this.checks.node(reads)))) return false;
    }
    const reads = own.filter(({ family }) => family === ARTIFACTS);
    const nodes = reads.map((read) => this.nodeOf(ctx, read));
    const outcomes: Outcome<unknown>[] = await ctx.settleAll(nodes);
    return reads.every(({ fingerprint }, at) => outcomes[at].ok && fingerprintOf(nodes[at]) === fingerprint);
  }

  /** If the read fails, so will the analysis that is then done, and that one reports it. */
  private holdsNow(ctx: Ctx, read: Read): boolean {
    try {
      const node = this.nodeOf(ctx, read);
      const value = ctx.getSync(node);
      const matched = this.matched.get(read);
      if (matched && matched.value === value) return true;
      if (fingerprintOf(node) !== read.fingerprint) return false;
      this.matched.set(read, { value });
      return true;
    } catch (error) {
      if (error instanceof CancelledError) throw error;
      return false;
    }
  }

  private nodeOf(ctx: Ctx, { family, key, cell }: Read): Node<unknown> {
    const here = cell === undefined ? key : this.project.cells(ctx).diskPath({ cell, path: key as string });
    const node = this.graph.fingerprintedNode(family, here);
    if (!node) throw new Error(`no family of nodes is named \`${family}\``);
    return node;
  }
}

/** Whether there is a message from anything but loading, such as a platform's rule. */
export function speaksOfConfiguring(top: PlanReads): boolean {
  const sets = new Set([top]);
  for (const { own, below } of sets) {
    if (own.some(({ family, key }) => family === MESSAGES && !/^\["(module|package) /.test(key as string))) return true;
    for (const reads of below) if (reads.speaks) sets.add(reads);
  }
  return false;
}

function allTrue(results: readonly boolean[]): boolean {
  return !results.includes(false);
}

/** Always a digest, since the value may be a secret. */
function fingerprintOf(node: Node<unknown>): string {
  return hash("sha256", node.recipe.fingerprint?.(node.unwrap()) ?? "", "base64").slice(0, FINGERPRINT_LENGTH);
}
