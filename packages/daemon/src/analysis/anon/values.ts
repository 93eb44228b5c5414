// What `anon_target` and `anon_targets` return.

import { didYouMean } from "@bk/diagnostics";
import { Dict, fail, List, NativeType, p, StarlarkObject, type TypeInfo, t } from "@bk/starlark";
import type { ProviderCollection } from "../../loading/providers/index.ts";
import type { ArtifactRef } from "../artifacts/artifact-ref.ts";
import type { AnonOwner } from "./key.ts";
import { promiseType, StarlarkPromise } from "./promise.ts";
import { PromiseArtifact, Promised, promiseArtifactType } from "./promise-artifact.ts";

export class AnonTarget extends StarlarkObject {
  readonly promise = new StarlarkPromise();
  /** Those that the rule has asked for. */
  private readonly asked = new Map<string, PromiseArtifact>();
  private artifacts: ReadonlyMap<string, ArtifactRef> | undefined = undefined;

  constructor(
    readonly owner: AnonOwner,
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

export class AnonTargets extends StarlarkObject {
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
