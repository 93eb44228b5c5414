// Moves whole outputs, be they files, symlinks or directories, into the store and out of it.

import { mkdirSync, readlinkSync, symlinkSync } from "node:fs";
import { TransientUserError } from "@bk/diagnostics";
import {
  type Content,
  type ContentEntry,
  directoryContent,
  fileContent,
  symlinkContent,
  walkContent,
} from "../files/content.ts";
import { explainFailure, isExecutable, lstatIfPresent, readListing, removePath } from "../files/disk.ts";
import { isTooLong, MAX_TREE_DEPTH } from "../files/failed-reading.ts";
import type { Store } from "./store.ts";

const SHOWN_PATH_LENGTH = 200;

/** Hashes and stores what is at an absolute path, without following symlinks. Undefined if nothing is there. */
export async function capture(store: Store, path: string, depth = 0): Promise<Content | undefined> {
  try {
    const stats = lstatIfPresent(path);
    if (!stats) return undefined;
    if (stats.isFile()) return fileContent(await store.putFile(path, stats.size), isExecutable(stats));
    if (stats.isSymbolicLink()) return symlinkContent(readlinkSync(path));
    if (!stats.isDirectory()) throw new TransientUserError(`\`${path}\` is not a file, a directory or a symlink`);
    const entries: ContentEntry[] = [];
    for (const { name, kind } of readListing(path) ?? []) {
      if (kind === "misnamed") throw new TransientUserError(`the name of \`${path}/${name}\` is not valid UTF-8`);
      if (depth >= MAX_TREE_DEPTH || isTooLong(`${path}/${name}`)) {
        const limits = `${MAX_TREE_DEPTH} levels, and as long a path as the system allows`;
        throw new TransientUserError(`the output ${path.slice(0, SHOWN_PATH_LENGTH)}… is too deep: bk takes ${limits}`);
      }
      const content = await capture(store, `${path}/${name}`, depth + 1);
      if (content) entries.push({ name, content });
    }
    return directoryContent(entries);
  } catch (error) {
    throw explainFailure(error, `read ${path}`);
  }
}

/** Writes `content` at an absolute path that is free, in a directory that exists. False, and nothing there, if a blob is missing or damaged. */
export async function restore(store: Store, content: Content, path: string): Promise<boolean> {
  try {
    for (const [partPath, part] of walkContent(content, path)) {
      if (part.kind === "directory") mkdirSync(partPath);
      else if (part.kind === "symlink") symlinkSync(part.target, partPath);
      else if (!(await store.getFile(part.digest, partPath, part.executable))) {
        removePath(path);
        return false;
      }
    }
    return true;
  } catch (error) {
    throw explainFailure(error, `write ${path}`);
  }
}

/** Whether the store has every file of `content`. */
export function isStored(store: Store, content: Content): boolean {
  for (const [, part] of walkContent(content, "")) {
    if (part.kind === "file" && !store.has(part.digest)) return false;
  }
  return true;
}
