// One read of one path, which can later tell whether reading again would give the same.

import { dirname } from "node:path";
import type { Node } from "../graph/index.ts";
import { type Look, look, mayBeNewerThan } from "./stamp.ts";
import type { Observation } from "./tracker.ts";

/** A way to read a path. Two values are the same if their keys are. */
export interface PathReader<Value> {
  read(path: string, seen: Look): Value;
  key(value: Awaited<Value>): string;
}

export class Reading<Value> implements Observation {
  aliased = false;
  /** When the path was last found with a new stamp but the same value. */
  private restampedAt = 0;
  private readAt = 0;
  private stamp = "";
  private racy = true;
  /** Undefined until the first read has succeeded. */
  private key: string | Promise<string | undefined> | undefined;

  constructor(
    readonly node: Node<unknown>,
    private readonly path: string,
    private readonly reader: PathReader<Value>,
    private readonly alwaysPolled: boolean,
  ) {}

  read(): Value {
    const seen = look(this.path);
    this.accept(seen);
    this.readAt = Date.now();
    const value = this.reader.read(this.path, seen);
    this.key =
      value instanceof Promise
        ? value.then(this.reader.key, () => undefined)
        : this.reader.key(value as Awaited<Value>);
    return value;
  }

  isCurrent(): boolean | Promise<boolean> {
    const seen = look(this.path);
    return seen.stamp === this.stamp && !this.racy ? true : this.readsTheSame(seen);
  }

  /** For when nothing can be awaited. A file that is too large to read at once is judged by its stamp. */
  hasPlainlyChanged(): boolean {
    try {
      const seen = look(this.path);
      if (this.key === undefined || (seen.stamp === this.stamp && !this.racy)) return false;
      const value = typeof this.key === "string" ? this.reader.read(this.path, seen) : undefined;
      if (value instanceof Promise) value.catch(() => undefined);
      else if (typeof this.key === "string") return this.reader.key(value as Awaited<Value>) !== this.key;
      return seen.stamp !== this.stamp;
    } catch {
      return true;
    }
  }

  /** Stricter than `isCurrent`: an edit that was undone again also counts. */
  isUntouchedSince(time: number): boolean | Promise<boolean> {
    const seen = look(this.path);
    if (seen.stamp !== this.stamp || this.restampedAt > time) return false;
    // What was first read later, as a header that only a dep file names, has no earlier stamp to compare with.
    const witness = this.readAt < time ? undefined : (seen.stats ?? look(dirname(this.path)).stats);
    if (witness && mayBeNewerThan(witness, time)) return false;
    return this.racy ? this.readsTheSame(seen) : true;
  }

  private async readsTheSame(seen: Look): Promise<boolean> {
    if (this.reader.key(await this.reader.read(this.path, seen)) !== (await this.key)) return false;
    if (seen.stamp !== this.stamp) this.restampedAt = Date.now();
    this.accept(seen);
    return true;
  }

  private accept(seen: Look): void {
    this.stamp = seen.stamp;
    this.racy = seen.racy;
    this.aliased = this.alwaysPolled || seen.aliased;
  }
}
