// The helper of `http_archive`: unpacks an archive into a directory. Nothing is written outside it, and no link leads
// outside it.

import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { runTool } from "../tool.ts";
import { type ArchiveEntry, partsOf, readArchive } from "./read-archive.ts";

interface UnpackRequest {
  readonly archive: string;
  readonly out: string;
  /** Only what is in this directory of the archive is unpacked. */
  readonly stripPrefix: string;
  /** Regular expressions, each searched for in the entries' whole names. */
  readonly excludes: readonly string[];
}

/** An entry that is not a hard link. */
interface Original {
  readonly entry: ArchiveEntry;
  /** Its number in the archive. */
  readonly index: number;
  /** Where it was written, if it was. A later entry may have replaced it there. */
  path?: string;
}

/** As many as Linux follows. */
const MAX_LINKS_FOLLOWED = 40;
const MAX_NAMES_SHOWN = 10;

async function unpack(request: UnpackRequest): Promise<void> {
  fs.mkdirSync(request.out, { recursive: true });
  try {
    const output = new Output(request.out);
    await addEntries(request, output);
    await output.fillHardLinks(request.archive);
    output.makeSymlinks();
  } catch (error) {
    fs.rmSync(request.out, { recursive: true, force: true });
    throw error;
  }
}

async function addEntries({ archive, stripPrefix, excludes }: UnpackRequest, output: Output): Promise<void> {
  const prefix = normalize(stripPrefix);
  const patterns = excludes.map((pattern) => new RegExp(pattern));
  /** By name in the archive. A hard link may name an entry that is not unpacked itself. */
  const originals = new Map<string, Original | undefined>();
  const topNames = new Set<string>();
  let hasPrefix = prefix === "";
  let index = 0;
  for await (const entry of readArchive(archive)) {
    const name = normalize(entry.name);
    index++;
    const original = entry.kind === "hard link" ? originals.get(normalize(entry.target)) : { entry, index };
    originals.set(name, original);
    if (patterns.some((pattern) => pattern.test(entry.name))) continue;
    topNames.add(partsOf(entry.name)[0] ?? ".");
    if (prefix === "" ? name === "" : !name.startsWith(`${prefix}/`)) continue;
    hasPrefix = true;
    if (!original || (original.entry !== entry && original.entry.kind === "directory")) {
      throw refusal(entry, `is a hard link to \`${entry.target}\`, which is not an earlier file of the archive`);
    }
    await output.add(prefix === "" ? name : name.slice(prefix.length + 1), entry, original);
  }
  if (hasPrefix) return;
  const names = [...topNames].slice(0, MAX_NAMES_SHOWN).join(", ");
  throw new Error(`the archive has nothing under the strip_prefix \`${stripPrefix}\`; at its top it has: ${names}`);
}

/** The directory that is being filled. Its symlinks are made last, so that nothing can be written through one. */
class Output {
  /** The entry at each path, except directories. */
  private readonly held = new Map<string, Original>();
  /** The hard links whose content is not on the disk to be copied. */
  private readonly unfilled = new Set<string>();

  constructor(private readonly root: string) {}

  /** As with tar, it replaces an earlier entry of that name. */
  async add(name: string, entry: ArchiveEntry, original: Original): Promise<void> {
    const { kind } = original.entry;
    if (kind === "device") throw refusal(entry, "is not a file, a directory or a link");
    if (entry.isGarbled) throw refusal(entry, "has a name or a target that is not UTF-8");
    const path = join(this.makeParent(name, entry), basename(name));
    const destination = join(this.root, path);
    if (this.held.get(path) === original) return;
    this.held.delete(path);
    this.unfilled.delete(path);
    const earlier = fs.lstatSync(destination, { throwIfNoEntry: false });
    if (earlier?.isDirectory()) {
      if (kind === "directory") return;
      if (fs.readdirSync(destination).length > 0) throw clash(entry);
      fs.rmdirSync(destination);
    } else if (earlier) {
      fs.unlinkSync(destination);
    }
    if (kind === "directory") return fs.mkdirSync(destination);
    this.held.set(path, original);
    if (kind === "file" && entry === original.entry) {
      await writeFile(destination, entry);
      original.path = path;
    } else if (original.path !== undefined && original.path !== path && this.hasOnDisk(original.path, original)) {
      fs.copyFileSync(join(this.root, original.path), destination);
    } else {
      // An empty file keeps the place, so that the file system notices every clash of names.
      fs.writeFileSync(destination, "");
      if (kind === "file") this.unfilled.add(path);
    }
  }

