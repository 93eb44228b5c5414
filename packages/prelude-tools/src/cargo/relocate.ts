// Takes the checkout's path out of what a build script has made, so that any checkout can use it.

import {
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  statSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, relative } from "node:path";

export const ROOT = process.cwd();
/** See `prelude/rust/start.sh`. */
const ANY_ROOT = existsSync("/proc/self/fd") ? "/proc/self/fd/9" : ROOT;
const MAX_TEXT_BYTES = 64 * 2 ** 20;

const escapeRegExp = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&");

/** `/src` must not be found in `/usr/src` or `/src2`. A flag such as `-I` may come right before it. */
function wholePath(path: string): RegExp {
  return new RegExp(`(?<=^|[^\\w./~+-]|-[A-Za-z]+)${escapeRegExp(path)}(?![\\w.+-])`, "g");
}

export function forAnyCheckout(text: string): string {
  return text.replace(wholePath(ROOT), ANY_ROOT);
}

export function forThisCheckout(text: string): string {
  return text.replaceAll(ANY_ROOT, () => ROOT);
}

/** Rewrites text files and symlinks. In an object file, the path is only for debuggers. */
export function relocateTree(directory: string): void {
  for (const entry of readdirSync(directory, { withFileTypes: true })) {
    const path = join(directory, entry.name);
    if (entry.isDirectory()) relocateTree(path);
    else if (entry.isSymbolicLink()) relocateLink(path);
    else if (entry.isFile()) relocateText(path);
  }
}

function relocateLink(path: string): void {
  const target = readlinkSync(path);
  if (!`${target}/`.startsWith(`${ROOT}/`)) return;
  unlinkSync(path);
  symlinkSync(relative(dirname(path), target) || ".", path);
}

function relocateText(path: string): void {
  const { size, mode } = statSync(path);
  const bytes = size > MAX_TEXT_BYTES ? undefined : readFileSync(path);
  if (!bytes?.includes(ROOT) || bytes.includes(0)) return;
  const text = bytes
    .toString("latin1")
    .replace(wholePath(Buffer.from(ROOT).toString("latin1")), Buffer.from(ANY_ROOT).toString("latin1"));
  // It may be read-only, or a hard link to a source.
  unlinkSync(path);
  writeFileSync(path, text, { encoding: "latin1", mode });
}
