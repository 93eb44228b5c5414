// Decides where a command may run, and whether it uses the remote cache.

import { UserError } from "@bk/diagnostics";
import type { RunOptions } from "../../../analysis/action.ts";
import type { ExecutorConfig, RemoteConfig } from "../../../configuration/platforms/execution-platform.ts";
import type { ExecutionPlace, Policy } from "./policy.ts";

export interface CacheUse {
  readonly readsCache: boolean;
  /** The size up to which a result of this machine is uploaded; -1 if none is. */
  readonly maxUploadBytes: number;
}

export interface Placement extends CacheUse {
  /** In the order in which they are tried. A result from any of them will do. */
  readonly places: readonly ExecutionPlace[];
  readonly fallsBackOnFailure: boolean;
  /** Why this machine does not step in when the server fails. */
  readonly noFallback: string | undefined;
  readonly properties: RemoteConfig["properties"];
}

export interface Wishes extends Pick<RunOptions, "preference" | "allowCacheUpload"> {
  /** Why it cannot run remotely, to follow "it". */
  readonly obstacle: string | undefined;
  inputBytes(): number;
}

export function place(policy: Policy, hasEngine: boolean, executor: ExecutorConfig, wishes: Wishes): Placement {
  const config = executor.remote ?? configFromFlags(policy);
  const bars: Record<ExecutionPlace, string | undefined> = {
    local: localBar(policy, executor),
    remote: remoteBar(policy, hasEngine, config, wishes),
  };
  const prefers = policy.prefers ?? (wishes.preference === "prefer_local" ? "local" : "remote");
  const order: ExecutionPlace[] = prefers === "local" ? ["local", "remote"] : ["remote", "local"];
  const allowed = order.filter((each) => !bars[each]);
  if (allowed.length === 0) {
    const lacksOnlyUrl = !executor.remote && !config.executes && policy.only === "remote";
    throw new UserError("it is incompatible with the executor config and the flags", {
      context: [`it cannot run on this machine: ${bars.local}`, `it cannot run remotely: ${bars.remote}`],
      remedy: lacksOnlyUrl
        ? "`--remote-executor URL` works without such a config; `[buck2_re_client]` does not"
        : undefined,
    });
  }
  // This machine is no server that could fail, so only a failed command leads away from it.
  const hasFallback = allowed[0] === "local" ? config.fallsBackOnFailure : config.fallsBack;
  return {
    ...cacheUse(policy, executor, wishes.allowCacheUpload),
    places: hasFallback ? allowed : allowed.slice(0, 1),
    fallsBackOnFailure: config.fallsBackOnFailure,
    noFallback: bars.local ?? (config.fallsBack ? undefined : "its executor config has `use_limited_hybrid = True`"),
    properties: config.properties,
  };
}

export function cacheUse(policy: Policy, { remote }: ExecutorConfig, allowCacheUpload?: boolean): CacheUse {
  const config = remote ?? configFromFlags(policy);
  const isAllowed = allowCacheUpload ?? policy.uploadsByDefault ?? !remote;
  const uploads = config.uploads && isAllowed && !policy.isReadOnly && !policy.skipsWriting;
  return {
    readsCache: config.readsCache && !policy.skipsReading,
    maxUploadBytes: uploads ? (config.maxUploadBytes ?? Infinity) : -1,
  };
}

function configFromFlags({ cacheUrl, executorUrl }: Policy): RemoteConfig {
  const hasCache = Boolean(cacheUrl ?? executorUrl);
  return {
    executes: executorUrl !== undefined,
    readsCache: hasCache,
    uploads: hasCache,
    properties: [],
    fallsBack: true,
    fallsBackOnFailure: false,
  };
}

function localBar({ only }: Policy, { localEnabled }: ExecutorConfig): string | undefined {
  if (only === "remote") return "`--remote-only` was given";
  return localEnabled ? undefined : "its executor config has `local_enabled = False`";
}

function remoteBar({ only }: Policy, hasEngine: boolean, config: RemoteConfig, wishes: Wishes): string | undefined {
  if (only === "local") return "`--local-only` was given";
  if (!config.executes) return "its executor config does not have `remote_enabled = True`";
  if (!hasEngine) return "no server is named by `--remote-executor` or `[buck2_re_client] engine_address`";
  if (wishes.preference === "local_only") return "it has `local_only = True`";
  if (wishes.obstacle) return `it ${wishes.obstacle}`;
  const isTooLarge = config.maxInputBytes !== undefined && wishes.inputBytes() > config.maxInputBytes;
  return isTooLarge ? "its inputs are larger than `remote_execution_max_input_files_mebibytes`" : undefined;
}
