// Source paths that cannot be read: what to tell the user, and how to notice that it has been put right.

import { EnvironmentError, UserError } from "@bk/diagnostics";
import type { Node } from "../graph/index.ts";
import { errorCode, explainFailure } from "./disk.ts";
import type { Observation } from "./tracker.ts";

/** `PATH_MAX`, without the final zero byte. */
const MAX_PATH_BYTES = process.platform === "darwin" ? 1023 : 4095;
const MAX_BYTES_PER_UNIT = 3;
/** Contents pass between threads as nested objects, which Node copies by recursion. */
export const MAX_TREE_DEPTH = 1024;
const SHOWN_LENGTH = 100;
const IGNORE_IT = "list it under `[project] ignore` if the build does not need it";

/** The system's error for such a path passes for "not there", which would leave files out without a word. */
export function isTooLong(absolute: string): boolean {
  return absolute.length * MAX_BYTES_PER_UNIT > MAX_PATH_BYTES && Buffer.byteLength(absolute) > MAX_PATH_BYTES;
}

export function checkPathLength(absolute: string, shown: string): void {
  if (!isTooLong(absolute)) return;
  throw new EnvironmentError(
    `cannot read ${shown.slice(0, SHOWN_LENGTH)}…: its absolute path is too long: the system allows ${MAX_PATH_BYTES} bytes`,
    { remedy: `make the tree less deep, or ${IGNORE_IT}` },
  );
}

export function checkInputDepth(path: string): void {
  if (path.length < 2 * MAX_TREE_DEPTH || path.split("/").length <= MAX_TREE_DEPTH) return;
  throw new UserError(`the source ${path.slice(0, SHOWN_LENGTH)}… is more than ${MAX_TREE_DEPTH} levels deep`, {
    remedy: `make the tree less deep, or ${IGNORE_IT}`,
  });
}

export function explainUnreadable(error: unknown, path: string): unknown {
  const explained = explainFailure(error, `read ${path || "the project's root"}`);
  if (errorCode(error) !== "EACCES" || !(explained instanceof EnvironmentError)) return explained;
  return explained.with({ remedy: `change its permissions or those of a directory above it, or ${IGNORE_IT}` });
}

/** The next command reads the path again in any case. This is for `--watch`, which waits for a change. */
export class FailedReading implements Observation {
  /** What is in the way may be anywhere on the path, or behind a symlink. */
  readonly aliased = true;

  constructor(
    readonly node: Node<unknown>,
    private readonly read: () => unknown,
    private readonly code: string | undefined,
  ) {}

  isCurrent(): boolean {
    try {
      this.read();
      return false;
    } catch (error) {
      return errorCode(error) === this.code;
    }
  }
}
