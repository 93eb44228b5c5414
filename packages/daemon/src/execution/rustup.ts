// rustup's `rustc` is one file whichever compiler it starts, so a key needs the compiler behind it.

import { spawnSync } from "node:child_process";
import { basename, dirname, join } from "node:path";
import { statIfPresent } from "../files/disk.ts";

/** The program that `path` would start in `cwd`: itself, unless it is a link to the rustup beside it. */
export function behindRustup(path: string, cwd: string, env: NodeJS.ProcessEnv): string {
  const rustup = join(dirname(path), "rustup");
  const proxy = rustup === path ? undefined : statIfPresent(rustup);
  if (!proxy || proxy.ino !== statIfPresent(path)?.ino) return path;
  const options = { cwd, env: { ...env, RUSTUP_AUTO_INSTALL: "0" }, encoding: "utf8", timeout: 10_000 } as const;
  const { status, stdout } = spawnSync(rustup, ["which", basename(path)], options);
  return status === 0 ? stdout.trimEnd() : path;
}
