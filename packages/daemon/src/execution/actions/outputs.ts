// What commands and downloads share: taking a result from the cache, and taking outputs from the disk.

import { TransientUserError } from "@bk/diagnostics";
import { ExecutionKind } from "@bk/protocol";
import { type Content, fileContent } from "../../files/content.ts";
import { sameItems } from "../../general/collections.ts";
import { isStored } from "../../store/trees.ts";
import type { Built } from "../disk/built.ts";
import { allFinished } from "../disk/materializer.ts";
import type { FoundOutput } from "../places/threads/messages.ts";
import type { Attempt } from "./attempt.ts";

/** The cached outputs, provided that each can still be had. */
export function reuse(attempt: Attempt, key: string, byDepFiles?: true): Built[] | undefined {
  const { services, progress } = attempt;
  const cached = attempt.ignoresCache ? undefined : services.cache.get(key);
  if (!cached) return undefined;
  const outputs = attempt.linkedOutputs(cached.outputs);
  if (cached.linkedByRealPath && !sameItems(cached.linkedByRealPath, attempt.linkedByRealPath)) return undefined;
  const available = ({ path, content }: Built): boolean =>
    isStored(services.store, content) || services.outputs.has(path, content);
  // If the server has lost a file, the action is performed again when something needs that file.
  if (!(cached.isRemote && services.hasRemote(attempt.ctx)) && !outputs.every(available)) return undefined;
  progress.executionKind = byDepFiles ? ExecutionKind.localDepFile : ExecutionKind.localActionCache;
  progress.enter({ CacheHit: { action_digest: key, by_dep_files: byDepFiles } });
  if (cached.stderr) {
    const details = { signed_exit_code: 0, cmd_stdout: "", cmd_stderr: cached.stderr };
    progress.command = { details, status: { Success: {} } };
  }
  return outputs;
}

/** Stores what a successful job has left at `paths`, whose locks the caller holds. */
export async function collect(
  attempt: Attempt,
  paths: readonly string[],
  found: readonly FoundOutput[],
): Promise<Built[]> {
  const { store, pool, materializer } = attempt.services;
  const captured = found.map((output, index) => {
    if (output === "missing") return undefined;
    if (output === "large") return pool.capture(paths[index]);
    return fileContent(store.putBytes(Buffer.from(output.bytes, "latin1")), output.executable);
  });
  const contents = found.includes("large") ? await allFinished(captured) : (captured as (Content | undefined)[]);
  const outputs = attempt.linkedOutputs(checkOutputs(attempt, paths, contents));
  for (const [index, built] of outputs.entries()) {
    const moving = materializer.adopt(built, paths[index]);
    if (moving) await moving;
  }
  return outputs;
}

export function checkOutputs(
  { action }: Attempt,
  paths: readonly string[],
  found: readonly (Content | undefined)[],
): Content[] {
  const contents = found.filter((content) => content !== undefined);
  if (contents.length < found.length) {
    const missing = paths.filter((_, index) => !found[index]).map((path) => `\`${path}\``);
    throw new TransientUserError(`the command succeeded, but failed to produce ${missing.join(", ")}`);
  }
  const wrong = action.outputs.findIndex(({ isDirectory }, index) => isDirectory && contents[index].kind === "file");
  if (wrong >= 0) throw new TransientUserError(`\`${paths[wrong]}\` is a file, but was declared with \`dir = True\``);
  return contents;
}
