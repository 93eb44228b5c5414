// The platforms on which a program or a test has any file. `//...` passes over it on the others, as `./...` does.

import { PROCESSORS, SYSTEMS } from "@bk/prelude-tools/go/constraints.ts";
import { mayBeBuilt, type SourceFile } from "./package-files.ts";

/** The tags of each system that bk has a constraint for. */
const SYSTEM_TAGS = {
  android: ["android", "linux", "unix"],
  freebsd: ["freebsd", "unix"],
  illumos: ["illumos", "solaris", "unix"],
  iphoneos: ["ios", "darwin", "unix"],
  linux: ["linux", "unix"],
  macos: ["darwin", "unix"],
  netbsd: ["netbsd", "unix"],
  wasi: ["wasip1"],
  windows: ["windows"],
};
const PROCESSOR_TAGS = {
  arm32: "arm",
  arm64: "arm64",
  riscv64: "riscv64",
  wasm32: "wasm",
  x86_32: "386",
  x86_64: "amd64",
};
const PLATFORMS = Object.entries(SYSTEM_TAGS).flatMap(([os, systemTags]) =>
  Object.entries(PROCESSOR_TAGS)
    .filter(([cpu]) => (cpu === "wasm32") === (os === "wasi"))
    .map(([cpu, tag]) => ({ os, cpu, own: [...systemTags, tag] })),
);
const DECIDED = new Set(["unix", ...SYSTEMS, ...PROCESSORS]);

/** As attributes. `processors` is one of the macros in `modules.bzl`. */
export function platformsOf(
  files: readonly SourceFile[],
  tags: readonly string[],
): { compatible_with?: string[]; processors?: string[] } {
  const possible = PLATFORMS.filter(({ own }) =>
    files.some(({ facts }) => mayBeBuilt(facts, tags, (tag) => (DECIDED.has(tag) ? own.includes(tag) : undefined))),
  );
  if (possible.length === 0) return { compatible_with: ["prelude//os:none"] };
  const labels = (kind: "os" | "cpu", among: typeof PLATFORMS): string[] | undefined => {
    const names = new Set(possible.map((platform) => platform[kind]));
    if (among.every((platform) => names.has(platform[kind]))) return undefined;
    return Array.from(names, (name) => `prelude//${kind}:${name}`);
  };
  const ofItsSystems = PLATFORMS.filter(({ os }) => possible.some((platform) => platform.os === os));
  return { compatible_with: labels("os", PLATFORMS), processors: labels("cpu", ofItsSystems) };
}
