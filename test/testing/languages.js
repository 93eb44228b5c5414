// What the tests of frameworks and of coverage share.

import fs from "node:fs";
import { join } from "node:path";
import { startRegistry } from "../prelude/npm-registry.js";
import { instants } from "../support/log.js";
import { REPOSITORY } from "../support/project.js";

export const example = (name) => join(REPOSITORY, "examples", name);

/** The files that let a copy of examples/typescript install from a registry on loopback. */
export async function npmFiles() {
  const registry = await startRegistry();
  const lock = registry.mirror(JSON.parse(fs.readFileSync(join(example("typescript"), "package-lock.json"), "utf8")));
  return { ".buckconfig.local": `[npm]\nregistry = ${registry.url}`, "package-lock.json": JSON.stringify(lock) };
}

/** Runs `bk test`, and adds the `TestResult` events of its log as `results`. */
export async function runTests(project, ...args) {
  const result = await project.run("test", ...args);
  return { ...result, results: instants(await project.log(), "TestResult") };
}
