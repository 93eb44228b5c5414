// `--out`: copies a build's output to a place of the user's choice.

import { randomUUID } from "node:crypto";
import { constants, createReadStream, lstatSync, mkdirSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { copyFile, readlink, rename, symlink } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { configuredPath } from "../../analysis/layout.ts";
import { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { lstatIfPresent, readListing, removePath, statIfPresent } from "../../files/disk.ts";
import { isWithin } from "../../project/paths.ts";
import type { CommandContext, Output } from "../command.ts";
import { type Destination, explainWriteFailure, isDirectory } from "../shared/destination.ts";
import type { TargetResult } from "./results.ts";
import type { Goal } from "./target-builder.ts";

interface Source {
  readonly label: string;
  readonly path: string;
  /** See `PortableCopyInfo`. */
  readonly replaces?: string | null;
}

export async function copyOut(
  results: readonly TargetResult[],
  destination: Destination,
  goal: Goal,
  command: CommandContext,
): Promise<void> {
  const built = results.filter(({ status }) => status === "built");
  const sources: Source[] = [];
  const takesPortable = Boolean(goal.portableCopy) && typeof destination === "string";
  const isFolder = typeof destination === "string" && namesDirectory(destination);
  for (const result of built) sources.push(await sourceOf(result, takesPortable, isFolder, command));
  if (typeof destination !== "string") {
    const directory = sources.findIndex(({ path }) => isDirectory(path));
    if (directory >= 0) throw new UserError(`--out cannot print \`${built[directory].label}\`: it is a directory`);
    for (const { path } of sources) await print(path, destination);
    return;
  }
  if (sources.length === 0 || (sources.length > 1 && !isFolder)) {
    const remedy = sources.length > 1 ? "to copy them all into a directory, end its path with `/`" : undefined;
    throw new UserError(`--out needs one target, but the patterns match ${sources.length}`, { remedy });
  }
  if (sources.length > 1) refuseClashes(sources);
  for (const source of sources) {
    try {
      await copy(source, destination);
    } catch (error) {
      throw explainWriteFailure(error, `copy ${source.path} to ${destination}`);
    }
  }
}

function namesDirectory(path: string): boolean {
  return path.endsWith("/") || isDirectory(path);
}

/** Programs may share a library or a resource, but none may overwrite another's. */
function refuseClashes(sources: readonly Source[]): void {
  const taken = new Map<string, Source>();
  const claim = (name: string, label: string, path: string): void => {
    const earlier = taken.get(name);
    if (earlier && !canMerge(earlier.path, path)) {
      throw new UserError(
        `--out would get two different \`${name}\`: from \`${earlier.label}\` and from \`${label}\``,
        {
          remedy: "copy them into separate directories",
        },
      );
    }
    taken.set(name, { label, path });
    if (!lstatSync(path).isDirectory()) return;
    for (const entry of readListing(path) ?? []) claim(join(name, entry.name), label, join(path, entry.name));
  };
  for (const { label, path } of sources) claim(isDirectory(path) ? "." : basename(path), label, realpathSync(path));
}

function canMerge(a: string, b: string): boolean {
  const [first, second] = [lstatSync(a), lstatSync(b)];
  if (first.isDirectory()) return second.isDirectory();
  if (first.isSymbolicLink()) return second.isSymbolicLink() && readlinkSync(a) === readlinkSync(b);
  return second.isFile() && first.size === second.size && readFileSync(a).equals(readFileSync(b));
}

async function sourceOf(
  { label, configured, outputs }: TargetResult,
  takesPortable: boolean,
  isFolder: boolean,
  { workspace, ctx, invocation }: CommandContext,
): Promise<Source> {
  const node = takesPortable && configured && workspace.plans.target(ConfiguredProvidersLabel.of(configured, label));
  let portable = node ? (await ctx.get(node)).portableCopy : undefined;
  if (portable?.onlyAddsResources && !isFolder) {
    portable = undefined;
    invocation.warn({
      message: `--out copies \`${label}\` without its resources`,
      remedy: "to get a directory with both, end the path with `/`",
    });
  }
  if (!portable && outputs.length !== 1)
    throw new UserError(`--out needs one default output, but \`${label}\` has ${outputs.length || "none"}`);
  const path = join(workspace.root, configuredPath(workspace.outDir, portable?.output ?? outputs[0]));
  return { label: `${label}`, path, replaces: portable?.replaces };
}

function isSameFile(a: string, b: string): boolean {
  return [a, b].every((path) => statIfPresent(path)) && realpathSync(a) === realpathSync(b);
}

async function print(source: string, stdout: Output): Promise<void> {
  for await (const chunk of createReadStream(source)) {
    stdout.write(chunk);
    await stdout.drained();
  }
}

async function copy({ path: source, replaces }: Source, destination: string): Promise<void> {
  if (isDirectory(source)) {
    const top = realpathSync(source);
    mkdirSync(destination, { recursive: true });
    if (isWithin(realpathSync(destination), top)) throw new UserError(`--out cannot copy \`${source}\` into itself`);
    if (replaces && lstatIfPresent(join(top, replaces))) removePath(join(destination, replaces));
    return copyDirectory(top, destination, top);
  }
  const path = namesDirectory(destination) ? join(destination, basename(source)) : destination;
  const existing = statIfPresent(path);
  // A pipe or a device must not be replaced, and could block.
  if (existing && !existing.isFile()) throw new UserError(`--out cannot replace \`${path}\`: it is not a file`);
  mkdirSync(dirname(path), { recursive: true });
  return replace(path, (temporary) => copyFile(source, temporary, constants.COPYFILE_FICLONE));
}

/** Adds to what the destination holds. A symlink that leads out of `top` becomes absolute, and so still works. */
async function copyDirectory(source: string, destination: string, top: string): Promise<void> {
  for (const { name, kind } of readListing(source) ?? []) {
    const [from, to] = [join(source, name), join(destination, name)];
    if (kind === "directory") {
      if (lstatIfPresent(to)?.isSymbolicLink()) removePath(to);
      mkdirSync(to, { recursive: true });
      await copyDirectory(from, to, top);
    } else if (kind === "symlink") {
      // In a directory of links to sources, a link would otherwise take the place of the only copy.
      if (isSameFile(from, to)) continue;
      const target = await readlink(from);
      const absolute = resolve(source, target);
      await replace(to, (temporary) => symlink(isWithin(absolute, top) ? target : absolute, temporary));
    } else {
      await replace(to, (temporary) => copyFile(from, temporary, constants.COPYFILE_FICLONE));
    }
  }
}

/** A rename also replaces a program that is running, and never leaves half a file. */
async function replace(path: string, create: (temporary: string) => Promise<void>): Promise<void> {
  const temporary = join(dirname(path), `.bk-${randomUUID()}`);
  try {
    await create(temporary);
    await rename(temporary, path);
  } finally {
    removePath(temporary);
  }
}
