// Who declared an output or an action. Owners and keys are interned, so they stay the same across analyses.

import type { AnalysisData, OwnerData } from "@bk/protocol";
import type { ConfiguredLabel } from "../configuration/labels.ts";
import { InternTable, type NodeHolder } from "../graph/index.ts";
import { BuildArtifact } from "./artifact.ts";

export interface ScriptId {
  /** Of its function, arguments and configuration flags. It takes the place of a configuration's in paths. */
  readonly hash: string;
}

/** One evaluation of rule code: a target, an anonymous target, a script, or the function of a dynamic action. */
export class Owner {
  // Most targets have one action.
  private firstKey: ActionKey | undefined;
  private keys: ActionKey[] | undefined;
  private projections: Map<string, ProjectionKey> | undefined;

  constructor(
    /** An anonymous target's label is its `name` in the configuration of its execution platform. */
    readonly label: ConfiguredLabel,
    /** The hash of an anonymous target's rule and attributes. */
    readonly anonHash?: string,
    /** The dynamic action whose function this is. */
    readonly dynamic?: ActionKey,
    /** The BXL script whose code this is. Without `anonHash`, the label is the script's file and function. */
    readonly script?: ScriptId,
  ) {}

  /** The owner of what a target's rule declares. */
  static of(label: ConfiguredLabel): Owner {
    label.owner ??= new Owner(label);
    return label.owner as Owner;
  }

  actionKey(index: number): ActionKey {
    if (index === 0) {
      this.firstKey ??= new ActionKey(this, 0);
      return this.firstKey;
    }
    // Sized exactly: an array that grows by `push` reserves sixteen slots.
    this.keys ??= new Array(index + 1);
    this.keys[index] ??= new ActionKey(this, index);
    return this.keys[index];
  }

  projectionKey(set: number, projection: number): ProjectionKey {
    this.projections ??= new Map();
    const name = `${set}.${projection}`;
    let key = this.projections.get(name);
    if (!key) {
      key = new ProjectionKey(this, set, projection);
      this.projections.set(name, key);
    }
    return key;
  }

  /** The target, anonymous target or script in which a dynamic action lies, at any depth. */
  get outermost(): Owner {
    return this.dynamic?.owner.outermost ?? this;
  }

  /** `""` for a target, and `_2_0` for the first dynamic action inside its third action. */
  get dynamicPath(): string {
    return this.dynamic ? `${this.dynamic.owner.dynamicPath}_${this.dynamic.index}` : "";
  }

  toString(): string {
    if (this.anonHash) return `${this.label} (anon: ${this.anonHash})`;
    return `${this.script ? this.label.target : this.label}`;
  }
}

/** An action with more outputs keeps them in a table, which lets go of those that it no longer declares. */
const MAX_LISTED_OUTPUTS = 8;

export class ActionKey implements NodeHolder {
  firstNode: NodeHolder["firstNode"] = null;
  private outputs: BuildArtifact | readonly BuildArtifact[] | InternTable<string, BuildArtifact> | undefined;
  private inner: Owner | undefined;

  constructor(
    readonly owner: Owner,
    readonly index: number,
  ) {}

  /** The owner of what a dynamic action's function declares. */
  get dynamicOwner(): Owner {
    this.inner ??= new Owner(this.owner.label, this.owner.anonHash, this, this.owner.script);
    return this.inner;
  }

  /** The interned output of this action that `declarer` declared at `path`. */
  output(declarer: Owner, path: string, contentBased: boolean, isDirectory: boolean): BuildArtifact {
    const made = new BuildArtifact(this, declarer, path, contentBased, isDirectory);
    const known = this.outputs;
    if (known === undefined) {
      this.outputs = made;
      return made;
    }
    if (known instanceof InternTable) {
      const name = outputName(made);
      const artifact = known.get(name) ?? made;
      known.set(name, artifact);
      return artifact;
    }
    const few = known instanceof BuildArtifact ? [known] : known;
    const found = few.find((output) => output.path === path && outputName(output) === outputName(made));
    if (found) return found;
    this.outputs = few.length < MAX_LISTED_OUTPUTS ? few.concat(made) : tableOf([...few, made]);
    return made;
  }

  toString(): string {
    const { dynamicPath } = this.owner;
    return `(target: \`${this.owner}\`, id: \`${dynamicPath ? `${dynamicPath}_` : ""}${this.index}\`)`;
  }
}

function tableOf(outputs: readonly BuildArtifact[]): InternTable<string, BuildArtifact> {
  const table = new InternTable<string, BuildArtifact>();
  for (const output of outputs) table.set(outputName(output), output);
  return table;
}

/**
 * An output that turns content-based and back must be the same object as at first, since the key of an anonymous target
 * may still hold that. So each form has a name of its own.
 */
function outputName(output: BuildArtifact): string {
  return `${output.contentBased} ${output.isDirectory} ${output.owner.dynamicPath}/${output.path}`;
}

/** The inputs of one projection of one transitive set. `Plans.members` lists them, one level at a time. */
export class ProjectionKey {
  constructor(
    readonly owner: Owner,
    readonly set: number,
    readonly projection: number,
  ) {}

  get kind(): "projection" {
    return "projection";
  }

  toString(): string {
    return `projection ${this.projection} of transitive set ${this.set} of ${this.owner}`;
  }
}

// Owners, as the event log names them.

export function ownerData({ label: { target, configuration }, anonHash, script }: Owner): OwnerData {
  const label = { package: target.pkg.toString(), name: target.name };
  if (anonHash !== undefined) return { AnonTarget: { name: label, hash: anonHash } };
  if (script) return { BxlKey: { label: { bxl_path: label.package, name: label.name } } };
  return { TargetLabel: { label, configuration: { full_name: configuration.text } } };
}

export function analysisData(owner: Owner, rule: string): AnalysisData {
  const data = ownerData(owner);
  if (owner.dynamic) return { target: { DynamicLambda: { owner: data } }, rule };
  return { target: "TargetLabel" in data ? { StandardTarget: data.TargetLabel } : data, rule };
}
