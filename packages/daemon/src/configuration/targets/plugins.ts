// Plugins: dependencies that travel up the graph unconfigured, until a rule that uses them takes them as exec deps.

import { remember } from "../../general/collections.ts";
import type { DepType } from "../../loading/attrs/types.ts";
import type { DepAttr } from "../../loading/attrs/values.ts";
import type { PluginKind } from "../../loading/targets/plugins.ts";
import type { TargetLabel } from "../../project/labels.ts";
import type { PluginLists } from "./node.ts";

export const NO_PLUGINS: PluginLists = new Map();

export function pullsPlugins({ pullsPlugins: pulled, pullsAndPushesPlugins: pushed }: DepType): boolean {
  return Boolean(pulled?.length || pushed?.length);
}

/** `pulls` has each dependency that pulls plugins, with the lists of its target. */
export function gatherPlugins(
  own: readonly DepAttr[],
  pulls: readonly (readonly [DepType, PluginLists])[],
): PluginLists {
  const lists = new Map<PluginKind, Map<TargetLabel, boolean>>();
  const add = (kind: PluginKind, plugin: TargetLabel, pushes: boolean): void => {
    const list = remember(lists, kind, () => new Map());
    list.set(plugin, pushes || list.get(plugin) === true);
  };
  for (const { type, label } of own) if (type.pluginKind) add(type.pluginKind, label.target, true);
  for (const [{ pullsPlugins: pulled, pullsAndPushesPlugins: pushed }, offered] of pulls) {
    for (const [kind, plugins] of offered) {
      const pushes = pushed === "all" || pushed?.includes(kind) === true;
      if (!pushes && !pulled?.includes(kind)) continue;
      for (const [plugin, isOffered] of plugins) if (isOffered) add(kind, plugin, pushes);
    }
  }
  return lists.size === 0 ? NO_PLUGINS : lists;
}
