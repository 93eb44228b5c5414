// What a command's flags and environment change about loading.

import { UserError } from "@bk/diagnostics";
import type { CommonOptions } from "@bk/protocol";

export interface HostPlatform {
  readonly os: string;
  readonly arch: string;
  /** `VERSION-BUILD`. */
  readonly xcode?: string;
}

export interface LoadingOptions {
  readonly host: HostPlatform;
  readonly skipDuplicateTargets: boolean;
  readonly ignoreTypes: boolean;
  /** The categories of soft error that stop evaluation; the others only warn. */
  readonly hardErrors: "all" | readonly string[];
  /** Of the command's `Profile`. */
  readonly profileId: number | undefined;
}

const SYSTEMS: Record<string, string> = { linux: "linux", darwin: "macos", win32: "windows", freebsd: "freebsd" };
const PROCESSORS: Record<string, string> = {
  x64: "x86_64",
  x8664: "x86_64",
  arm64: "aarch64",
  aarch64: "aarch64",
  arm: "arm",
  ia32: "i386",
  riscv64: "riscv64",
  ppc64: "ppc64",
};

export function loadingOptions(
  flags: Partial<CommonOptions> = {},
  env: Readonly<Record<string, string | undefined>> = {},
  profileId?: number,
): LoadingOptions {
  const { fakeHost = "default", fakeArch = "default", fakeXcodeVersion: xcode } = flags;
  if (xcode !== undefined && !/^\d+(\.\d+){0,2}-\w+$/.test(xcode)) {
    throw new UserError(`\`${xcode}\` is not an Xcode version`, {
      remedy: "write VERSION-BUILD, as in 14.3.0-14E222b",
    });
  }
  return {
    host: {
      os: fakeHost === "default" ? (SYSTEMS[process.platform] ?? "unknown") : fakeHost,
      arch: PROCESSORS[fakeArch === "default" ? process.arch : fakeArch] ?? "unknown",
      xcode,
    },
    skipDuplicateTargets: flags.skipTargetsWithDuplicateNames ?? false,
    ignoreTypes: flags.disableStarlarkTypes ?? false,
    hardErrors: hardErrors(env.BUCK2_HARD_ERROR),
    profileId,
  };
}

function hardErrors(setting = ""): LoadingOptions["hardErrors"] {
  if (setting === "false") return [];
  return setting.startsWith("only=") ? setting.slice("only=".length).split(/\s*,\s*/) : "all";
}
