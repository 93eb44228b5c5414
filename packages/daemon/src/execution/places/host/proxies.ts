// Programs that stay the same file whichever compiler they start, so that a key has to ask them.

import { spawnSync } from "node:child_process";
import { basename, dirname, join } from "node:path";
import { statIfPresent } from "../../../files/disk.ts";
import { isRacy, stampOf } from "../../../files/stamp.ts";

/** By these, rustup chooses the compiler that its `rustc` starts. */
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

// On macOS, /usr/bin/clang and its like are shims that stay the same when Xcode changes, so a key needs the tool behind.

/** The shims that build commands start. Asking about any other program would be slow, since xcrun remembers no miss. */
const SHIM = /^(ar|as|c\+\+|cc|clang|clang\+\+|cpp|g\+\+|gcc|ld|libtool|make|python3|ranlib|strip|swiftc)$/;

/** The program that `path` would start: itself, unless it is a shim with an xcrun beside it. */
export function behindXcodeShim(path: string, env: NodeJS.ProcessEnv): string {
  const xcrun = join(dirname(path), "xcrun");
  if (!SHIM.test(basename(path)) || !statIfPresent(xcrun)) return path;
  const { status, stdout } = spawnSync(xcrun, ["--find", basename(path)], { env, encoding: "utf8", timeout: 10_000 });
  return status === 0 ? stdout.trimEnd() : path;
}
