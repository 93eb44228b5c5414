// What differs between the base and the work tree: paths, by whatever name or symlink they are reached, and config
// values.

import { readlinkSync } from "node:fs";
import { posix } from "node:path";
import type { Ctx } from "../../events/invocation.ts";
import { lstatIfPossible } from "../../files/disk.ts";
import { remember } from "../../general/collections.ts";
import { isRead } from "../../project/config/known-keys.ts";
import type { Project } from "../../project/project.ts";
import type { CommandContext } from "../command.ts";
import { type Base, unlessUserError } from "./base.ts";
import type { ChangedPath, EntryKind, Repository } from "./git.ts";

const MAX_LINKS = 40;

/** A path that a method takes is absolute, or starts from the project's root. */
export class Changes {
  /** By absolute path. */
  readonly files = new Map<string, ChangedPath>();
  /** For each directory whose entries differ: what those were in the base, with `undefined` for one that is new. */
  readonly entriesBefore = new Map<string, Map<string, EntryKind | undefined>>();
  /** Symlinks and submodules that have changed. Anything behind them may have, too. */
  private readonly opaque = new Set<string>();
  /** The unchanged symlinks, with their targets. */
  private readonly links = new Map<string, string>();
  /** Whatever has changed, or holds or links to something that has. */
  private readonly trees = new Set<string>();

  private constructor(private readonly root: string) {}

  static async since(repository: Repository, root: string): Promise<Changes> {
    const changes = new Changes(root);
    const [differences, symlinks] = await Promise.all([repository.differences(), repository.symlinks()]);
    const oldDirectories = differences.every(({ before }) => before) ? undefined : await repository.directoriesOfBase();
    for (const difference of differences) changes.add(difference, oldDirectories);
    changes.addLinks(symlinks);
    return changes;
  }

  /** The absolute path with no symlink in it. Nothing if the way there has changed. */
  realPath(path: string): string | undefined {
    if (this.links.size + this.opaque.size === 0) return posix.resolve(this.root, path);
    const pending = (path.startsWith("/") ? path : `${this.root}/${path}`).split("/");
    let real = "/";
    for (let followed = 0, part = pending.shift(); part !== undefined; part = pending.shift()) {
      const next = posix.join(real, part);
      if (this.opaque.has(next)) return undefined;
      const target = followed < MAX_LINKS ? this.links.get(next) : undefined;
      if (target === undefined) real = next;
      else {
        followed++;
        pending.unshift(...target.split("/"));
        if (target.startsWith("/")) real = "/";
      }
    }
    return real;
  }

  /** Whether it has appeared, gone or become another kind of thing. */
  touchesKind(path: string): boolean {
    const real = this.realPath(path);
    return real === undefined || (this.entriesBefore.get(posix.dirname(real))?.has(posix.basename(real)) ?? false);
  }

  touchesFile(path: string): boolean {
    const real = this.realPath(path);
    return real === undefined || this.files.has(real);
  }

  touchesListing(directory: string): boolean {
    const real = this.realPath(directory);
    return real === undefined || this.entriesBefore.has(real);
  }

  /** For a file, or a directory with all that is below it. */
  touchesTree(path: string): boolean {
    const real = this.realPath(path);
    return real === undefined || this.trees.has(real);
  }

  private add(difference: ChangedPath, oldDirectories: ReadonlySet<string> | undefined): void {
    const { path, before } = difference;
    const [was, is] = [before?.kind, kindAt(path)];
    this.files.set(path, difference);
    this.addTree(path);
    if ([was, is].some((kind) => kind === "symlink" || kind === "directory")) this.opaque.add(path);
    if (was === is) return;
    this.noteEntry(path, was);
    // Git knows no directories: they come with their first file and go with their last.
    for (let directory = posix.dirname(path); directory !== "/"; directory = posix.dirname(directory)) {
      if (was ? kindAt(directory) === "directory" : oldDirectories?.has(directory)) break;
      this.noteEntry(directory, was && "directory");
    }
  }

  private noteEntry(path: string, was: EntryKind | undefined): void {
    const entries = remember(this.entriesBefore, posix.dirname(path), () => new Map());
    entries.set(posix.basename(path), was ?? entries.get(posix.basename(path)));
  }

  private addTree(path: string): void {
    for (let step = path; !this.trees.has(step); step = posix.dirname(step)) this.trees.add(step);
  }

  private addLinks(symlinks: readonly string[]): void {
    for (const link of symlinks) {
      if (!this.files.has(link) && kindAt(link) === "symlink") this.links.set(link, readlinkSync(link));
    }
    // A link may lead to a directory that holds another.
    for (let known = 0; known < this.trees.size; ) {
      known = this.trees.size;
      for (const link of this.links.keys()) if (!this.trees.has(link) && this.touchesTree(link)) this.addTree(link);
    }
  }
}

function kindAt(path: string): EntryKind | undefined {
  const stats = lstatIfPossible(path);
  return stats && (stats.isSymbolicLink() ? "symlink" : stats.isDirectory() ? "directory" : "file");
}

// Finds the config values that differ from the base's.

/** Of the keys that bk reads itself, those that cannot change a result. */
const HARMLESS_KEYS =
  /^(alias\.|bk\.(allow_unused_keys|cache_size|otlp)$|buck2\.(file_watcher|retained_event_logs)$|project\.ide$)/;

interface ConfigChange {
  /** Any target may depend on it, such as a cell or a setting of bk's own. */
  readonly isForAll: boolean;
  readonly name: string;
}

/** The keys with another value in the base. Ask before anything is loaded. */
export async function changedConfig({ workspace, ctx }: CommandContext, base: Base): Promise<ConfigChange[]> {
  const cells = workspace.project.cells(ctx);
  const values = (project: Project, reader: Ctx): Map<string, string> => {
    const local = cells.all.filter(({ external }) => !external);
    const entries = local.flatMap(({ name: cell }) =>
      [...project.config(reader, cell).sections].flatMap(([section, keys]) =>
        Array.from(keys, ([key, { value }]) => [`${cell}\n${section}\n${key}`, value] as const),
      ),
    );
    return new Map(entries);
  };
  const now = values(workspace.project, ctx);
  await base.fetch(workspace.files.texts.entries().map(([path]) => path));
  const before = await unlessUserError(
    base.read((old) => (base.project.cells(old).equals(cells) ? values(base.project, old) : undefined)),
  );
  if (!before) return [{ isForAll: true, name: "cells" }];
  return [...new Set([...now.keys(), ...before.keys()])]
    .filter((id) => now.get(id) !== before.get(id))
    .map((id) => {
      const [, section, key] = id.split("\n");
      const name = `${section}.${key}`;
      return { name, isForAll: isRead(section, key) && !HARMLESS_KEYS.test(name) };
    });
}
