// Runs a Cargo build script, and writes what it asks for as files that rustc and `start.sh` read.

import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { runTool } from "../tool.ts";
import { type Directives, readDirectives, type ScriptPackage } from "./directives.ts";
import { forAnyCheckout, forThisCheckout, ROOT, relocateTree } from "./relocate.ts";

interface Request extends ScriptPackage {
  /** Null if Cargo's config overrides the script. `printed` then holds its output. */
  readonly script: string | null;
  readonly printed: readonly string[];
  readonly isOwn: boolean;
  readonly links: string | null;
  /** Variables whose values are paths. */
  readonly paths: Record<string, string>;
  /** The `metadata` files of the direct dependencies that have `links`. */
  readonly linked: readonly string[];
  /** Stands for Cargo's target directory, and holds `outDir`. */
  readonly target: string;
  readonly outDir: string;
  /** The output directory: one file for each key of `Directives.flags`, plus `env` and `metadata`. */
  readonly directives: string;
  readonly variables: string;
  /** Empty, unless bk sees the script write among the sources. */
  readonly writtenSources: string;
}

const ROOT_DESCRIPTOR = 9;
const CACHE_TAG = "Signature: 8a477f597d28d172789f06886806bc55\n";

runTool<Request>((request) => {
  const outDir = resolve(request.target, request.outDir);
  mkdirSync(outDir, { recursive: true });
  writeFileSync(join(request.target, "CACHEDIR.TAG"), CACHE_TAG);
  const stdout = request.script === null ? request.printed.join("\n") : runScript(request.script, request, outDir);
  const directives = readDirectives(stdout, request);
  const name = `${process.env.CARGO_PKG_NAME}@${process.env.CARGO_PKG_VERSION}`;
  if (request.isOwn) for (const text of directives.warnings) console.error(`warning: ${name}: ${text}`);
  if (directives.errors.length > 0)
    throw new Error(directives.errors.map((text) => `error: ${name}: ${text}`).join("\n"));
  relocateTree(resolve(request.target));
  writeDirectives(request, directives);
  writeFileSync(request.writtenSources, "");
});

function runScript(script: string, request: Request, outDir: string): string {
  const { status, signal, error, stdout, stderr } = spawnSync(resolve(script), {
    cwd: resolve(request.paths.CARGO_MANIFEST_DIR),
    env: environmentOf(request, outDir),
    stdio: ["ignore", "pipe", "pipe", ...Array(ROOT_DESCRIPTOR - 3).fill("ignore"), openSync(ROOT, "r")],
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  if (error) throw error;
  if (status === 0) return stdout;
  throw new Error(`the build script ended with ${signal ?? `exit code ${status}`}\n${stdout}${stderr}`);
}

function environmentOf({ paths, links, linked }: Request, outDir: string): NodeJS.ProcessEnv {
  const env: NodeJS.ProcessEnv = { ...process.env, OUT_DIR: outDir, NUM_JOBS: `${availableParallelism()}` };
  // The compiler's flags are in CARGO_ENCODED_RUSTFLAGS, and bk runs it with no wrapper.
  for (const name of ["RUSTFLAGS", "RUSTC_WRAPPER", "RUSTC_WORKSPACE_WRAPPER", "CARGO_TARGET_DIR"]) delete env[name];
  for (const name of ["RUSTC", "RUSTDOC", "RUSTC_LINKER"]) if (env[name]?.includes("/")) env[name] = resolve(env[name]);
  for (const [name, path] of Object.entries(paths)) env[name] = resolve(path) + (path.endsWith("/") ? "/" : "");
  if (links !== null) env.CARGO_MANIFEST_LINKS = links;
  for (const file of linked) {
    const values: Record<string, string> = JSON.parse(readFileSync(file, "utf8"));
    for (const [name, value] of Object.entries(values)) env[name] = forThisCheckout(value);
  }
  return env;
}

function writeDirectives({ directives: directory, links, variables }: Request, found: Directives): void {
  const lines = (items: readonly string[]): string => items.map((item) => `${forAnyCheckout(item)}\n`).join("");
  mkdirSync(directory, { recursive: true });
  for (const [name, flags] of found.flags)
    writeFileSync(join(directory, name), lines(name === "search" ? flags.flatMap(withRuntimePath) : flags));
  const words = found.env.map((assignment) => `'${forAnyCheckout(assignment).replaceAll("'", "'\\''")}'`);
  writeFileSync(join(directory, "env"), `set -- ${words.join(" ")} "$@"\n`);
  const passedOn = Object.entries(links === null ? {} : found.metadata).map(([key, value]) => [
    `DEP_${links}_${key}`.toUpperCase().replaceAll("-", "_"),
    forAnyCheckout(value),
  ]);
  writeFileSync(join(directory, "metadata"), JSON.stringify(Object.fromEntries(passedOn)));
  writeFileSync(variables, lines(found.variables));
}

/** Cargo lets a program find the shared libraries that a script has made. */
function withRuntimePath(flag: string): string[] {
  const directory = flag.replace(/^-L(\w+=)?/, "");
  const isMade = directory.startsWith(`${ROOT}/buck-out/`) && existsSync(directory);
  const hasShared = isMade && readdirSync(directory).some((name) => /\.(so(\.\d+)*|dylib)$/.test(name));
  return hasShared ? [flag, `-Clink-arg=-Wl,-rpath,${directory}`] : [flag];
}
