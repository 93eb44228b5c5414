// The actions that need no process: writes, copies, symlinks and directories of those. They leave the disk alone.

import { TransientUserError } from "@bk/diagnostics";
import type { CopyAction, DirectoryAction, DirectoryEntry, WriteAction } from "../../analysis/action.ts";
import { wholeArtifact } from "../../analysis/artifact.ts";
import { type Content, type ContentEntry, directoryContent, fileContent } from "../../files/content.ts";
import { isStored } from "../../store/trees.ts";
import type { Built } from "../disk/built.ts";
import { allFinished } from "../disk/materializer.ts";
import { linkTo, relocate } from "../disk/symlinks.ts";
import { describeWorkingCopy } from "../places/working-copy/artifact.ts";
import type { Attempt } from "./attempt.ts";
import { EmptyOffer } from "./offered-files.ts";

export function write(attempt: Attempt<WriteAction>): Built[] {
  const { action, services } = attempt;
  return action
    .render(services.paths(attempt.ctx))
    .map((text, index) =>
      attempt.output(action.outputs[index], fileContent(services.store.putBytes(text), action.isExecutable)),
    );
}

export async function assemble(attempt: Attempt<CopyAction | DirectoryAction>): Promise<Built[]> {
  const { action } = attempt;
  if (action.kind === "directory" && action.workingCopy)
    return [describeWorkingCopy(attempt as Attempt<DirectoryAction>, action.workingCopy)];
  const entries: readonly DirectoryEntry[] =
    action.kind === "copy" ? [{ path: "", source: action.source, symlink: action.symlink }] : action.entries;
  const [base] = attempt.outputPaths();
  const links = new Set<Built>();
  const { materializer } = attempt.services;
  const copied = entries.filter(({ symlink }) => !symlink).map(({ source }) => attempt.built(source));
  await keepOriginals(attempt, copied);
  // An original that was lost may have come out differently when it was made again.
  if (!materializer.isExact(copied)) attempt.services.distrust(action.key);
  const parts = entries.map(({ path, source, symlink }): DirectoryPart => {
    const built = attempt.built(source);
    const at = path === "" ? base : `${base}/${path}`;
    for (const link of symlink ? [built] : built.links) links.add(link);
    return [
      path === "" ? [] : path.split("/"),
      symlink
        ? linkTo(at, built.path)
        : relocate({ path: built.path, content: materializer.contentOf(built) }, at, action.executable),
    ];
  });
  const output = attempt.output(action.outputs[0], arrange(parts, 0), [...links]);
  const isEmptyOffer = action.kind === "directory" && action.unlessObserved && entries.length === 0;
  return [isEmptyOffer ? new EmptyOffer(output.artifact, output.path, output.content) : output];
}

export type DirectoryPart = readonly [names: readonly string[], content: Content];

/** Where parts overlap, directories merge, and otherwise the later one wins. */
export function arrange(parts: readonly DirectoryPart[], depth: number): Content {
  const leaf = parts.findLastIndex(([names, { kind }]) => names.length === depth && kind !== "directory");
  const kept = parts.slice(Math.min(leaf + 1, parts.length - 1));
  if (kept.length === 1 && kept[0][0].length === depth) return kept[0][1];
  const below = kept.flatMap(([names, content]): DirectoryPart[] =>
    names.length === depth && content.kind === "directory"
      ? content.entries.map((entry) => [[...names, entry.name], entry.content])
      : [[names, content]],
  );
  const groups = new Map<string, DirectoryPart[]>();
  for (const part of below) {
    if (!groups.get(part[0][depth])?.push(part)) groups.set(part[0][depth], [part]);
  }
  // A plain loop keeps the call stack small enough for the deepest path that the system allows.
  const entries: ContentEntry[] = [];
  for (const [name, group] of groups) entries.push({ name, content: arrange(group, depth + 1) });
  return directoryContent(entries);
}

/** A copy is put on disk from the store, where a source file is not until now. */
async function keepOriginals({ ctx, services, ignoresCache }: Attempt, originals: readonly Built[]): Promise<void> {
  // A copy of a remote output can be downloaded in its turn. If that fails, this action runs again without the cache.
  const canWait = ({ artifact }: Built): boolean =>
    !ignoresCache && wholeArtifact(artifact).kind === "build" && services.hasRemote(ctx);
  const absent = originals.filter((built) => !isStored(services.store, built.content) && !canWait(built));
  if (absent.length === 0) return;
  await services.materializer.place(ctx, absent);
  const kept = await allFinished(
    absent.map((built) => services.pool.ingest({ from: built.path, content: services.materializer.contentOf(built) })),
  );
  if (!kept.includes(false)) return;
  throw new TransientUserError(`\`${absent[kept.indexOf(false)].path}\` changed during the build`, {
    remedy: "build again",
  });
}
