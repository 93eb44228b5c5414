// Runs a Starlark file and those that it loads, with the standard library alone.

import { readFileSync } from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { type Place, UserError } from "@bk/diagnostics";
import { compile, type Module, standardGlobals, Thread } from "@bk/starlark";
import { printLine } from "../console/stdio.ts";
import { loadOffline } from "../offline.ts";

const MAX_LOAD_DEPTH = 500;

export function evaluateFile(entry: string): void {
  const modules = new Map<string, Module>();

  function evaluate(file: string, loaders: readonly string[], place?: Place): Module {
    const known = modules.get(resolve(file));
    if (known) return known;
    const chain = [...loaders, file];
    if (loaders.some((loader) => resolve(loader) === resolve(file))) {
      throw new UserError(`files load each other: ${chain.join(" -> ")}`, { place });
    }
    if (chain.length > MAX_LOAD_DEPTH)
      throw new UserError(`loads are nested more than ${MAX_LOAD_DEPTH} deep`, { place });
    const program = compile(file, readSource(file, place));
    const loads = program.loads.map((load) => evaluate(pathOfLoad(file, load.module), chain, load.place));
    const module = program.run(new Thread({ print: printLine }), { globals: standardGlobals, loads });
    modules.set(resolve(file), module);
    return module;
  }

  evaluate(entry, []);
}

function pathOfLoad(loader: string, module: string): string {
  return isAbsolute(module) ? module : join(dirname(loader), module.replace(/^:/, ""));
}

function readSource(file: string, place: Place | undefined): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file === "-" ? 0 : file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw new UserError(code === "ENOENT" ? `\`${file}\` does not exist` : `cannot read \`${file}\`: ${message}`, {
      place,
    });
  }
  return loadOffline().decodeText(bytes, file);
}
