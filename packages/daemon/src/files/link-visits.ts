// Directories that link to each other unfold to a tree with a branch for every way through them, which has no end in
// practice. A command therefore counts how often symlinks lead it to each directory.

import { realpathSync } from "node:fs";
import { relative, resolve } from "node:path";
import { TransientUserError } from "@bk/diagnostics";
import { statIfPresent, unlessAbsent } from "./disk.ts";

const MAX_WAYS = 1000;
/** Any number of packages may link to a common directory. Only long chains of symlinks multiply the ways. */
const UNCOUNTED_CHAIN = 3;

/** Those of one command, so that nothing is held against a tree that has been put right. */
export class LinkVisits {
  private readonly counts = new Map<string, number>();
  private readonly followed = new Set<string>();
  private refusal: TransientUserError | undefined;

  constructor(private readonly root: string) {}

  /** Once it has failed it always does, which stops the other branches too. */
  follow(link: string): void {
    this.followed.add(link);
    if (this.chainLength(link) <= UNCOUNTED_CHAIN) return;
    const path = resolve(this.root, link);
    const target = statIfPresent(path)?.isDirectory() ? unlessAbsent(() => realpathSync.native(path)) : undefined;
    if (target === undefined) return;
    const count = (this.counts.get(target) ?? 0) + 1;
    this.counts.set(target, count);
    if (count > MAX_WAYS) {
      this.refusal ??= new TransientUserError(
        `the symlinks in a source directory lead to \`${relative(this.root, target)}\` in more than ${MAX_WAYS} ways`,
        { remedy: "remove the symlinks between these directories, or list them under `[project] ignore`" },
      );
    }
    this.check();
  }

  check(): void {
    if (this.refusal) throw this.refusal;
  }

  private chainLength(link: string): number {
    let length = 0;
    for (let end = link.length; end > 0; end = link.lastIndexOf("/", end - 1)) {
      if (this.followed.has(link.slice(0, end))) length++;
    }
    return length;
  }
}
