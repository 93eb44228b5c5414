// The places that flags such as `--out` and `--build-report` name.

import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { explainFailure, statIfPresent } from "../../files/disk.ts";

/** An absolute path, or undefined for the client's stdout. */
export function resolveDestination(flag: string, written: string, cwd: string): string | undefined {
  if (written === "-" || written === "/dev/stdout") return undefined;
  const path = resolve(cwd, written);
  if (written === "" || /^\/(dev\/(fd\/|stderr$|stdin$)|proc\/self\/)/.test(path)) {
    throw new UserError(`${flag} cannot write to \`${written}\``, { remedy: "name a file, or `-` for stdout" });
  }
  return written.endsWith("/") ? `${path}/` : path;
}

/** A path that is, or leads through, the wrong kind of file is the user's mistake rather than the machine's. */
export function explainWriteFailure(error: unknown, action: string): unknown {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "EISDIR") return new UserError(`cannot ${action}: it is a directory`);
  if (code === "ENOTDIR" || code === "EEXIST") return new UserError(`cannot ${action}: a file is in the way`);
  return explainFailure(error, action);
}

export function isDirectory(path: string): boolean {
  return statIfPresent(path)?.isDirectory() ?? false;
}
