// Moves files between the store and the project, in whichever thread `pool.ts` chooses.

import { lstatSync, readdirSync, readlinkSync } from "node:fs";
import { resolve } from "node:path";
import { type Content, walkContent } from "../../../files/content.ts";
import { digestOfFile, digestSize } from "../../../files/digest.ts";
import { explainFailure, isAbsence, isExecutable } from "../../../files/disk.ts";
import type { Store } from "../../../store/store.ts";
import { capture, restore } from "../../../store/trees.ts";
import { clearOutput } from "../../disk/output-paths.ts";
import {
  type DiskResult,
  type DiskTask,
  type DiskValue,
  type Integrity,
  toFailure,
  type WorkerSetup,
} from "./messages.ts";

const BYTES_PER_COST = 64 * 1024;

/** The work of a task, counted in small files. Undefined for an output that is unreadable or larger than `limit`. */
export function costOf(setup: WorkerSetup, task: DiskTask, limit: number): number | undefined {
  if (task.kind === "capture") return costOnDisk(`${setup.root}/${task.path}`, limit);
  let cost = 1;
  for (const [, part] of walkContent(task.content, "")) {
    cost += 1 + (part.kind === "file" ? digestSize(part.digest) / BYTES_PER_COST : 0);
  }
  return cost;
}

function costOnDisk(top: string, limit: number): number | undefined {
  const paths = [top];
  let bytes = 0;
  const cost = (): number => paths.length + bytes / BYTES_PER_COST;
  try {
    for (const path of paths) {
      if (cost() > limit) return undefined;
      const stats = lstatSync(path);
      bytes += stats.size;
      if (stats.isDirectory()) for (const name of readdirSync(path)) paths.push(`${path}/${name}`);
    }
    return cost();
  } catch {
    return undefined;
  }
}

export async function performDiskTasks(
  store: Store,
  setup: WorkerSetup,
  batch: readonly DiskTask[],
): Promise<DiskResult[]> {
  const results: DiskResult[] = [];
  for (const task of batch) {
    try {
      results.push({ value: await perform(store, setup, task) });
    } catch (error) {
      results.push({ failure: toFailure(error) });
    }
  }
  store.flush();
  return results;
}

function perform(store: Store, setup: WorkerSetup, task: DiskTask): Promise<DiskValue> {
  if (task.kind === "capture") return capture(store, `${setup.root}/${task.path}`);
  if (task.kind !== "restore") {
    const from = resolve(setup.root, task.from);
    return task.kind === "ingest" ? ingest(store, from, task.content) : verify(from, task.content);
  }
  clearOutput(setup, task.path);
  return restore(store, task.content, `${setup.root}/${task.path}`);
}

async function ingest(store: Store, from: string, content: Content): Promise<boolean> {
  for (const [path, part] of walkContent(content, from)) {
    if (part.kind !== "file" || store.has(part.digest)) continue;
    try {
      if ((await store.putFile(path, digestSize(part.digest))) !== part.digest) return false;
    } catch (error) {
      if (isAbsence(error)) return false;
      throw explainFailure(error, `read ${path}`);
    }
  }
  return true;
}

async function verify(from: string, content: Content): Promise<Integrity> {
  let integrity: Integrity = "intact";
  for (const [path, part] of walkContent(content, from)) {
    if (!hasShapeOf(path, part)) integrity = "rearranged";
    if (part.kind === "file" && (await digestOfFile(path).catch(() => undefined)) !== part.digest) return "edited";
  }
  return integrity;
}

function hasShapeOf(path: string, content: Content): boolean {
  try {
    if (content.kind === "symlink") return readlinkSync(path) === content.target;
    const stats = lstatSync(path);
    if (content.kind === "file") return stats.isFile() && isExecutable(stats) === content.executable;
    return stats.isDirectory() && readdirSync(path).length === content.entries.length;
  } catch {
    return false;
  }
}
