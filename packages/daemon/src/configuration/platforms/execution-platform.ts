// Where a target's actions run, and how that was decided.

import { isDeepStrictEqual } from "node:util";
import { sameEntries, sameItems } from "../../general/collections.ts";
import type { ProvidersLabel, TargetLabel } from "../../project/labels.ts";
import type { ConfiguredLabel } from "../labels.ts";
import type { Incompatible } from "../targets/incompatible.ts";
import type { Configuration } from "./configuration.ts";

/** The settings of `CommandExecutorConfig` that have an effect, as plain data. */
export interface ExecutorConfig {
  readonly localEnabled: boolean;
  readonly usePersistentWorkers: boolean;
  /** Absent if the platform neither asks for remote work nor refuses it, which leaves that to the command line. */
  readonly remote?: RemoteConfig;
}

export interface RemoteConfig {
  readonly executes: boolean;
  readonly readsCache: boolean;
  readonly uploads: boolean;
  readonly properties: readonly (readonly [name: string, value: string])[];
  /** Whether the other place is tried when the server fails, and when the command does. */
  readonly fallsBack: boolean;
  readonly fallsBackOnFailure: boolean;
  readonly maxUploadBytes?: number;
  readonly maxInputBytes?: number;
}

export const LOCAL_EXECUTOR: ExecutorConfig = {
  localEnabled: true,
  usePersistentWorkers: true,
};

export interface ExecutionPlatform {
  /** The platform's label, or `<legacy_global_exec_platform>` in a project that registers none. */
  readonly id: string;
  /** What exec deps are configured for. */
  readonly configuration: Configuration;
  readonly executor: ExecutorConfig;
}

export type SkipReason =
  | { readonly kind: "constraint"; readonly constraint: ProvidersLabel }
  | { readonly kind: "exec_dep"; readonly incompatible: Incompatible };

export interface SkippedPlatform {
  readonly platform: ExecutionPlatform;
  readonly reason: SkipReason;
}

export interface ExecutionResolution {
  /** Absent for configuration rules, and when no platform suits: such a target cannot run commands. */
  readonly platform: ExecutionPlatform | undefined;
  /** The platforms that were tried before it. */
  readonly skipped: readonly SkippedPlatform[];
  /** The exec deps whose own modifiers give them another configuration than the platform's. */
  readonly modifiedExecDeps: ReadonlyMap<TargetLabel, Configuration>;
  /** These two lists are kept here so that the many targets with the same tools share them. */
  readonly execDeps: readonly ConfiguredLabel[];
  readonly toolchainDeps: readonly ConfiguredLabel[];
}

export const NO_MODIFIED_DEPS: ReadonlyMap<TargetLabel, Configuration> = new Map();
export const NO_PLATFORM: ExecutionResolution = {
  platform: undefined,
  skipped: [],
  modifiedExecDeps: NO_MODIFIED_DEPS,
  execDeps: [],
  toolchainDeps: [],
};

function describeSkipReason(reason: SkipReason): string {
  return reason.kind === "constraint"
    ? `exec_compatible_with requires ${reason.constraint}, which it does not satisfy`
    : reason.incompatible.reason;
}

export function describeSkipped({ platform, reason }: SkippedPlatform): string {
  return `the execution platform ${platform.id} was skipped: ${describeSkipReason(reason)}`;
}

export function platformsEqual(a: ExecutionPlatform | undefined, b: ExecutionPlatform | undefined): boolean {
  if (a === b) return true;
  if (!a || !b) return false;
  return a.id === b.id && a.configuration === b.configuration && isDeepStrictEqual(a.executor, b.executor);
}

export function resolutionsEqual(a: ExecutionResolution, b: ExecutionResolution): boolean {
  return (
    a === b ||
    (platformsEqual(a.platform, b.platform) &&
      sameItems(a.skipped.map(describeSkipped), b.skipped.map(describeSkipped)) &&
      sameItems(a.execDeps, b.execDeps) &&
      sameItems(a.toolchainDeps, b.toolchainDeps) &&
      sameEntries(a.modifiedExecDeps, b.modifiedExecDeps))
  );
}
