// Remembers when each build file, `.bzl` file and config key last changed, to blame them for a changed action.

import { isAbsolute } from "node:path";
import type { Cause } from "@bk/protocol";
import type { BuildGraph } from "../../../events/invocation.ts";
import { digestOf } from "../../../files/digest.ts";
import { type Family, foldBelow, type Node } from "../../../graph/index.ts";
import type { Journal, Row } from "./journal.ts";

const MAX_CAUSES = 8;
/** The epoch of a value that has not changed since it was first seen. */
const ALWAYS = 1;

type Texts = Family<string, string | undefined>;

export interface DefinitionSources {
  readonly graph: BuildGraph;
  /** By path. */
  readonly texts: Texts;
  /** By `cell \n section \n key`. */
  readonly configValues: Texts;
  /** For an artifact's node, which a dynamic action reads, what has changed it since the epoch. */
  artifactCauses(node: Node<unknown>, since: number): readonly Cause[] | undefined;
}

export class DefinitionHistory {
  /** When this daemon last found one changed. */
  lastChange: { readonly epoch: number; readonly revision: number } | undefined;
  /** The value that the journal has for each node. */
  private readonly recorded = new WeakMap<Node<unknown>, string | undefined>();
  /** The graph's revision in each of this daemon's epochs. */
  private readonly revisions = new Map<number, number>();
  private readonly memos = new Map<number, Map<Node<unknown>, readonly Cause[]>>();

  constructor(
    private readonly journal: Journal,
    private readonly sources: DefinitionSources,
  ) {}

  /** What an analysis read, itself or through its dependencies, that has changed after the epoch `since`. */
  blame(analysis: Node<unknown>, since: number, now: number): readonly Cause[] {
    const { texts, configValues, artifactCauses } = this.sources;
    const memo = this.memos.get(since) ?? new Map();
    this.memos.set(since, memo);
    const identify = (node: Node<unknown>): readonly Cause[] | undefined => {
      const family = texts.keyOf(node) === undefined ? configValues : texts;
      const key = family.keyOf(node);
      if (key === undefined) return artifactCauses(node, since);
      const cause = this.causeOf(family, key);
      return cause && this.record(family.node(key), key, now) > since ? [cause] : [];
    };
    return foldBelow(analysis, { since: this.revisions.get(since), leaf: identify, merge: mergeCauses, memo });
  }

  noteEpoch(now: number): void {
    if (!this.revisions.has(now)) this.revisions.set(now, this.sources.graph.revision);
  }

  /** Call it after each command that has done anything. */
  recordAll(now: number): void {
    const { graph, texts, configValues } = this.sources;
    this.memos.clear();
    for (const family of [texts, configValues]) {
      for (const [key, node] of family.entries()) {
        const outcome = graph.peek(node);
        const isKnown = outcome?.ok && this.recorded.has(node) && this.recorded.get(node) === outcome.value;
        if (!isKnown && this.causeOf(family, key)) this.record(node, key, now);
      }
    }
  }

  /** Those of the files and keys that the graph has. */
  rowsInUse(): Row[] {
    const families = [this.sources.texts, this.sources.configValues];
    return families.flatMap((family) => family.entries().map(([key]) => this.rowOf(key)));
  }

  /** Its key is `DIGEST EPOCH`, with the epoch of the last change. Its own epoch says when it was last seen. */
  private rowOf(key: string): Row {
    return this.journal.row(JSON.stringify(key), "definition");
  }

  private causeOf(family: Texts, key: string): Cause | undefined {
    if (family === this.sources.configValues) return { kind: "config", name: key.split("\n").slice(1).join(".") };
    // Config files are read by their absolute paths, and it is their keys that are to blame.
    return isAbsolute(key) && !/\.bzl$|\/BUCK[^/]*$/.test(key) ? undefined : { kind: "definition", name: key };
  }

  /** Returns the epoch at which the value last changed. Only a digest is kept, since a value may be a secret. */
  private record(node: Node<string | undefined>, key: string, now: number): number {
    const outcome = this.sources.graph.peek(node);
    if (!outcome?.ok) return ALWAYS;
    const row = this.rowOf(key);
    const [lastDigest, lastChangedAt = ALWAYS] = row.key.split(" ");
    const digest = outcome.value === undefined ? "absent" : digestOf(outcome.value);
    const hasChanged = row.epoch > 0 && digest !== lastDigest;
    const changedAt = hasChanged ? now : Number(lastChangedAt);
    if (hasChanged) this.lastChange = { epoch: now, revision: this.sources.graph.revision };
    if (hasChanged || row.epoch < now) this.journal.write(row, now, `${digest} ${changedAt}`);
    this.recorded.set(node, outcome.value);
    return changedAt;
  }
}

export function mergeCauses(lists: readonly (readonly Cause[])[]): readonly Cause[] {
  const filled = lists.filter((list) => list.length > 0);
  if (filled.length <= 1) return filled[0] ?? [];
  const causes = new Map<string, Cause>();
  for (const cause of filled.flat()) if (causes.size < MAX_CAUSES) causes.set(`${cause.kind} ${cause.name}`, cause);
  return [...causes.values()];
}
