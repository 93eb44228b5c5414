// The attributes of actions, as aquery shows them.

import type { Action, RunAction, RunOptions } from "../../analysis/action.ts";
import { configuredPath, type PathResolver } from "../../analysis/layout.ts";
import type { ActionKey } from "../../analysis/owner.ts";
import type { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { NodeAttribute, NodeView } from "../environment.ts";

export interface DeclaredAction {
  readonly label: ActionKey;
  readonly action: Action;
}

/** Stands for a target that the query names, so that `all_actions` and `all_outputs` can be asked of it. */
export interface AnalysedTarget {
  readonly label: ConfiguredProvidersLabel;
  readonly action?: undefined;
  readonly providers: ProviderCollection;
}

export type ActionNode = DeclaredAction | AnalysedTarget;

/** Lazy, since a command line can be long. */
type Properties = Record<string, () => string>;

const KIND_NAMES: Partial<Record<Action["kind"], string>> = {
  directory: "symlinkeddir",
  download: "downloadfile",
  cas: "casartifact",
};

const PREFERENCE_NAMES: Record<RunOptions["preference"], string> = {
  default: "Default",
  local_only: "LocalRequired",
  prefer_local: "LocalPreferred",
  prefer_remote: "RemotePreferred",
};

export function actionView(paths: PathResolver): NodeView<ActionNode> {
  const attributes = (node: ActionNode, wanted: (name: string) => boolean): NodeAttribute[] =>
    Object.entries({ kind: () => kindOf(node), ...(node.action && propertiesOf(node.action, paths)) })
      .filter(([name]) => wanted(name))
      .map(([name, compute]) => ({ name, value: compute() }));
  return {
    kind: kindOf,
    name: ({ label }) => label.toString(),
    attribute: (node, name) => attributes(node, (each) => each === name).at(0)?.value,
    attributes,
    explicitAttributes: (node) => attributes(node, () => true),
  };
}

function kindOf({ action }: ActionNode): string {
  if (!action) return "analysis";
  if (action.kind === "write" && action.category === "write_macros_to_file") return "writemacrostofile";
  return KIND_NAMES[action.kind] ?? action.kind;
}

function propertiesOf(action: Action, paths: PathResolver): Properties {
  return {
    category: () => action.category,
    identifier: () => action.identifier ?? "",
    outputs: () => listOf(action.outputs.map((output) => configuredPath(paths.outDir, output))),
    ...(action.kind === "run" && runProperties(action, paths)),
    ...(action.kind === "write" && {
      contents: () => action.render(paths).join("\n"),
      absolute: () => String(action.hasAbsolutePaths),
    }),
    ...(action.kind === "download" && { url: () => action.url }),
    "buck.all_outputs_are_content_based": () => String(action.outputs.every(({ contentBased }) => contentBased)),
  };
}

function runProperties(action: RunAction, paths: PathResolver): Properties {
  const { options } = action;
  return {
    cmd: () => {
      const { exe, args } = action.render(paths);
      return listOf(exe.concat(args));
    },
    env: () => `{${Array.from(action.render(paths).env, ([name, value]) => `${name}: ${value}`).join(", ")}}`,
    executor_preference: () => PREFERENCE_NAMES[options.preference],
    always_print_stderr: () => String(options.alwaysPrintStderr),
    weight: () => (options.weightPercentage === undefined ? `${options.weight}` : `${options.weightPercentage}%`),
    dep_files: () => listOf(action.depFiles.map(({ name }) => JSON.stringify(name))),
    metadata_param: () =>
      options.metadata ? JSON.stringify({ env_var: options.metadata.envVar, path: options.metadata.path }) : "None",
    no_outputs_cleanup: () => String(options.noOutputsCleanup),
    allow_cache_upload: () => String(options.allowCacheUpload ?? "None"),
  };
}

function listOf(items: readonly string[]): string {
  return `[${items.join(", ")}]`;
}
