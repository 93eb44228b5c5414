// Reads and replaces the files of an IDE project. Paths are relative to the project's root.

import {
  chmodSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, posix } from "node:path";
import { explainFailure, lstatIfPresent, namesIn, statIfPresent, unlessAbsent } from "../../files/disk.ts";
import { parentPath } from "../../project/paths.ts";

export function readIfPresent(root: string, path: string): Buffer | undefined {
  return explained(`read ${path}`, () => unlessAbsent(() => readFileSync(join(root, path))));
}

/** An IDE that watches the file never sees half of it. With `followsLink`, a link to shared settings stays one. */
export function replaceFile(root: string, path: string, content: Buffer, followsLink = false): void {
  explained(`write ${path}`, () => {
    const file = (followsLink && unlessAbsent(() => realpathSync(join(root, path)))) || join(root, path);
    const temporary = join(dirname(file), `.bk-${process.pid}.tmp`);
    const mode = statIfPresent(file)?.mode;
    mkdirSync(dirname(file), { recursive: true });
    try {
      writeFileSync(temporary, content);
      if (mode !== undefined) chmodSync(temporary, mode);
      renameSync(temporary, file);
    } finally {
      if (lstatIfPresent(temporary)) unlinkSync(temporary);
    }
  });
}

/** Where a symlink leads, from the project's root. Nothing if there is no symlink. */
export function linkTarget(root: string, path: string): string | undefined {
  const link = join(root, path);
  if (!lstatIfPresent(link)?.isSymbolicLink()) return undefined;
  return posix.relative(root, posix.resolve(dirname(link), readlinkSync(link)));
}

/** The link is relative, so that the checkout can move. */
export function replaceLink(root: string, path: string, target: string): void {
  explained(`link ${path}`, () => {
    const link = join(root, path);
    mkdirSync(dirname(link), { recursive: true });
    unlessAbsent(() => unlinkSync(link));
    symlinkSync(posix.relative(dirname(link), join(root, target)), link);
  });
}

/** Also removes the hidden directories, such as `.out`, that this leaves empty. */
export function removeFile(root: string, path: string): void {
  explained(`remove ${path}`, () => {
    unlinkSync(join(root, path));
    for (let directory = parentPath(path); /(^|\/)\./.test(directory); directory = parentPath(directory)) {
      const absolute = join(root, directory);
      if (!lstatIfPresent(absolute)?.isDirectory() || namesIn(absolute).length > 0) return;
      rmdirSync(absolute);
    }
  });
}

function explained<T>(action: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    throw explainFailure(error, action);
  }
}
