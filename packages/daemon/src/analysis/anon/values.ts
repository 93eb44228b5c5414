// `anon_target` and its relatives in `ctx.actions`, and the values that they return.

import { didYouMean } from "@bk/diagnostics";
import { Dict, fail, List, NativeType, p, StarlarkObject, type Type, type TypeInfo, t } from "@bk/starlark";
import { type RuleValue, ruleType } from "../../loading/globals/rule.ts";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import { type ActionRegistry, actionsType } from "../actions/registry.ts";
import { type ArtifactRef, checkRelativePath } from "../artifacts/artifact-ref.ts";
import type { Owner } from "../owner.ts";
import { promiseType, StarlarkPromise } from "./promise.ts";
import { PromiseArtifact, Promised, promiseArtifactType } from "./promise-artifact.ts";

export class AnonTarget extends StarlarkObject {
  readonly promise = new StarlarkPromise();
  /** Those that the rule has asked for. */
  private readonly asked = new Map<string, PromiseArtifact>();
  private artifacts: ReadonlyMap<string, ArtifactRef> | undefined = undefined;

  constructor(
    readonly owner: Owner,
    readonly artifactNames: readonly string[],
  ) {
    super();
  }

  get type(): TypeInfo {
    return anonTargetType;
  }

  artifact(name: string): PromiseArtifact {
    if (!this.artifactNames.includes(name)) {
      fail(`the rule has no \`${name}\` in its \`artifact_promise_mappings\``, {
        remedy: didYouMean(name, this.artifactNames),
      });
    }
    const artifact = this.asked.get(name) ?? new PromiseArtifact(new Promised(this.owner, name));
    artifact.promised.artifact = this.artifacts?.get(name);
    this.asked.set(name, artifact);
    return artifact;
  }

  /** Runs Starlark. */
  resolve(providers: ProviderCollection, artifacts: ReadonlyMap<string, ArtifactRef> | undefined): void {
    this.artifacts = artifacts;
    for (const name of this.asked.keys()) this.artifact(name);
    this.promise.resolve(providers);
  }

  checkAssertions(): void {
    for (const { promised } of this.asked.values()) promised.check();
  }
}

class AnonTargets extends StarlarkObject {
  readonly promise: StarlarkPromise;

  constructor(readonly targets: readonly AnonTarget[]) {
    super();
    this.promise = StarlarkPromise.all(targets.map(({ promise }) => promise));
  }

  get type(): TypeInfo {
    return anonTargetsType;
  }
}

export const anonTargetType: NativeType<AnonTarget> = new NativeType<AnonTarget>({
  name: "AnonTarget",
  doc: "A target that a rule asks for. All who ask with the same rule and attributes share its analysis and actions.",
})
  .property(
    { name: "promise", doc: "A promise of its `ProviderCollection`.", type: promiseType },
    (self) => self.promise,
  )
  .method(
    {
      name: "artifact",
      doc: "One of the rule's `artifact_promise_mappings`.",
      params: { name: p.either(t.string) },
      returns: promiseArtifactType,
    },
    (self, { name }) => self.artifact(name),
  )
  .method({ name: "artifacts", doc: "All of them, by name.", returns: t.dict(t.string, promiseArtifactType) }, (self) =>
    Dict.from(self.artifactNames.map((name) => [name, self.artifact(name)])),
  );

export const anonTargetsType: NativeType<AnonTargets> = new NativeType<AnonTargets>({
  name: "AnonTargets",
  doc: "Several anonymous targets.",
})
  .property(
    { name: "promise", doc: "A promise of the list of their providers.", type: promiseType },
    (self) => self.promise,
  )
  .property(
    { name: "anon_targets", doc: "Each of them.", type: t.list(anonTargetType) },
    (self) => new List([...self.targets]),
  );

function request(registry: ActionRegistry, { rule }: RuleValue, attrs: Dict<string>): AnonTarget {
  const owner = registry.settings.anonTable.intern(rule, attrs, registry.execution, registry.owner);
  const target = new AnonTarget(owner, [...(rule.artifactPromiseMappings?.keys() ?? [])]);
  registry.awaited.push(target);
  return target;
}

const attrsType = t.dict(t.string, t.any);
const promisedParam = p.either(promiseArtifactType as Type as Type<PromiseArtifact>);

actionsType
  .method(
    {
      name: "anon_target",
      doc: "Asks for an anonymous target. Its attributes are resolved values: dependencies and artifacts, not strings.",
      params: { rule: p.either(ruleType), attrs: p.either(attrsType) },
      returns: anonTargetType,
    },
    ({ registry }, { rule, attrs }) => request(registry, rule, attrs),
  )
  .method(
    {
      name: "anon_targets",
      doc: "Asks for several anonymous targets.",
      params: { rules: p.either(t.sequence(t.tupleOf(ruleType, attrsType))) },
      returns: anonTargetsType,
    },
    ({ registry }, { rules }) =>
      new AnonTargets(
        rules.items.map(({ items: [rule, attrs] }) => request(registry, rule as RuleValue, attrs as Dict<string>)),
      ),
  )
  .method(
    {
      name: "assert_short_path",
      doc: "States the `short_path` of a promise artifact, so that it can be read at once. It is checked later.",
      params: { artifact: promisedParam, short_path: p.either(t.string) },
      returns: promiseArtifactType,
    },
    (_, { artifact, short_path }) => {
      checkRelativePath(short_path, "`short_path`");
      const { promised } = artifact;
      const known = promised.artifact?.shortPath ?? promised.shortPath ?? short_path;
      if (known !== short_path) fail(`the \`short_path\` of ${promised} is \`${known}\`, not \`${short_path}\``);
      promised.shortPath = short_path;
      return artifact;
    },
  )
  .method(
    {
      name: "assert_has_content_based_path",
      doc: "States that a promise artifact has a content-based path. One that has must be passed through this.",
      params: { artifact: promisedParam },
      returns: promiseArtifactType,
    },
    (_, { artifact }) => {
      const { promised } = artifact;
      if (promised.artifact?.contentBased === false) fail(`${promised} does not have a content-based path`);
      promised.contentBased = true;
      return artifact;
    },
  );
