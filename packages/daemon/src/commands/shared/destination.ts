// The places that flags such as `--out` and `--build-report` name.

import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { explainFailure, statIfPresent } from "../../files/disk.ts";
import type { CommandContext, Output } from "../command.ts";

/** An absolute path, or a stream of the client's. */
export type Destination = string | Output;

export function resolveDestination(flag: string, written: string, command: CommandContext): Destination {
  const stream = written === "-" ? command.stdout : command.streams.get(written);
  if (stream) return stream;
  if (written === "") throw new UserError(`${flag} cannot write to \`\``, { remedy: "name a file, or `-` for stdout" });
  const path = resolve(command.invocation.absoluteCwd, written);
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
