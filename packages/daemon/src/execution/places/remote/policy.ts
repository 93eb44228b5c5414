// What the command line and the config say about remote work. It holds no credential.

import { UserError } from "@bk/diagnostics";
import type { Ctx, Invocation } from "../../../events/invocation.ts";
import type { Project } from "../../../project/project.ts";
import type { Host } from "../host/host.ts";

export type ExecutionPlace = "local" | "remote";

export interface RemoteFlags {
  readonly cacheUrl?: string;
  readonly executorUrl?: string;
  /** The one place where commands may run. */
  readonly only?: ExecutionPlace;
  readonly prefers?: ExecutionPlace;
  readonly skipsReading?: true;
  readonly skipsWriting?: true;
  readonly isReadOnly?: true;
  readonly uploadsAllActions?: true;
  readonly sendsAllTests?: true;
}

export interface Policy extends RemoteFlags {
  /** Changes whenever the config may name other servers. */
  readonly servers: string;
  readonly hasExecutor: boolean;
  /** `[buck2] default_allow_cache_upload`. */
  readonly uploadsByDefault: boolean | undefined;
}

const SECTION = "buck2_re_client";
const EXECUTOR_KEYS = ["address", "engine_address"];
const ADDRESS_KEYS = [...EXECUTOR_KEYS, "cas_address", "action_cache_address"];

export function flagsOf({ execution: { remote: given } }: Invocation): RemoteFlags {
  return {
    cacheUrl: given.remoteCache,
    executorUrl: given.remoteExecutor,
    only: given.localOnly ? "local" : given.remoteOnly ? "remote" : undefined,
    prefers: given.preferLocal ? "local" : given.preferRemote ? "remote" : undefined,
    skipsReading: given.noRemoteCache || undefined,
    skipsWriting: (given.noRemoteCache && !given.writeToCacheAnyway) || undefined,
    isReadOnly: given.remoteCacheReadOnly || undefined,
    uploadsAllActions: given.uploadAllActions || undefined,
    sendsAllTests: given.unstableAllowAllTestsOnRe || undefined,
  };
}

/** Undefined if no server is named. */
export function readPolicy(ctx: Ctx, flags: RemoteFlags, project: Project, host: Host): Policy | undefined {
  const setting = (key: string): string | undefined => project.rootValue(ctx, SECTION, key) || undefined;
  // An empty flag turns off what the config has turned on.
  const cacheUrl = (flags.cacheUrl ?? project.rootValue(ctx, "bk", "remote_cache")) || undefined;
  const executorUrl = (flags.executorUrl ?? project.rootValue(ctx, "bk", "remote_executor")) || undefined;
  if (flags.only === "remote" && !executorUrl && !EXECUTOR_KEYS.some(setting)) {
    throw new UserError("`--remote-only` needs a server that runs commands", {
      remedy: "name one with `--remote-executor URL` or `[buck2_re_client] engine_address`",
    });
  }
  if (!cacheUrl && !executorUrl && !ADDRESS_KEYS.some(setting)) return undefined;
  const written = [cacheUrl, executorUrl, ...[...ADDRESS_KEYS, "instance_name"].map(setting)].join("\n");
  const values = Array.from(written.matchAll(/\$\{?(\w+)/g), ([, name]) => ctx.getSync(host.variables.node(name)));
  return {
    ...flags,
    cacheUrl,
    executorUrl,
    isReadOnly: flags.isReadOnly ?? (project.rootBoolean(ctx, "bk", "remote_cache_read_only") || undefined),
    hasExecutor: executorUrl !== undefined || EXECUTOR_KEYS.some(setting),
    servers: [written, ...values].join("\n"),
    uploadsByDefault: project.rootBoolean(ctx, "buck2", "default_allow_cache_upload"),
  };
}
