// Records what one evaluation of rule code declares, and checks that it fits together.

import { UserError } from "@bk/diagnostics";
import {
  fail,
  freeze,
  type List,
  NativeType,
  StarlarkObject,
  type Struct,
  type Thread,
  type TypeInfo,
  type Value,
} from "@bk/starlark";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import type { ExecutionResolution } from "../../configuration/platforms/execution-platform.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { PluginKind } from "../../loading/targets/plugins.ts";
import { parentPath } from "../../project/paths.ts";
import type { UnloweredAction } from "../action.ts";
import type { AnonTarget } from "../anon/values.ts";
import type { BuildArtifact } from "../artifact.ts";
import { type ArtifactRef, checkRelativePath, OutputDeclaration } from "../artifacts/artifact-ref.ts";
import type { ActionKey, Owner } from "../owner.ts";
import type { TransitiveSet } from "../sets/transitive-set.ts";

/** What all evaluations in a project share. */
export interface RegistrySettings {
  /** The default of `has_content_based_path` for `declare_output`. */
  readonly contentBasedDeclarations: boolean;
  /** Its default for an action whose output is given as a name. */
  readonly contentBasedActions: boolean;
}

/** What a rule's `ctx` holds. All are absent inside `dynamic_actions`, which gets what it needs as arguments. */
export interface RuleInputs {
  readonly attrs?: Struct;
  readonly plugins?: ReadonlyMap<PluginKind, List>;
  readonly deps?: ReadonlyMap<ConfiguredLabel, ProviderCollection>;
}

export class ActionRegistry {
  readonly actions: UnloweredAction[] = [];
  readonly sets: TransitiveSet[] = [];
  /** The anonymous targets that have been asked for, and not analysed yet. */
  readonly awaited: AnonTarget[] = [];
  readonly declarations: OutputDeclaration[] = [];
  /** The value of `ctx.actions`. */
  readonly facade: AnalysisActions = new AnalysisActions(this);
  private readonly kept: Value[] = [];
  /** Each claimed path, and each directory above one, with the path that claimed it. */
  private readonly claims = new Map<string, string>();
  private firstName: { category: string; identifier: string | undefined } | undefined = undefined;
  private identifiers: Map<string, Set<string | undefined>> | undefined = undefined;

  constructor(
    readonly owner: Owner,
    readonly execution: ExecutionResolution,
    readonly settings: RegistrySettings,
    /** What the function of a `dynamic_output` finds in its `ctx`. */
    readonly inputs: RuleInputs,
  ) {}

  declare(path: string, isDirectory: boolean, contentBased: boolean, thread: Thread): OutputDeclaration {
    this.claim(path);
    const declaration = new OutputDeclaration(this.owner, path, contentBased, isDirectory, thread.callSite());
    this.declarations.push(declaration);
    return declaration;
  }

  /** An output of a dynamic action, for its function to bind. */
  adopt({ owner, path, contentBased, isDirectory }: BuildArtifact): OutputDeclaration {
    const declaration = new OutputDeclaration(owner, path, contentBased, isDirectory, undefined);
    this.declarations.push(declaration);
    return declaration;
  }

  claim(path: string): void {
    if (path === "") fail("the path of an output cannot be empty");
    checkRelativePath(path, "the path of an output");
    const { claims } = this;
    const taken = claims.get(path);
    if (taken !== undefined) this.failConflict(path, taken);
    for (let directory = parentPath(path); directory !== ""; directory = parentPath(directory)) {
      const claimant = claims.get(directory);
      if (claimant === directory) this.failConflict(path, directory);
      if (claimant !== undefined) break;
      claims.set(directory, path);
    }
    claims.set(path, path);
  }

  /** The key of the action that is being declared. */
  get nextKey(): ActionKey {
    return this.owner.actionKey(this.actions.length);
  }

