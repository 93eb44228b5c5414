// The helper of `ts_test`: starts `node --test` so that it runs each file. The arguments are Node's flags, `--test`, and the files.

import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { relative } from "node:path";

/** From this version on, `node --test` takes globs, and passes over one that matches nothing. */
const FIRST_WITH_GLOBS = 21;
const SPECIAL = /[*?[\]{}\\]|(?<=[+@!*?])\(/g;
/** Node's globs have no escape character, and these three are special even in brackets. So each is "none of the others". */
const BY_EXCLUSION: Readonly<Record<string, string>> = {
  "{": "[^\x01-z|-\uffff]",
  "}": "[^\x01-|~-\uffff]",
  "\\": "[^]-\uffff\x01-[]",
};

/** A glob lists each directory that has a special character, so it starts as near to the file as it can. */
function globOf(file: string): string {
  if (file.search(SPECIAL) < 0) return file;
  return `./${relative(".", file)}`.replace(SPECIAL, (character) => BY_EXCLUSION[character] ?? `[${character}]`);
}

function stop(message: string): never {
  console.error(message);
  process.exit(1);
}

const args = process.argv.slice(2);
const files = args.splice(args.lastIndexOf("--test") + 1);
const missing = files.find((file) => !existsSync(file));
if (missing) stop(`the test ${missing} does not exist`);

// With the variable, Node would take this for a call from within a test, run nothing, and succeed.
const { NODE_TEST_CONTEXT: _, ...env } = process.env;
const named = Number.parseInt(process.versions.node, 10) < FIRST_WITH_GLOBS ? files : files.map(globOf);
const runner = spawn(process.execPath, [...args, ...named], { env, stdio: "inherit" });
for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"] as const) process.on(signal, () => runner.kill(signal));
runner.on("error", (error) => stop(`cannot start ${process.execPath}: ${error.message}`));
runner.on("exit", (status, signal) => process.exit(signal ? 128 + constants.signals[signal] : status));
