// What a target's providers ask a command to build, free of Starlark.

import { Dict, type Value } from "@bk/starlark";
import type { ProviderCollection } from "../loading/providers/index.ts";
import { resolveInputs, Scan } from "./args/scan.ts";
import type { ActionInput, Artifact } from "./artifact.ts";
import { artifactType, type InputArtifact } from "./artifacts/artifact-ref.ts";
import { templatePlaceholderInfo } from "./providers/standard.ts";
import { externalRunnerTestInfo, internalRunnerTestInfo } from "./providers/testing.ts";

export interface TargetOutputs {
  readonly defaultOutputs: readonly Artifact[];
  /** `other_outputs`, and what is associated with the default outputs. */
  readonly otherOutputs: readonly ActionInput[];
}

export function outputsOf(providers: ProviderCollection): TargetOutputs {
  const info = providers.defaultInfo;
  const defaults = info.field("default_outputs").items.map(checkDefaultOutput);
  const others = info.field("other_outputs");
  const hasOthers = others.items.length > 0 || defaults.some(hasAssociated);
  return {
    defaultOutputs: defaults.map(artifactOf),
    otherOutputs: hasOthers ? otherOutputsOf(defaults, others) : [],
  };
}

/** The rule may have added to the list after `DefaultInfo` checked it. */
const checkDefaultOutput = (output: Value): InputArtifact => artifactType.check(output, "each of `default_outputs`");
const hasAssociated = ({ associated }: InputArtifact): boolean => associated.length > 0;
const artifactOf = ({ artifact }: InputArtifact): Artifact => artifact;

function otherOutputsOf(defaults: readonly InputArtifact[], others: Value): ActionInput[] {
  return resolveInputs([...defaults.flatMap(({ associated }) => associated), ...new Scan().add(others).inputs]);
}

/** Nothing if it is no test. */
export function testInputsOf(providers: ProviderCollection): ActionInput[] | undefined {
  const args = testArguments(providers);
  return args && new Scan().addAll(args).actionInputs();
}

function testArguments(providers: ProviderCollection): Value[] | undefined {
  const external = providers.get(externalRunnerTestInfo);
  if (external) return [external.field("command"), ...(external.field("env")?.values() ?? [])];
  const internal = providers.get(internalRunnerTestInfo);
  return (
    internal && [
      internal.field("command"),
      internal.field("listing_command"),
      ...(internal.field("env")?.values() ?? []),
    ]
  );
}

/** What one of the `keyed_variables` of the target's `TemplatePlaceholderInfo` refers to. */
export function placeholderInputs(providers: ProviderCollection, name: string): ActionInput[] {
  const value = providers.get(templatePlaceholderInfo)?.field("keyed_variables").get(name);
  return new Scan().addAll(value instanceof Dict ? value.values() : [value ?? null]).actionInputs();
}
