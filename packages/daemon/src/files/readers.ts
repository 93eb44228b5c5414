// The ways in which the graph reads a source path.

import { readFileSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { contentKey, type FileContent, fileContent } from "./content.ts";
import { type Digest, digestOf, digestOfFile } from "./digest.ts";
import { errorCode, isExecutable, type Listing, lstatIfPresent, readListing, unlessAbsent } from "./disk.ts";
import type { PathReader } from "./reading.ts";
import type { Look } from "./stamp.ts";

/** Up to here, reading a file costs about as much as looking its digest up. */
const ALWAYS_READ_SIZE = 16 * 1024;
const READ_AT_ONCE_SIZE = 1024 * 1024;
/** Large files wait their turn in this many queues, which bounds open files and buffers. */
const STREAMS = 4;

/** Strings by key that outlive the daemon. */
export interface Memory {
  get(key: string): string | undefined;
  set(key: string, value: string): void;
}

export const MAX_TEXT_MIB = 128;

export const bytesReader: PathReader<Buffer | "too large" | undefined> = {
  read(path, { stats }) {
    if (!stats?.isFile()) return undefined;
    return stats.size > MAX_TEXT_MIB * 1024 * 1024 ? "too large" : unlessAbsent(() => readFileSync(path));
  },
  key: (bytes) => (typeof bytes === "object" ? digestOf(bytes) : (bytes ?? "")),
};

export function listingReader(keeps: (name: string) => boolean): PathReader<Listing | undefined> {
  return { read: (path) => readListing(path)?.filter(({ name }) => keeps(name)), key: listingKey };
}

export function sameListing(a: Listing | undefined, b: Listing | undefined): boolean {
  return listingKey(a) === listingKey(b);
}

export function listingKey(listing: Listing | undefined): string {
  return listing ? digestOf(listing.map(({ name, kind }) => `${kind}/${name}`).join("/")) : "";
}

export type PathKind = "file" | "directory";

export const kindReader: PathReader<PathKind | undefined> = {
  read: (_path, { stats }) => (stats?.isFile() ? "file" : stats?.isDirectory() ? "directory" : undefined),
  key: (kind) => kind ?? "",
};

/** A symlink. It is `followable` if it leads to something that does not in turn hold the symlink. */
export interface Link {
  readonly target: string;
  readonly followable: boolean;
  /** Following it never gets past symlinks. */
  readonly loops: boolean;
}

export const linkReader: PathReader<Link | undefined> = {
  read(path, { stats }) {
    if (!lstatIfPresent(path)?.isSymbolicLink()) return undefined;
    const followable = stats !== undefined && (stats.isFile() || (stats.isDirectory() && !leadsToAncestor(path)));
    return { target: readlinkSync(path), followable, loops: stats === undefined && isLoop(path) };
  },
  key: (link) => (link ? `${link.loops ? "loop" : link.followable}:${link.target}` : ""),
};

function isLoop(link: string): boolean {
  try {
    statSync(link);
    return false;
  } catch (error) {
    return errorCode(error) === "ELOOP";
  }
}

function leadsToAncestor(link: string): boolean {
  const target = realpathSync.native(link);
  // From the top down, so that no symlink on the way is resolved twice.
  let ancestor = "";
  for (const name of dirname(link).split("/").slice(1)) {
    ancestor += `/${name}`;
    if (lstatIfPresent(ancestor)?.isSymbolicLink()) ancestor = realpathSync.native(ancestor);
    if (target === "/" || `${ancestor}/`.startsWith(`${target}/`)) return true;
  }
  return false;
}

export type Entry = FileContent | "directory" | undefined;

/** Reads what a path leads to, and remembers the digests of larger files by their stamps. */
export class EntryReader implements PathReader<Entry | Promise<Entry>> {
  private readonly queues: Promise<unknown>[] = Array.from({ length: STREAMS }, () => Promise.resolve());
  private streamed = 0;
  /** By path and stamp. A compiler is asked for by many at once. */
  private readonly streaming = new Map<string, Promise<FileContent>>();

  constructor(private readonly digests: Memory) {}

  read(path: string, seen: Look): Entry | Promise<Entry> {
    const { stats } = seen;
    if (!stats?.isFile()) return stats?.isDirectory() ? "directory" : undefined;
    const executable = isExecutable(stats);
    if (stats.size <= ALWAYS_READ_SIZE) return fileContent(digestOf(readFileSync(path)), executable);
    const [stamp, known] = this.digests.get(path)?.split(" ") ?? [];
    if (stamp === seen.stamp) return fileContent(known as Digest, executable);
    const remember = (digest: Digest): FileContent => {
      if (!seen.racy) this.digests.set(path, `${seen.stamp} ${digest}`);
      return fileContent(digest, executable);
    };
    if (stats.size <= READ_AT_ONCE_SIZE) return remember(digestOf(readFileSync(path)));
    const key = `${path} ${seen.stamp}`;
    const content =
      this.streaming.get(key) ??
      this.stream(path)
        .then(remember)
        .finally(() => this.streaming.delete(key));
    if (!seen.racy) this.streaming.set(key, content);
    return content;
  }

  key(entry: Entry): string {
    return typeof entry === "object" ? contentKey(entry) : (entry ?? "");
  }

  private stream(path: string): Promise<Digest> {
    const queue = this.streamed++ % STREAMS;
    const digest = this.queues[queue].then(() => digestOfFile(path));
    this.queues[queue] = digest.catch(() => undefined);
    return digest;
  }
}
