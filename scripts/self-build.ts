// `npm run self-build`: bk builds itself, and the result builds and runs the C example.

import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT } from "./repository.ts";

function output(program: string, args: string[], cwd: string, env = process.env): string {
  return execFileSync(program, args, { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] }).trim();
}

function build(bk: string, target: string, cwd: string, env = process.env): string {
  try {
    return output(bk, ["build", target, "--show-full-simple-output"], cwd, env);
  } finally {
    output(bk, ["kill"], cwd, env);
  }
}

const installation = build(join(ROOT, "bin", "bk"), "//:bk", ROOT);
const built = join(installation, "bin", "bk");
console.log(`Built ${built}`);

// With copies and an empty cache, the new bk does all the work and can borrow nothing from this checkout.
const scratch = mkdtempSync(join(tmpdir(), "bk-self-build-"));
try {
  const [copy, example] = [join(scratch, "bk"), join(scratch, "hello-c")];
  cpSync(installation, copy, { recursive: true, verbatimSymlinks: true });
  cpSync(join(ROOT, "examples", "hello-c"), example, {
    recursive: true,
    filter: (path) => !path.endsWith("/buck-out"),
  });
  const env = { ...process.env, BK_CACHE_DIR: join(scratch, "cache") };
  console.log(output(build(join(copy, "bin", "bk"), "//app:hello", example, env), [], example));
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
