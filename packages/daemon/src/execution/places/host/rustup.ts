// rustup's `rustc` is one file whichever compiler it starts, so a key needs the compiler behind it.

import { spawnSync } from "node:child_process";
import { basename, dirname, join } from "node:path";
import { statIfPresent } from "../../../files/disk.ts";
import { isRacy, stampOf } from "../../../files/stamp.ts";

export const TOOLCHAIN_FILES = ["rust-toolchain", "rust-toolchain.toml"];

/** By proxy and directory, with the state of all that rustup chooses by. */
const answers = new Map<string, { readonly grounds: string; readonly path: string }>();

/** The program that `path` would start in `cwd`: itself, unless it is a link to the rustup beside it. */
export function behindRustup(path: string, cwd: string, env: NodeJS.ProcessEnv): string {
  const rustup = join(dirname(path), "rustup");
  const proxy = rustup === path ? undefined : statIfPresent(rustup);
  if (!proxy || proxy.ino !== statIfPresent(path)?.ino) return path;
  const key = `${path}\0${cwd}`;
  const grounds = groundsOfChoice(rustup, cwd, env);
  const known = answers.get(key);
  if (known && known.grounds === grounds) return known.path;
  const options = { cwd, env: { ...env, RUSTUP_AUTO_INSTALL: "0" }, encoding: "utf8", timeout: 10_000 } as const;
  const { status, stdout } = spawnSync(rustup, ["which", basename(path)], options);
  if (status !== 0) return path;
  if (grounds !== undefined) answers.set(key, { grounds, path: stdout.trimEnd() });
  return stdout.trimEnd();
}

/** Undefined while a file is so new that a further change might not show. */
function groundsOfChoice(rustup: string, cwd: string, env: NodeJS.ProcessEnv): string | undefined {
  const home = env.RUSTUP_HOME || join(env.HOME ?? "", ".rustup");
  const files = [rustup, join(home, "settings.toml"), join(home, "toolchains"), "/etc/rustup/settings.toml"];
  for (let directory = cwd, above = ""; directory !== above; above = directory, directory = dirname(directory)) {
    files.push(...TOOLCHAIN_FILES.map((name) => join(directory, name)));
  }
  const found = files.map(statIfPresent);
  if (found.some((stats) => stats && isRacy(stats, Date.now()))) return undefined;
  return JSON.stringify([home, env.RUSTUP_TOOLCHAIN, found.map((stats) => stats && stampOf(stats))]);
}
