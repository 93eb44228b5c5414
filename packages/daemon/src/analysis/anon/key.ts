// The key of an anonymous target's node. A label leads to a build file, which says what to analyse. This key has to
// say it all itself, so it holds the rule's name and the attributes, as plain data that a stored plan can hold too.
//
// Equal requests share a key, and with it one analysis. That is right under these conditions:
// - The hash covers all that is in the request. If it left out the package of `$(source a.txt)`, the second package
//   to ask would get the file of the first.
// - A request holds names, and nothing that was computed from them. If it held the rule's function or a dependency's
//   providers, the node would have no edge to them, and stay valid after an edit.

import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import type { ExecutionPlatform } from "../../configuration/platforms/execution-platform.ts";
import { remember } from "../../general/collections.ts";
import { InternTable, type NodeHolder } from "../../graph/index.ts";
import type { ArgAttr, DepAttr } from "../../loading/attrs/values.ts";
import type { ModuleId } from "../../loading/modules/module-id.ts";
import type { ProvidersLabel } from "../../project/labels.ts";
import type { Artifact } from "../artifact.ts";
import { Owner, type ScriptId } from "../owner.ts";

export interface AnonRequest {
  readonly module: ModuleId;
  readonly ruleName: string;
  /** That of whoever asked. */
  readonly platform: ExecutionPlatform | undefined;
  /** Without a platform, why each was skipped. */
  readonly skipped: readonly string[];
  /** Those that were given. */
  readonly attributes: ReadonlyMap<string, AnonAttribute>;
  readonly deps: readonly ConfiguredLabel[];
  /** The anonymous targets whose promise artifacts are among the attributes. */
  readonly promisers: readonly AnonOwner[];
}

export type AnonAttribute =
  | null
  | boolean
  | number
  | bigint
  | string
  /** A dict's keys and values alternate. */
  | { readonly kind: "List" | "Tuple" | "Dict"; readonly items: readonly AnonAttribute[] }
  | { readonly kind: "label"; readonly label: ProvidersLabel }
  | { readonly kind: "artifact"; readonly artifact: Artifact; readonly prefixLength: number }
  | { readonly kind: "promise"; readonly owner: AnonOwner; readonly name: string }
  | { readonly kind: "dep"; readonly label: ConfiguredProvidersLabel; readonly platform: string | undefined }
  /** Each target in its macros is a `ConfiguredDep`. */
  | ArgAttr;

export interface ConfiguredDep extends DepAttr {
  readonly configured: ConfiguredProvidersLabel;
}

/** Interned as labels are, so it goes once no node and no plan names it. */
export class AnonOwner extends Owner implements NodeHolder {
  private static readonly known = new InternTable<string, AnonOwner>();
  declare readonly anonHash: string;
  firstNode: NodeHolder["firstNode"] = null;

  private constructor(
    label: ConfiguredLabel,
    hash: string,
    readonly request: AnonRequest,
    script: ScriptId | undefined,
  ) {
    super(label, hash, undefined, script);
  }

  static intern(label: ConfiguredLabel, hash: string, request: AnonRequest, script?: ScriptId): AnonOwner {
    return remember(AnonOwner.known, hash, () => new AnonOwner(label, hash, request, script));
  }
}
