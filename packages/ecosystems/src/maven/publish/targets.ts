// Builds what is to be published, through `prelude/maven/publish.bxl`.

import { spawnSync } from "node:child_process";
import { UserError } from "@bk/diagnostics";
import { ExitCode } from "@bk/protocol";
import { packagePath } from "@bk/protocol/installation.ts";

export type Scope = "compile" | "provided" | "runtime";

export interface BuiltDependency {
  readonly coordinates: string | null;
  readonly hasJar: boolean;
  readonly scope: Scope;
  /** The labels from the published target to this one. */
  readonly path: readonly string[];
}

export interface BuiltTarget {
  readonly label: string;
  readonly coordinates: string;
  readonly kind: "jar" | "zip";
  /** Absolute. A library that only names others has none. */
  readonly file: string | null;
  readonly sources: string | null;
  readonly dependencies: readonly BuiltDependency[];
}

/** Returns an exit code if the build has failed, and said why. */
export function buildTargets(patterns: readonly string[], flags: readonly string[]): BuiltTarget[] | number {
  const script = ["prelude//maven/publish.bxl:main", "--", "--targets", ...patterns];
  // Every action inherits the environment.
  const env = {
    ...process.env,
    PUBLISH_REPOSITORY: undefined,
    PUBLISH_USERNAME: undefined,
    PUBLISH_PASSWORD: undefined,
  };
  const { error, status, stdout } = spawnSync(
    process.execPath,
    [packagePath("bin", "bk"), "bxl", ...flags, ...script],
    {
      env,
      encoding: "utf8",
      maxBuffer: Number.POSITIVE_INFINITY,
      stdio: ["ignore", "pipe", "inherit"],
    },
  );
  if (error) throw error;
  if (status !== 0) return status ?? ExitCode.interrupted;
  const { targets, unmatched }: { targets: BuiltTarget[]; unmatched: number[] } = JSON.parse(stdout);
  if (unmatched.length === 0) return targets;
  throw new UserError(`\`${patterns[unmatched[0]]}\` names nothing to publish`, {
    remedy: 'give a library, a java_binary or a zip_file `maven_coords = "GROUP:NAME:VERSION"`',
  });
}