  /** Reads the archive again, for the files that were left out although a hard link needs them. */
  async fillHardLinks(archive: string): Promise<void> {
    if (this.unfilled.size === 0) return;
    const wanted = new Map<number, string[]>();
    for (const [path, { index }] of this.held) {
      if (this.unfilled.has(path)) wanted.set(index, [...(wanted.get(index) ?? []), join(this.root, path)]);
    }
    let index = 0;
    for await (const entry of readArchive(archive)) {
      const [first, ...others] = wanted.get(++index) ?? [];
      if (first === undefined) continue;
      for (const path of [first, ...others]) fs.unlinkSync(path);
      await writeFile(first, entry);
      for (const path of others) fs.copyFileSync(first, path);
    }
  }

  makeSymlinks(): void {
    const links = [...this.held].filter(([, { entry }]) => entry.kind === "symlink");
    for (const [path, { entry }] of links) {
      const destination = join(this.root, path);
      // Where names ignore case, a directory may have taken its place under another spelling.
      if (!fs.lstatSync(destination).isFile()) throw clash(entry);
      if (entry.target === "") throw refusal(entry, "is a link to an empty name");
      fs.unlinkSync(destination);
      fs.symlinkSync(entry.target, destination);
    }
    for (const [path, { entry }] of links) {
      if (follow(path, (each) => linkTarget(join(this.root, each))) === undefined) {
        throw refusal(entry, `links to \`${entry.target}\`, which is not inside the output`);
      }
    }
  }

  /** Returns its path, which differs from what `name` says if the way leads through a symlink. */
  private makeParent(name: string, entry: ArchiveEntry): string {
    const parent = follow(dirname(name), (path) => {
      const held = this.held.get(path)?.entry;
      return held?.kind === "symlink" ? held.target : undefined;
    });
    if (parent === undefined) throw refusal(entry, "lies behind a link that leaves the output");
    try {
      fs.mkdirSync(join(this.root, parent), { recursive: true });
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw code === "EEXIST" || code === "ENOTDIR" ? refusal(entry, "lies below a file of the archive") : error;
    }
    return parent;
  }

  private hasOnDisk(path: string, original: Original): boolean {
    return this.held.get(path) === original && !this.unfilled.has(path);
  }
}

async function writeFile(path: string, entry: ArchiveEntry): Promise<void> {
  const descriptor = fs.openSync(path, "wx", entry.isExecutable ? 0o755 : 0o644);
  try {
    for await (const chunk of entry.content()) fs.writeFileSync(descriptor, chunk);
  } finally {
    fs.closeSync(descriptor);
  }
}

/**
 * Where a path leads, or undefined if that is outside the output. The end need not exist. Links are followed one step
 * at a time, since `a/..` is not `.` when `a` is a link.
 */
function follow(path: string, targetOf: (path: string) => string | undefined): string | undefined {
  const reached: string[] = [];
  const ahead = path.split("/");
  let followed = 0;
  for (let part = ahead.shift(); part !== undefined; part = ahead.shift()) {
    if (part === "" || part === ".") continue;
    if (part === "..") {
      if (reached.pop() === undefined) return undefined;
      continue;
    }
    const target = targetOf([...reached, part].join("/"));
    if (target === undefined) reached.push(part);
    else if (target.startsWith("/") || ++followed > MAX_LINKS_FOLLOWED) return undefined;
    else ahead.unshift(...target.split("/"));
  }
  return reached.join("/");
}

function linkTarget(path: string): string | undefined {
  try {
    return fs.readlinkSync(path);
  } catch {
    return undefined;
  }
}

function normalize(name: string): string {
  return name
    .split("/")
    .filter((part) => part !== "" && part !== ".")
    .join("/");
}

function clash(entry: ArchiveEntry): Error {
  return refusal(entry, "has the same path as a directory of the archive");
}

function refusal({ name }: ArchiveEntry, cause: string): Error {
  return new Error(`the entry \`${name}\` ${cause}; \`excludes\` can leave it out`);
}

runTool(unpack);
