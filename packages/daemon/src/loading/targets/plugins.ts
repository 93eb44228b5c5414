// Kinds of plugin, and the `plugins` namespace that makes them.

import {
  builtin,
  fail,
  identityHash,
  type Member,
  NativeType,
  namespace,
  StarlarkObject,
  type Thread,
  type TypeInfo,
} from "@bk/starlark";
import { ModuleContext } from "../modules/context.ts";

export const pluginKindType: NativeType<PluginKind> = new NativeType({
  name: "PluginKind",
  doc: "A kind of plugin: a dependency that travels up the graph to the rules that use it.",
});

/** By module and name. A .bzl file is evaluated once for each cell that loads it, and its kinds are the same in all. */
const sharedKinds = new Map<string, PluginKind>();

export class PluginKind extends StarlarkObject {
  /** The variable that it was first assigned to. */
  name = "";
  private shared: PluginKind = this;

  get type(): TypeInfo {
    return pluginKindType;
  }

  override exportAs(name: string, { context }: Thread): void {
    if (this.name !== "") return;
    this.name = name;
    if (!(context instanceof ModuleContext)) return;
    const key = `${context.id}:${name}`;
    this.shared = sharedKinds.get(key) ?? this;
    sharedKinds.set(key, this.shared);
  }

  override onFreeze(): void {
    this.requireName();
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof PluginKind && other.shared === this.shared;
  }

  override hash(): number {
    return identityHash(this.shared);
  }

  override repr(): string {
    return this.name || "<unnamed plugin kind>";
  }

  /** The one object for this name, which `===` compares. */
  requireName(): PluginKind {
    if (this.name !== "") return this.shared;
    return fail("this plugin kind has no name yet", {
      remedy: "write `Kind = plugins.kind()` at the top level of a .bzl file",
    });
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
