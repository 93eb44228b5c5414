// What a target's providers say about running it as a test, free of Starlark.

import { UserError } from "@bk/diagnostics";
import { Dict, type Value } from "@bk/starlark";
import type { ExecutorConfig } from "../configuration/execution-platform.ts";
import type { ConfiguredProvidersLabel } from "../configuration/labels.ts";
import type { ProviderCollection } from "../loading/providers/index.ts";
import type { Command } from "./action.ts";
import { renderEnv } from "./actions/run-action.ts";
import { CommandLine, type RenderOptions } from "./args/command-line.ts";
import { rendering } from "./args/rendering.ts";
import { Scan } from "./args/scan.ts";
import type { ActionInput } from "./artifact.ts";
import type { PathResolver } from "./layout.ts";
import { externalRunnerTestInfo, internalRunnerTestInfo, localResourceInfo } from "./providers/testing.ts";

export interface DeclaredCommand {
  inputs(): ActionInput[];
  render(paths: PathResolver, options?: RenderOptions): Command;
}

export interface Test extends DeclaredCommand {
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

/** Its command sets the pool up. */
export interface LocalResource extends DeclaredCommand {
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
    ...declaredCommand(info.field("command")?.items ?? [], info.field("env") ?? Dict.empty),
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

export function localResourceOf(label: ConfiguredProvidersLabel, providers: ProviderCollection): LocalResource {
  const info = providers.get(localResourceInfo);
  if (!info)
    throw new UserError(`\`${label.unconfigured}\` is in \`local_resources\`, but has no \`LocalResourceInfo\``);
  const timeout = info.field("setup_timeout_seconds");
  return {
    ...declaredCommand([info.field("setup")], Dict.empty),
    variables: info.field("resource_env_vars").entries(),
    timeoutSeconds: timeout === null ? undefined : Number(timeout),
  };
}

function declaredCommand(args: readonly Value[], env: Dict<string>): DeclaredCommand {
  return {
    inputs: () => new Scan().addAll([...args, ...env.values()]).actionInputs(),
    render: (paths, options) =>
      rendering(paths, undefined, () => ({
        argv: new CommandLine(paths, options).addAll(args).args,
        env: renderEnv(env, paths, options),
      })),
  };
}
