// Checks the repository's own Starlark with bk: its layout, the linter's findings, and the tables in docs/rules.
// With `--write` it formats the files and rewrites the tables.

import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { ROOT } from "./repository.ts";
import { updateRuleTables } from "./rule-tables.ts";

const LINTED = ["BUCK.bk", "examples", "prelude"];
const STARLARK_FILE = /^(BUCK(\.bk)?|PACKAGE|.*\.(bzl|bxl))$/;
const OUTPUT_DIRECTORY = /^(buck-out|node_modules|dist|target|\..*)$/;

const writes = process.argv.includes("--write");
const scratch = mkdtempSync(join(tmpdir(), "bk-starlark-"));
const project = join(scratch, "project");

function bk(cwd: string, ...args: string[]): { ok: boolean; stdout: string; stderr: string } {
  const env = { ...process.env, HOME: scratch, XDG_CACHE_HOME: scratch, BK_BUNDLED_CELLS: undefined };
  const { status, stdout, stderr } = spawnSync(join(ROOT, "bin", "bk"), args, {
    cwd,
    env,
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  return { ok: status === 0, stdout, stderr };
}

function report(problem: string): void {
  console.error(problem);
  process.exitCode = 1;
}

/** One project in which the prelude and each example is a cell, so that one daemon checks them all. */
function copyAsCells(): void {
  const filter = (path: string): boolean =>
    statSync(path).isDirectory() ? !OUTPUT_DIRECTORY.test(basename(path)) : STARLARK_FILE.test(basename(path));
  for (const path of LINTED) cpSync(join(ROOT, path), join(project, path), { recursive: true, filter });
  const cells = readdirSync(join(project, "examples")).map((example) => {
    const cell = `example_${example.replaceAll("-", "_")}`;
    writeFileSync(join(project, "examples", example, ".buckconfig"), `[cell_aliases]\nroot = ${cell}\n`);
    return `${cell} = examples/${example}\n`;
  });
  const config = `[cells]\nrepository = .\nprelude = prelude\ntoolchains = toolchains\n${cells.join("")}`;
  writeFileSync(join(project, ".buckconfig"), config);
  writeFileSync(join(project, ".buckroot"), "");
}

try {
  const layout = bk(ROOT, "fmt", ...(writes ? [] : ["--check"]), ...LINTED, "test/endurance");
  if (!layout.ok) report(`${layout.stderr}Not formatted (run \`npm run format\`):\n${layout.stdout}`);
  copyAsCells();
  const lint = writes ? undefined : bk(project, "starlark", "lint", ...LINTED);
  if (lint && !lint.ok) report(lint.stdout + lint.stderr);
  const problems = updateRuleTables(writes, (names) => {
    const { ok, stdout, stderr } = bk(project, "docs", "--json", ...names);
    if (!ok) throw new Error(`\`bk docs\` failed:\n${stderr}`);
    return JSON.parse(stdout);
  });
  for (const problem of problems) report(problem);
} catch (error) {
  report((error as Error).message);
} finally {
  bk(project, "kill");
  rmSync(scratch, { recursive: true, force: true });
}
