// Kinds of plugin, and the `plugins` namespace that makes them.

import {
  builtin,
  fail,
  identityHash,
  type Member,
  NativeType,
  namespace,
  StarlarkObject,
  type TypeInfo,
} from "@bk/starlark";

export const pluginKindType: NativeType<PluginKind> = new NativeType({
  name: "PluginKind",
  doc: "A kind of plugin: a dependency that travels up the graph to the rules that use it.",
});

/** Compared by identity. */
export class PluginKind extends StarlarkObject {
  /** The variable that it was first assigned to. */
  name = "";

  get type(): TypeInfo {
    return pluginKindType;
  }

  override exportAs(name: string): void {
    this.name ||= name;
  }

  override onFreeze(): void {
    this.requireName();
  }

  override hash(): number {
    return identityHash(this);
  }

  override repr(): string {
    return this.name || "<unnamed plugin kind>";
  }

  requireName(): this {
    return this.name === "" ? fail("a plugin kind must be assigned to a global variable before it is used") : this;
  }
}

export const allPluginsType: NativeType<AllPlugins> = new NativeType({
  name: "AllPlugins",
  doc: "The type of `plugins.All`, which stands for every kind of plugin.",
});

export class AllPlugins extends StarlarkObject {
  get type(): TypeInfo {
    return allPluginsType;
  }

  override repr(): string {
    return "<all_plugins>";
  }
}

export const pluginGlobals: readonly Member[] = [
  namespace({ name: "plugins", doc: "Declares kinds of plugin." }, [
    builtin(
      { name: "kind", doc: "A new kind of plugin. Assign it to a global variable.", returns: pluginKindType },
      () => new PluginKind(),
    ),
    pluginKindType,
    ["All", new AllPlugins()],
  ]),
];
