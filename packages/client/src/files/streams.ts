// Files that only the client may open: its own descriptors, which mean something else in the daemon, and pipes and
// devices, which can block.

import {
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  readSync,
  realpathSync,
  statSync,
} from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { decodeText } from "@bk/formats/text.ts";
import type { ConfigOptions, PipedText } from "@bk/protocol";

const MAX_LINKS = 40;
const CHUNK_BYTES = 64 * 1024;

export function isStream(path: string): boolean {
  try {
    if (descriptorNamedBy(path) !== undefined) return true;
    const stats = statSync(path);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    // Whoever opens it reports why it cannot.
    return false;
  }
}

/** The number behind `/dev/stdout`, `/dev/fd/63` or a link to one of those. */
export function descriptorNamedBy(written: string): number | undefined {
  if (/^\/dev\/fd\/\d+$/.test(written)) return Number(basename(written));
  try {
    for (let [path, links] = [resolve(written), 0]; links < MAX_LINKS; links++) {
      const directory = realpathSync.native(dirname(path));
      const isOwn = directory === "/dev/fd" || new RegExp(`^/proc/${process.pid}(/task/\\d+)?/fd$`).test(directory);
      if (isOwn && /^\d+$/.test(basename(path))) return Number(basename(path));
      if (!lstatSync(path).isSymbolicLink()) break;
      path = resolve(directory, readlinkSync(path));
    }
  } catch {
    // It leads nowhere.
  }
  return undefined;
}

/** A descriptor is not opened again: that fails for a socket, and would empty a file that `>>` has opened. */
export function openToWrite(path: string): number {
  const descriptor = descriptorNamedBy(path);
  if (descriptor === undefined) return openSync(path, "w");
  requireInherited(descriptor);
  return descriptor;
}

export function readWhole(path: string): Buffer {
  const descriptor = descriptorNamedBy(path);
  if (descriptor === undefined) return readFileSync(path);
  requireInherited(descriptor);
  const chunks: Buffer[] = [];
  for (;;) {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const length = readSome(descriptor, chunk);
    if (length === 0) return Buffer.concat(chunks);
    chunks.push(chunk.subarray(0, length));
  }
}

/**
 * A descriptor that the caller did not pass may be open all the same, since Node uses free numbers for its event loop.
 * Those are objects without an inode, and pipes of which Node has both ends.
 */
export function requireInherited(descriptor: number): void {
  fstatSync(descriptor);
  const describe = (name: string | number): { target: string; mode: number } | undefined => {
    const stats = lstatSync(`/proc/self/fd/${name}`, { throwIfNoEntry: false });
    return stats && { target: readlinkSync(`/proc/self/fd/${name}`), mode: stats.mode };
  };
  const own = descriptor > 2 ? describe(descriptor) : undefined;
  if (!own) return;
  const others = own.target.startsWith("pipe:") ? readdirSync("/proc/self/fd").map(describe) : [];
  const hasBothEnds = others.some((other) => other?.target === own.target && other.mode !== own.mode);
  if (!hasBothEnds && !own.target.startsWith("anon_inode:")) return;
  throw Object.assign(new Error("bk was not given that descriptor"), { syscall: "open" });
}

/** Waits also on a descriptor that is non-blocking. */
export function readSome(descriptor: number, buffer: Buffer): number {
  for (;;) {
    try {
      return readSync(descriptor, buffer);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

// Reads, on the daemon's behalf, the streams that a command takes as files.

/** `scriptWords` are the arguments of a BXL script, of which only the script knows which are files. */
export function readPipedText({ configFile }: ConfigOptions, scriptWords: readonly string[] = []): PipedText {
  const texts = new Map<string, string>();
  const read = (path: string): void => {
    if (!texts.has(path) && isStream(path)) texts.set(path, decodeText(readBytes(path), path));
  };
  for (const path of [...configFile, process.env.BK_EXTRA_CONFIG]) if (path) read(path);
  for (const path of scriptWords.map((word) => word.replace(/^(--[^=]*=|-[^-]=?)/, ""))) {
    try {
      if (mayBeInput(path)) read(path);
    } catch {
      // If it is meant as a file, the daemon says that it cannot be read.
    }
  }
  return [...texts];
}

/** Any other stream, such as `/dev/stdout` or `/dev/zero`, is more likely a string, and might never end. */
function mayBeInput(path: string): boolean {
  const descriptor = descriptorNamedBy(path);
  return descriptor === undefined ? statSync(path).isFIFO() : descriptor !== 1 && descriptor !== 2;
}

function readBytes(path: string): Buffer {
  try {
    return readWhole(path);
  } catch (error) {
    throw new UserError(`cannot read \`${path}\`: ${(error as Error).message}`);
  }
}
