// Starts a test under `bk test --coverage`, and turns what its programs counted into one LCOV file. The arguments are
// the JSON that `prelude/coverage/defs.bzl` writes, and the test's command.
//
// It is part of the test's own action, so the file is cached with the pass, and is made wherever the test runs.

import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join, relative } from "node:path";
import { gcov } from "./gcov.ts";
import { go } from "./go.ts";
import { jacoco } from "./jacoco.ts";
import { type Language, renameFiles } from "./language.ts";
import { llvm } from "./llvm.ts";
import { python } from "./python.ts";
import { v8 } from "./v8.ts";

const LANGUAGES: Readonly<Record<string, Language<never>>> = { gcov, go, jacoco, llvm, python, v8 };
/** Set up even if unused: a program that the test runs through `$(exe …)` must not write counts into the project. */
const ALWAYS_REDIRECTED = ["gcov", "llvm", "python"];

async function main([request, program, ...args]: string[]): Promise<number> {
  const { COVERAGE_OUTPUT_FILE: output, BK_PROJECT_ROOT: root = "." } = process.env;
  const all: Record<string, never>[] = JSON.parse(readFileSync(request, "utf8"));
  const cwd = process.cwd();
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "coverage-")));
  process.chdir(root);
  const used = Object.entries(LANGUAGES).flatMap(([name, language]) => {
    const parts = all.flatMap((part) => part[name] ?? []);
    if (!ALWAYS_REDIRECTED.includes(name) && (parts.length === 0 || !output)) return [];
    mkdirSync(join(scratch, name));
    return { language, parts, directory: join(scratch, name) };
  });
  const variables = used.map(({ language, directory, parts }) => language.variables(directory, parts));
  const env = Object.assign({}, process.env, ...variables);
  const { status, signal, error } = spawnSync(program, args, { cwd, env, stdio: "inherit" });
  if (error) throw new Error(`${program} cannot be started: ${error.message}`);
  // Listing the cases measures nothing.
  for (const { language, directory, parts } of output ? used : []) {
    appendFileSync(`${output}`, `\n${renameFiles(await language.convert(directory, parts), sourcePath)}`);
  }
  return signal ? 128 + constants.signals[signal] : (status ?? 1);
}

/** From the project's root, where it is in the project. A compiler finds a header through a link to it. */
function sourcePath(written: string): string {
  const path = written.replace(/^\/proc\/self\/cwd\//, "");
  const isPlain = !path.startsWith("/") && !path.startsWith("buck-out/");
  // Some remote workers have the project at `/`, around the system's own headers.
  if (process.cwd() === "/" && path.startsWith("/") && !/^\/+buck-out\//.test(path)) return path;
  const inProject = isPlain || !existsSync(path) ? path : relative(process.cwd(), realpathSync(path));
  return inProject.startsWith("../") ? path : inProject;
}

main(process.argv.slice(2)).then(
  (code) => process.exit(code),
  (error: Error) => {
    console.error(`the coverage cannot be measured: ${error.message}`);
    process.exit(1);
  },
);