  /** Makes the action that is being declared the producer of `output`. */
  bind(output: ArtifactRef): BuildArtifact {
    const { root } = output;
    if (!(root instanceof OutputDeclaration))
      return fail(`\`${output.fullPath}\` is a source file, so it cannot be an output`);
    if (root.bound) {
      const { owner, index } = root.bound.action;
      const rival =
        owner === this.owner && this.actions[index]
          ? `the action \`${this.actions[index].category}\``
          : `an action of ${owner}`;
      fail(`the output \`${root.path}\` is already made by ${rival}`, {
        remedy:
          this.owner.dynamic && owner !== this.owner
            ? "a dynamic action must bind the outputs that its function is given"
            : undefined,
        context: root.origin === undefined ? undefined : [root.origin],
      });
    }
    root.bound = this.nextKey.output(root.owner, root.path, root.contentBased, root.isDirectory);
    return root.bound;
  }

  /** Binds each output once, though it may be named twice or through projections. */
  bindAll(outputs: readonly ArtifactRef[]): BuildArtifact[] {
    if (outputs.length === 1) return [this.bind(outputs[0])];
    const roots = new Set<ArtifactRef["root"]>();
    return outputs.filter(({ root }) => roots.size !== roots.add(root).size).map((output) => this.bind(output));
  }

  /** `held` is the Starlark value that the action renders later. */
  add(action: UnloweredAction, held: Value = null): void {
    this.actions.push(action);
    this.keep(held);
  }

  /** Freezes `value` when the evaluation ends. */
  keep(value: Value): void {
    if (value !== null) this.kept.push(value);
  }

  checkUnique(category: string, identifier: string | undefined): void {
    // The first action has nothing to clash with, and is often the only one.
    if (!this.firstName) {
      this.firstName = { category, identifier };
      return;
    }
    this.identifiers ??= new Map([[this.firstName.category, new Set([this.firstName.identifier])]]);
    const known = this.identifiers.get(category) ?? new Set();
    if (known.size > 0 && (identifier === undefined || known.has(undefined))) {
      fail(`several actions have the category \`${category}\`, and one of them has no identifier`, {
        remedy: "give each an `identifier`, such as the name of its source file",
      });
    }
    if (known.has(identifier))
      fail(`two actions of the category \`${category}\` have the identifier \`${identifier}\``);
    this.identifiers.set(category, known.add(identifier));
  }

  finish(): void {
    this.facade.close();
    for (const declaration of this.declarations) {
      if (!declaration.bound) {
        throw new UserError(`the output \`${declaration.path}\` must be bound, but no action makes it`, {
          place: declaration.site?.place(),
          remedy: "pass it to an action; on a command line, write it with `.as_output()`",
        });
      }
      declaration.close();
    }
    for (const value of this.kept) freeze(value);
    for (const set of this.sets) freeze(set).updateTraits();
  }

  private failConflict(path: string, other: string): never {
    const origin = this.declarations.find((declaration) => declaration.path === other)?.origin;
    const message =
      path === other
        ? `the output \`${path}\` is declared twice`
        : `the outputs \`${path}\` and \`${other}\` conflict: one would be inside the other`;
    return fail(message, { context: origin === undefined ? undefined : [origin] });
  }
}

export class AnalysisActions extends StarlarkObject {
  constructor(private open: ActionRegistry | undefined) {
    super();
  }

  get type(): TypeInfo {
    return actionsType;
  }

  get registry(): ActionRegistry {
    return (
      this.open ??
      fail("this `ctx.actions` belongs to an analysis that has finished", {
        remedy: "the function of a dynamic action must use the `ctx` or `actions` that it is given",
      })
    );
  }

  close(): void {
    this.open = undefined;
  }

  override repr(): string {
    return "<ctx.actions>";
  }
}

/** The files beside this one declare its methods. */
export const actionsType: NativeType<AnalysisActions> = new NativeType({
  name: "AnalysisActions",
  doc: "`ctx.actions`: declares outputs, and the actions that make them. An action runs only when its output is needed.",
  matches: (value) => value instanceof AnalysisActions,
});
