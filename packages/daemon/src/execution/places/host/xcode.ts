// On macOS, /usr/bin/clang and its like are shims that stay the same when Xcode changes, so a key needs the tool behind.

import { spawnSync } from "node:child_process";
import { basename, dirname, join } from "node:path";
import { statIfPresent } from "../../../files/disk.ts";

/** The shims that build commands start. Asking about any other program would be slow, since xcrun remembers no miss. */
const SHIM = /^(ar|as|c\+\+|cc|clang|clang\+\+|cpp|g\+\+|gcc|ld|libtool|make|python3|ranlib|strip|swiftc)$/;

/** The program that `path` would start: itself, unless it is a shim with an xcrun beside it. */
export function behindXcodeShim(path: string, env: NodeJS.ProcessEnv): string {
  const xcrun = join(dirname(path), "xcrun");
  if (!SHIM.test(basename(path)) || !statIfPresent(xcrun)) return path;
  const { status, stdout } = spawnSync(xcrun, ["--find", basename(path)], { env, encoding: "utf8", timeout: 10_000 });
  return status === 0 ? stdout.trimEnd() : path;
}
