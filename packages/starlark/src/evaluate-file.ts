// Runs a file from disk, with no project around it.

import { readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import type { Globals } from "./calls/namespace.ts";
import { Thread, type ThreadOptions } from "./calls/thread.ts";
import { fail } from "./errors.ts";
import { standardGlobals } from "./library/standard-globals.ts";
import { compile, type Load, type Module, type Program } from "./program.ts";

export interface EvaluateFileOptions extends ThreadOptions {
  /** What a relative `file` is relative to; by default the process's directory. */
  readonly cwd?: string;
  /** `standardGlobals` by default. */
  readonly globals?: Globals;
}

interface OpenFile {
  readonly realPath: string;
  readonly program: Program;
  readonly loads: Module[];
}

/** A `load` names a path relative to the loading file, with or without a leading `:`. Each file runs once. */
export function evaluateFile(file: string, options: EvaluateFileOptions = {}): Module {
  const { cwd = ".", globals = standardGlobals } = options;
  const finished = new Map<string, Module>();
  const first = read(cwd, file);
  const open: OpenFile[] = [{ realPath: first.realPath, program: compile(file, first.text), loads: [] }];
  for (;;) {
    const { realPath, program, loads } = open[open.length - 1];
    const load = program.loads.at(loads.length);
    if (!load) {
      const module = program.run(new Thread(options), { globals, loads });
      finished.set(realPath, module);
      open.pop();
      if (open.length === 0) return module;
      continue;
    }
    const path = isAbsolute(load.module) ? load.module : join(dirname(program.file), load.module.replace(/^:/, ""));
    const next = read(cwd, path, load);
    const module = finished.get(next.realPath);
    const cycleStart = open.findIndex((entry) => entry.realPath === next.realPath);
    if (cycleStart >= 0) {
      const cycle = [...open.slice(cycleStart).map((entry) => entry.program.file), path];
      fail(`files load each other in a cycle: ${cycle.join(" -> ")}`, { place: load.place });
    }
    if (module) loads.push(module);
    else open.push({ realPath: next.realPath, program: compile(path, next.text), loads: [] });
  }
}

const REASONS = new Map([
  ["ENOENT", "there is no such file"],
  ["EISDIR", "it is a directory"],
  ["ERR_ENCODING_INVALID_ENCODED_DATA", "it is not UTF-8 text"],
]);

function read(cwd: string, path: string, load?: Load): { realPath: string; text: string } {
  try {
    const absolute = resolve(cwd, path);
    // A pipe has no real path.
    const realPath = statSync(absolute).isFile() ? realpathSync(absolute) : absolute;
    return { realPath, text: new TextDecoder("utf-8", { fatal: true }).decode(readFileSync(realPath)) };
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    return fail(`cannot read \`${path}\`: ${REASONS.get(code) ?? message}`, { place: load?.place });
  }
}
