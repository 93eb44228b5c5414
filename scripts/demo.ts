// `npm run demo`: builds the C example, runs its program and shows the build's event log.

import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./repository.ts";

const example = join(ROOT, "examples", "hello-c");

/** Shows the command and its output, and returns its stdout. */
function run(program: string, ...args: string[]): string {
  console.log(`\n$ ${[program, ...args].join(" ")}`);
  const path = program === "bk" ? join(ROOT, "bin", "bk") : join(example, program);
  const { status, stdout, error } = spawnSync(path, args, {
    cwd: example,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
  });
  if (status !== 0) throw new Error(`${program} failed`, { cause: error });
  process.stdout.write(stdout);
  return stdout;
}

try {
  run("bk", "build", "//...");
  const [, program] = run("bk", "build", "//app:hello", "--show-output").trim().split(" ");
  run("bk", "log", "show", "--recent", "1");
  run("bk", "log", "what-ran", "--recent", "1");
  run(program);
} finally {
  run("bk", "kill");
}
