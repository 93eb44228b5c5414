// What a target's providers say about running it as a test, free of Starlark.

import { UserError } from "@bk/diagnostics";
import { Dict } from "@bk/starlark";
import type { ConfiguredProvidersLabel } from "../configuration/labels.ts";
import type { ExecutorConfig } from "../configuration/platforms/execution-platform.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { DeclaredCommand } from "./action.ts";
import { lowerCommand } from "./actions/run-action.ts";
import { externalRunnerTestInfo, internalRunnerTestInfo, localResourceInfo } from "./providers/testing.ts";

export interface Test {
  readonly command: DeclaredCommand;
  readonly label: ConfiguredProvidersLabel;
  /** Its rule's word for the framework, such as `gtest`. */
  readonly type: string;
  readonly labels: readonly string[];
  readonly hasAbsolutePaths: boolean;
  readonly runsInCellRoot: boolean;
  readonly isCacheable: boolean;
  readonly executor: ExecutorConfig | undefined;
  /** The targets with a `LocalResourceInfo` that it borrows from, without repeats. */
  readonly resources: readonly ConfiguredProvidersLabel[];
}

export interface LocalResource {
  /** It sets the pool up. */
  readonly command: DeclaredCommand;
  /** For each variable of a test, a key of what the command prints. */
  readonly variables: readonly (readonly [name: string, key: string])[];
  readonly timeoutSeconds: number | undefined;
}

export function testOf(label: ConfiguredProvidersLabel, providers: ProviderCollection): Test | undefined {
  const info = providers.get(externalRunnerTestInfo);
  if (!info) {
    if (!providers.get(internalRunnerTestInfo)) return undefined;
    throw new UserError(`\`${label.unconfigured}\` has only \`InternalRunnerTestInfo\`, which bk cannot run`, {
      remedy: "make its rule return `ExternalRunnerTestInfo`",
    });
  }
  const required = info.field("required_local_resources")?.items.filter(({ execution }) => execution) ?? [];
  return {
    command: lowerCommand(info.field("command")?.items ?? [], info.field("env") ?? Dict.empty),
    label,
    type: info.field("test_type"),
    labels: info.field("labels")?.items ?? [],
    hasAbsolutePaths: info.field("use_project_relative_paths") === false,
    runsInCellRoot: info.field("run_from_project_root") === false,
    isCacheable: info.field("supports_test_execution_caching") !== false,
    executor: info.field("default_executor")?.config,
    resources: [...new Set(required.flatMap(({ name }) => info.field("local_resources")?.get(name)?.label ?? []))],
  };
}

export function localResourceOf(providers: ProviderCollection): LocalResource | undefined {
  const info = providers.get(localResourceInfo);
  if (!info) return undefined;
  const timeout = info.field("setup_timeout_seconds");
  return {
    command: lowerCommand([info.field("setup")], Dict.empty),
    variables: info.field("resource_env_vars").entries(),
    timeoutSeconds: timeout === null ? undefined : Number(timeout),
  };
}
