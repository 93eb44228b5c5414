// Hashes the programs and libraries of commands while those still run.
//
// What a command read is known when it ends, and all that depends on it waits until those files are hashed. For the first
// compile with a new cache, that is some 200 MB of LLVM. This only fills the table of digests, so it may miss anything.

import { readdirSync, readFileSync } from "node:fs";
import type { ObservedFiles } from "../../../files/observed.ts";
import { isWithin } from "../../../project/paths.ts";

/** By then a driver such as `gcc` has started the compiler, and that has loaded its libraries. */
const DELAY_MS = 50;
/** A line of `/proc/PID/maps` for a part of a file that can be executed. */
const MAPPED_CODE = /^\S+ r-xp \S+ \S+ \d+ +(\/.*)$/gm;

export class RunningCode {
  private readonly categories = new Set<string>();

  constructor(
    private readonly root: string,
    private readonly files: ObservedFiles,
  ) {}

  /** Call it when an observed command has started. Those of one category mostly run the same programs. */
  started(category: string): void {
    if (this.categories.has(category)) return;
    this.categories.add(category);
    setTimeout(() => this.hashAll(), DELAY_MS).unref();
  }

  private hashAll(): void {
    const paths = descendantsOf("self").flatMap((pid) =>
      Array.from(readIfAlive(`/proc/${pid}/maps`).matchAll(MAPPED_CODE), ([, path]) => path),
    );
    for (const path of new Set(paths)) if (!isWithin(path, this.root)) void this.files.stateAt(path);
  }
}

function descendantsOf(pid: string): string[] {
  let threads: string[];
  try {
    threads = readdirSync(`/proc/${pid}/task`);
  } catch {
    return [];
  }
  const children = threads.flatMap((thread) => readIfAlive(`/proc/${pid}/task/${thread}/children`).match(/\d+/g) ?? []);
  return [...children, ...children.flatMap(descendantsOf)];
}

function readIfAlive(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}
