// Turns a server's directories into contents that are safe to write, and contents into `Tree` messages.

import {
  type ContentEntry,
  type DirectoryContent,
  directoryContent,
  fileContent,
  symlinkContent,
  walkContent,
} from "../files/content.ts";
import { type Digest, digestOf, digestSize } from "../files/digest.ts";
import { encodeDirectory } from "../files/directory-message.ts";
import { RemoteFailure } from "./api.ts";
import { EMPTY_DIGEST } from "./blobs/storage.ts";
import { asBuffer, decode, encode, fromWire, type WireMessages } from "./grpc/messages.ts";

const MAX_DEPTH = 256;
/** Directories can share subdirectories, so a few small messages could stand for more files than any disk holds. */
const MAX_ENTRIES = 1_000_000;
const MAX_MESSAGE_BYTES = 256 * 1024 * 1024;

type Directories = Map<Digest, WireMessages["Directory"]>;
export type ReadBlob = (digest: Digest) => Promise<Buffer>;

interface Checked {
  readonly content: DirectoryContent;
  readonly entries: number;
  readonly height: number;
  /** How many levels above the directory its symlinks reach. */
  readonly climb: number;
}

export function encodeTree(root: DirectoryContent): Buffer {
  const directories = new Map<Digest, DirectoryContent>();
  for (const [, part] of walkContent(root, "")) if (part.kind === "directory") directories.set(part.digest, part);
  const [encodedRoot, ...children] = [...directories.values()].map(({ entries }) => encodeDirectory(entries));
  return encode("Tree", { root: encodedRoot, children });
}

/** `path` is where it will lie in the project. */
export async function readTree(digest: Digest, path: string, read: ReadBlob): Promise<DirectoryContent> {
  const tree = decode("Tree", await read(bounded(digest, path)));
  const encoded = [tree.root, ...tree.children].map(asBuffer);
  const directories: Directories = new Map(encoded.map((bytes) => [digestOf(bytes), decode("Directory", bytes)]));
  return assemble(digestOf(encoded[0]), directories, path);
}

/** The same from a `Directory`, whose subdirectories are blobs of their own. It takes a round trip for each level. */
export async function readDirectories(root: Digest, path: string, read: ReadBlob): Promise<DirectoryContent> {
  const directories: Directories = new Map();
  for (let level = [root], depth = 0; level.length > 0; depth++) {
    if (depth > MAX_DEPTH || directories.size + level.length > MAX_ENTRIES) throw tooLarge(path);
    const messages = await Promise.all(
      level.map(async (digest) => decode("Directory", await read(bounded(digest, path)))),
    );
    for (const [index, digest] of level.entries()) directories.set(digest, messages[index]);
    const below = messages.flatMap((message) => message.directories.map(({ digest }) => fromWire(digest)));
    level = [...new Set(below)].filter((digest) => !directories.has(digest));
  }
  return assemble(root, directories, path);
}

/** Whether a symlink at `path` leads to a place in the project, whatever other such symlinks it passes through. */
export function staysInProject(path: string, target: string): boolean {
  return climbOf(target) < path.split("/").length;
}

export function unsafeOutput(path: string, problem: string): RemoteFailure {
  return new RemoteFailure("corrupt", `the server's result for \`${path}\` ${problem}`);
}

/** A `..` after a name could climb any distance, since that name may be a symlink itself. */
function climbOf(target: string): number {
  if (target === "" || target.startsWith("/") || target.includes("\0")) return Infinity;
  const steps = target.split("/").filter((step) => step !== "" && step !== ".");
  const climb = steps.lastIndexOf("..") + 1;
  return steps.slice(0, climb).every((step) => step === "..") ? climb : Infinity;
}

function assemble(root: Digest, directories: Directories, path: string): DirectoryContent {
  const known = new Map<Digest, Checked>();
  const visit = (digest: Digest, depth: number): Checked => {
    if (depth > MAX_DEPTH) throw tooLarge(path);
    const seen = known.get(digest);
    if (seen) return seen;
    const message = digest === EMPTY_DIGEST ? decode("Directory", Buffer.alloc(0)) : directories.get(digest);
    if (!message) throw unsafeOutput(path, `lacks the directory ${digest}`);
    const below = message.directories.map((node) => visit(fromWire(node.digest), depth + 1));
    const entries: ContentEntry[] = [
      ...message.files.map(({ name, digest, isExecutable }) => ({
        name,
        content: fileContent(fromWire(digest), isExecutable),
      })),
      ...message.symlinks.map(({ name, target }) => ({ name, content: symlinkContent(target) })),
      ...message.directories.map(({ name }, index) => ({ name, content: below[index].content })),
    ];
    checkNames(entries, path);
    const ownClimb = message.symlinks.reduce((most, { target }) => Math.max(most, climbOf(target)), 0);
    const checked = {
      content: directoryContent(entries),
      entries: below.reduce((sum, each) => sum + each.entries, entries.length),
      height: below.reduce((most, each) => Math.max(most, each.height + 1), 0),
      climb: below.reduce((most, each) => Math.max(most, each.climb - 1), ownClimb),
    };
    if (checked.entries > MAX_ENTRIES || checked.height > MAX_DEPTH) throw tooLarge(path);
    known.set(digest, checked);
    return checked;
  };
  const { content, climb } = visit(root, 0);
  if (climb > path.split("/").length) throw unsafeOutput(path, "holds a symlink that may lead out of the project");
  return content;
}

function checkNames(entries: readonly ContentEntry[], path: string): void {
  const names = new Set<string>();
  for (const { name } of entries) {
    if (/^\.{0,2}$|[/\0]/.test(name))
      throw unsafeOutput(path, `holds ${JSON.stringify(name)}, which is no file's name`);
    if (names.has(name)) throw unsafeOutput(path, `holds ${JSON.stringify(name)} twice`);
    names.add(name);
  }
}

function bounded(digest: Digest, path: string): Digest {
  if (digestSize(digest) > MAX_MESSAGE_BYTES) throw tooLarge(path);
  return digest;
}

function tooLarge(path: string): RemoteFailure {
  return unsafeOutput(path, `has more than ${MAX_ENTRIES} entries or ${MAX_DEPTH} levels`);
}
