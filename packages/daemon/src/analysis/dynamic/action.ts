// Dynamic actions: rule code that runs during the build, once it can read the files that it asked for.

import {
  call,
  callSuspending,
  Dict,
  fail,
  identityHash,
  List,
  NativeType,
  p,
  StarlarkObject,
  type Steps,
  type TypeInfo,
  t,
  type Value,
} from "@bk/starlark";
import { type ProviderCollection, providerCollectionType } from "../../loading/providers/index.ts";
import type { DynamicAction, UnloweredAction } from "../action.ts";
import { type ActionRegistry, actionsType, type RuleInputs } from "../actions/registry.ts";
import type { Artifact, BuildArtifact } from "../artifact.ts";
import {
  type ArtifactRef,
  artifactType,
  type InputArtifact,
  OutputRef,
  outputArtifactType,
  toOutput,
} from "../artifacts/artifact-ref.ts";
import type { ArtifactContents } from "../artifacts/contents.ts";
import type { ActionKey } from "../owner.ts";
import { AnalysisContext } from "../rules/context.ts";

/** What the function of a dynamic action is given. */
export interface DynamicScope {
  readonly registry: ActionRegistry;
  /** A stand-in for one of the action's outputs, which the function must bind. */
  unbound(output: ArtifactRef): ArtifactRef;
  contents(input: InputArtifact): ArtifactContents;
  providers(value: DynamicValue): ProviderCollection;
}

export interface DynamicBody {
  readonly reads: readonly InputArtifact[];
  readonly values: readonly DynamicValue[];
  readonly inputs: RuleInputs;
  /** Gives a list of providers. */
  run(scope: DynamicScope): Value;
  /** Replaces `run` in an action of a script. `context` is its `bxl.Context`. */
  runInScript?(scope: DynamicScope, context: Value): Steps;
}

export class Dynamic implements UnloweredAction {
  readonly category = "dynamic_output";

  constructor(
    readonly key: ActionKey,
    readonly outputs: readonly BuildArtifact[],
    readonly body: DynamicBody,
  ) {}

  lower(): DynamicAction {
    const { key, category, outputs } = this;
    const identifier = outputs.at(0)?.path;
    return { kind: "dynamic", key, category, identifier, outputs, inputs: this.inputs() };
  }

  inputs(): Artifact[] {
    return [...new Set(this.body.reads.map(({ artifact }) => artifact))];
  }
}

export function addDynamic(
  registry: ActionRegistry,
  outputs: readonly ArtifactRef[],
  body: DynamicBody,
  held: Value,
): DynamicValue {
  for (const input of body.reads) input.toInput();
  const key = registry.nextKey;
  registry.add(new Dynamic(key, registry.bindAll(outputs), body), held);
  return new DynamicValue(key);
}

export class DynamicValue extends StarlarkObject {
  constructor(readonly key: ActionKey) {
    super();
  }

  get type(): TypeInfo {
    return dynamicValueType;
  }

  override equals(other: StarlarkObject): boolean {
    return other instanceof DynamicValue && other.key === this.key;
  }

  override hash(): number {
    return identityHash(this.key);
  }

  override repr(): string {
    return `DynamicValue<${this.key}>`;
  }
}

export class ResolvedDynamicValue extends StarlarkObject {
  constructor(readonly providers: ProviderCollection) {
    super();
  }

  get type(): TypeInfo {
    return resolvedDynamicValueType;
  }
}

export const dynamicValueType = new NativeType<DynamicValue>({
  name: "DynamicValue",
  doc: "The providers that a dynamic action will return. Another reads them through `dynattrs.dynamic_value()`.",
});

export const resolvedDynamicValueType: NativeType<ResolvedDynamicValue> = new NativeType<ResolvedDynamicValue>({
  name: "ResolvedDynamicValue",
  doc: "What a `DynamicValue` becomes in the function that reads it.",
}).property(
  { name: "providers", doc: "What its action returned.", type: providerCollectionType },
  (self) => self.providers,
);

actionsType.method(
  {
    name: "dynamic_output",
    doc:
      "Puts off declaring actions until files have been built. When one of `outputs` is needed, bk builds `dynamic` " +
      "and calls `f(ctx, artifacts, outputs)`. `artifacts[file]` is an `ArtifactValue`, and `f` must bind each " +
      "`outputs[output]` with the `ctx` that it is given.",
    params: {
      dynamic: p.either(t.sequence(artifactType)),
      inputs: p.either(t.any).optional().doc("Has no effect: the function may use any artifact."),
      outputs: p.either(t.sequence(t.union(outputArtifactType, artifactType))),
      f: p.either(t.callable),
    },
  },
  ({ registry }, { dynamic, outputs, f }) => {
    if (outputs.items.length === 0) fail("the `outputs` of `dynamic_output` cannot be empty");
    const made = outputs.items.map((output) => (output instanceof OutputRef ? output : toOutput(output)).input);
    addDynamic(registry, made, callbackBody(f, [...dynamic.items], made, registry.inputs), f);
    registry.keep(new AnalysisContext(registry.owner, registry.inputs, registry.facade));
  },
);

function callbackBody(f: Value, reads: InputArtifact[], outputs: ArtifactRef[], inputs: RuleInputs): DynamicBody {
  // A rule may look a file up with or without the artifacts that are associated with it.
  const forms = (file: InputArtifact): InputArtifact[] =>
    file.associated.length > 0 ? [file, file.known("read").withAssociated([])] : [file];
  const argumentsFor = (scope: DynamicScope, context: Value): Value[] => [
    context,
    Dict.from(reads.flatMap(forms).map((file) => [file, scope.contents(file)])),
    Dict.from(outputs.map((output) => [output, scope.unbound(output)])),
  ];
  return {
    reads,
    values: [],
    inputs,
    run(scope) {
      const { owner, facade } = scope.registry;
      call(f, argumentsFor(scope, new AnalysisContext(owner, inputs, facade)));
      return List.empty;
    },
    *runInScript(scope, context) {
      yield* callSuspending(f, argumentsFor(scope, context));
      return List.empty;
    },
  };
}
