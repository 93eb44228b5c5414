// The directory that stands for the project inside one sandbox.

import fs from "node:fs";
import { dirname } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { explainFailure, lstatIfPresent, statIfPresent, unlessAbsent } from "../../../files/disk.ts";
import type { Stopper } from "../local/launcher.ts";
import type { SandboxEntry } from "../threads/messages.ts";
import { MAX_MOUNTS } from "./spec.ts";

/** The thread also starts and stops other commands. */
const ENTRIES_PER_TURN = 200;

export class SandboxView {
  private readonly directories = new Set(["."]);

  /** Both paths are absolute. */
  constructor(
    private readonly root: string,
    readonly folder: string,
  ) {
    fs.mkdirSync(folder);
  }

  /** Inputs are never hard links: making one changes the original's ctime, which reads as an edit. */
  async addAll(entries: readonly SandboxEntry[], stopper: Stopper): Promise<void> {
    for (const [index, entry] of entries.entries()) {
      if (index % ENTRIES_PER_TURN === ENTRIES_PER_TURN - 1) await nextTurn();
      if (stopper.stopped) return;
      try {
        this.add(entry);
      } catch (error) {
        throw explainFailure(error, `put ${entry.path} in the sandbox`);
      }
    }
  }

  addDirectory(path: string): void {
    if (this.directories.has(path)) return;
    fs.mkdirSync(`${this.folder}/${path}`, { recursive: true });
    this.directories.add(path);
  }

  /** Moves what an incremental command left last time into the view. */
  takeIn(output: string): void {
    move(`${this.root}/${output}`, `${this.folder}/${output}`);
  }

  giveBack(output: string): void {
    const parent = dirname(output);
    // A symlink that the command has put above its output would lead to a file of the machine.
    const found = unlessAbsent(() => fs.realpathSync.native(`${this.folder}/${parent}`));
    if (found !== `${fs.realpathSync.native(this.folder)}/${parent}`) return;
    move(`${this.folder}/${output}`, `${this.root}/${output}`);
  }

  private add(entry: SandboxEntry): void {
    const [from, to] = [`${this.root}/${entry.path}`, `${this.folder}/${entry.path}`];
    this.addDirectory(dirname(entry.path));
    if (entry.kind === "copy") fs.copyFileSync(from, to, fs.constants.COPYFILE_FICLONE);
    else if (entry.kind === "symlink") fs.symlinkSync(entry.target, to);
    else if (entry.kind === "directory" || statIfPresent(from)?.isDirectory()) this.addDirectory(entry.path);
    else fs.writeFileSync(to, "");
  }
}

export interface Permissions {
  /** The directories in which outputs appear. */
  readonly writable: readonly string[];
  /** The copied inputs in those, or the highest directories there that hold only inputs. */
  readonly readOnly: readonly string[];
}

export function permissionsFor(inputs: readonly SandboxEntry[], outputs: readonly string[]): Permissions {
  const parents = new Set(outputs.map((path) => dirname(path)));
  const aboveOutputs = new Set(outputs.flatMap(ancestorsOf));
  const isInWritable = (path: string): boolean => ancestorsOf(path).some((each) => parents.has(each));
  const readOnly = new Set<string>();
  for (const { kind, path } of inputs) {
    const top = [...ancestorsOf(path), path].find((each) => !aboveOutputs.has(each));
    const isMountable = top !== path || kind === "copy" || kind === "directory";
    if (top !== undefined && isMountable && isInWritable(top)) readOnly.add(top);
  }
  return {
    writable: [...parents].filter((parent) => !isInWritable(parent)),
    // The rest are copies all the same, so a write to one is lost with the view.
    readOnly: [...readOnly].slice(0, MAX_MOUNTS),
  };
}

/** The outermost first. */
function ancestorsOf(path: string): string[] {
  const ancestors: string[] = [];
  for (let end = path.indexOf("/"); end >= 0; end = path.indexOf("/", end + 1)) ancestors.push(path.slice(0, end));
  return ancestors;
}

function move(from: string, to: string): void {
  const stats = lstatIfPresent(from);
  if (!stats) return;
  // Moving a directory rewrites its `..`.
  const isLocked = stats.isDirectory() && (stats.mode & 0o200) === 0;
  if (isLocked) fs.chmodSync(from, stats.mode | 0o200);
  fs.renameSync(from, to);
  if (isLocked) fs.chmodSync(to, stats.mode);
}
