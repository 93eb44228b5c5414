// The state of a `PACKAGE` file while it runs: it changes the settings that it inherits.

import { fail, freeze, type Thread, type Value } from "@bk/starlark";
import type { PackageLabel } from "../../project/labels.ts";
import { checkMetadataKey, starlarkToJson } from "../json.ts";
import { FileContext, type FileSetup } from "../modules/context.ts";
import { NOBODY, PUBLIC, uniteVisibility, type Visibility } from "../targets/visibility.ts";
import type { CfgConstructor, PackageSettings, PackageValue } from "./package-settings.ts";

/** The arguments of `package()`. */
export interface PackageCall {
  readonly inherit: boolean;
  readonly visibility: Visibility | undefined;
  readonly withinView: Visibility;
}

export class PackageFileContext extends FileContext {
  private readonly values = new Map<string, Value>();
  private packageCall: PackageCall | undefined;
  private capsVisibility = false;
  private cfgConstructor: CfgConstructor | undefined;

  constructor(
    setup: FileSetup,
    readonly directory: PackageLabel,
    private readonly parent: PackageSettings,
  ) {
    super(setup);
  }

  static override of(thread: Thread, caller: string): PackageFileContext {
    const message = `\`${caller}\` can be called only from a \`PACKAGE\` file, or from a function that one calls`;
    return thread.contextAs(PackageFileContext, message);
  }

  setPackage(call: PackageCall): void {
    if (this.packageCall) fail("`package` can be called only once in a `PACKAGE` file");
    this.packageCall = call;
  }

  capVisibility(): void {
    if (this.capsVisibility) fail("`enforce_visibility_intersection()` can be called only once in a `PACKAGE` file");
    this.capsVisibility = true;
  }

  setCfgConstructor(cfgConstructor: CfgConstructor): void {
    if (this.directory.path !== "" || this.directory.cell !== this.setup.scope.cells.root.name) {
      fail("`set_cfg_constructor()` can be called only from the `PACKAGE` file at the root of the project");
    }
    if (this.cfgConstructor) fail("`set_cfg_constructor()` can be called only once");
    this.cfgConstructor = cfgConstructor;
  }

  writeValue(key: string, value: Value, overwrite: boolean): void {
    if (this.values.has(checkMetadataKey(key))) fail(`this \`PACKAGE\` file has already set \`${key}\``);
    if (!overwrite && this.parent.values.has(key)) {
      fail(`a \`PACKAGE\` file above this one has set \`${key}\``, { remedy: "pass `overwrite = True` to replace it" });
    }
    // Converted now so that an error points at this call, and again at the end in case it changes meanwhile.
    starlarkToJson(value);
    this.values.set(key, value);
  }

  parentValue(key: string): Value {
    return this.parent.values.get(checkMetadataKey(key))?.value ?? null;
  }

  finish(): PackageSettings {
    const { parent, packageCall: call, cfgConstructor } = this;
    const values = new Map<string, PackageValue>(parent.values);
    for (const [key, value] of this.values) values.set(key, { value: freeze(value), json: starlarkToJson(value) });
    for (const value of Object.values(cfgConstructor ?? {})) freeze(value as Value);
    const combine = (inherited: Visibility, own: Visibility | undefined): Visibility => {
      if (call === undefined) return inherited;
      return call.inherit ? uniteVisibility(inherited, own ?? NOBODY) : (own ?? NOBODY);
    };
    const cap = this.capsVisibility ? call?.visibility : undefined;
    return {
      values,
      visibility: combine(parent.visibility, call?.visibility),
      withinView: combine(parent.withinView, call?.withinView),
      visibilityCaps: cap === undefined || cap === PUBLIC ? parent.visibilityCaps : [...parent.visibilityCaps, cap],
      cfgConstructor,
    };
  }
}
