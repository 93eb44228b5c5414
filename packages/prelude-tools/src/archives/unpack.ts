// Unpacks an archive into a directory. Nothing is written outside it, and no link leads outside it.

import { copyFileSync, createWriteStream, lstatSync, mkdirSync, readlinkSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { type Entry, partsOf, readArchive } from "./read.ts";

export interface UnpackRequest {
  readonly archive: string;
  readonly out: string;
  /** Only what is in this directory of the archive is unpacked. */
  readonly stripPrefix: string;
  /** Regular expressions, each searched for in the entries' whole names. */
  readonly excludes: readonly string[];
  readonly skipsLinks?: boolean;
}

/** As many as Linux follows. */
const MAX_LINKS_FOLLOWED = 40;
const MAX_NAMES_SHOWN = 10;

export async function unpack(request: UnpackRequest): Promise<void> {
  mkdirSync(request.out, { recursive: true });
  try {
    // Links come last, so that nothing can be written through one.
    makeLinks(request.out, await writeFiles(request));
  } catch (error) {
    rmSync(request.out, { recursive: true, force: true });
    throw error;
  }
}

/** Returns the symlinks, by their paths in the output. Their parent directories have been made. */
async function writeFiles(request: UnpackRequest): Promise<Map<string, Entry>> {
  const { archive, out, stripPrefix, excludes, skipsLinks } = request;
  const prefix = stripPrefix.split("/").filter((part) => part !== "" && part !== ".");
  const patterns = excludes.map((pattern) => new RegExp(pattern));
  const pathOf = (name: string): string | undefined => {
    const parts = partsOf(name);
    return prefix.every((part, at) => parts[at] === part) ? parts.slice(prefix.length).join("/") : undefined;
  };
  const links = new Map<string, Entry>();
  const topNames = new Set<string>();
  let hasPrefix = prefix.length === 0;
  for await (const entry of readArchive(archive)) {
    if (patterns.some((pattern) => pattern.test(entry.name))) continue;
    if (skipsLinks && (entry.kind === "symlink" || entry.kind === "hard link")) continue;
    const path = pathOf(entry.name);
    topNames.add(partsOf(entry.name)[0] ?? ".");
    if (!path) continue;
    hasPrefix = true;
    const destination = join(out, path);
    mkdirSync(entry.kind === "directory" ? destination : dirname(destination), { recursive: true });
    // Of two entries with one name, the later counts.
    links.delete(path);
    if (entry.kind === "directory") continue;
    if (lstatSync(destination, { throwIfNoEntry: false })?.isDirectory()) throw clash(entry);
    rmSync(destination, { force: true });
    if (entry.kind === "file") {
      await pipeline(entry.content(), createWriteStream(destination, { mode: entry.isExecutable ? 0o755 : 0o644 }));
    } else if (entry.kind === "symlink") {
      links.set(path, entry);
    } else if (entry.kind === "hard link") {
      const original = pathOf(entry.target);
      if (!original || !lstatSync(join(out, original), { throwIfNoEntry: false })?.isFile()) {
        throw refusal(entry, `is a hard link to \`${entry.target}\`, which is not an unpacked file`);
      }
      copyFileSync(join(out, original), destination);
    } else {
      throw refusal(entry, "is not a file, a directory or a link");
    }
  }
  if (hasPrefix) return links;
  const names = [...topNames].slice(0, MAX_NAMES_SHOWN).join(", ");
  throw new Error(`the archive has nothing under the strip_prefix \`${stripPrefix}\`; at its top it has: ${names}`);
}

function makeLinks(out: string, links: ReadonlyMap<string, Entry>): void {
  for (const [path, entry] of links) {
    if (lstatSync(join(out, path), { throwIfNoEntry: false })) throw clash(entry);
    symlinkSync(entry.target, join(out, path));
  }
  for (const [path, entry] of links) {
    if (!staysInside(out, path)) throw refusal(entry, `links to \`${entry.target}\`, which is not inside the output`);
  }
}

/** Follows links one step at a time, since `a/..` is not `.` when `a` is a link. The end need not exist. */
function staysInside(out: string, path: string): boolean {
  const reached: string[] = [];
  const ahead = path.split("/");
  let followed = 0;
  for (let part = ahead.shift(); part !== undefined; part = ahead.shift()) {
    if (part === "" || part === ".") continue;
    if (part === "..") {
      if (reached.pop() === undefined) return false;
      continue;
    }
    const target = linkTarget(join(out, ...reached, part));
    if (target === undefined) reached.push(part);
    else if (target.startsWith("/") || ++followed > MAX_LINKS_FOLLOWED) return false;
    else ahead.unshift(...target.split("/"));
  }
  return true;
}

function linkTarget(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

function clash(entry: Entry): Error {
  return refusal(entry, "has the same path as a directory of the archive");
}

function refusal({ name }: Entry, cause: string): Error {
  return new Error(`the entry \`${name}\` ${cause}; \`excludes\` can leave it out`);
}
