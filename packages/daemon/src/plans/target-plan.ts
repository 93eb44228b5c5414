// What commands need of a target's providers, as plain data. Providers hold closures, so they are never stored.

import { type Diagnostic, UserError } from "@bk/diagnostics";
import { Dict } from "@bk/starlark";
import type { DeclaredCommand } from "../analysis/action.ts";
import { lowerCommand } from "../analysis/actions/run-action.ts";
import type { Analysis, TargetAnalysis } from "../analysis/analysis.ts";
import { runInfo } from "../analysis/args/argument.ts";
import type { ActionInput, Artifact } from "../analysis/artifact.ts";
import { outputsOf, type TargetOutputs, testInputsOf } from "../analysis/outputs.ts";
import { portableCopyInfo } from "../analysis/providers/standard.ts";
import { localResourceInfo } from "../analysis/providers/testing.ts";
import { validationInfo, validationSpecType } from "../analysis/providers/validation.ts";
import { type LocalResource, localResourceOf, type Test, testOf } from "../analysis/tests.ts";
import type { ConfiguredLabel, ConfiguredProvidersLabel } from "../configuration/labels.ts";
import type { ExecutorConfig } from "../configuration/platforms/execution-platform.ts";

/** What the owner of an action decides for it. */
export interface OwnerPlan {
  /** The rule's name, without its file. */
  readonly rule: string;
  /** Absent if no execution platform suits. */
  readonly executor: ExecutorConfig | undefined;
}

/** A mistake in one provider fails only the commands that use that provider. */
export type Fallible<T> = T | { readonly failure: Diagnostic };

/** See `PortableCopyInfo`. */
interface PortableCopy {
  readonly output: Artifact;
  readonly replaces: string | null;
  readonly onlyAddsResources: boolean;
}

export interface TargetPlan extends OwnerPlan, TargetOutputs {
  /** What `--out` copies, if that is not the default output. */
  readonly portableCopy: PortableCopy | undefined;
  readonly run: Fallible<DeclaredCommand | undefined>;
  readonly testInputs: Fallible<readonly ActionInput[] | undefined>;
  readonly test: Fallible<Test | undefined>;
  readonly resource: Fallible<LocalResource | undefined>;
  /** Whether it or any dependency has a `ValidationInfo`. */
  readonly hasValidations: boolean;
}

export interface ValidationPlan {
  readonly own: readonly { readonly name: string; readonly optional: boolean; readonly result: Artifact }[];
  readonly deps: readonly ConfiguredLabel[];
}

export function planOwner({ rule, execution }: Analysis): OwnerPlan {
  return { rule, executor: execution.platform?.executor };
}

export function planTarget(label: ConfiguredProvidersLabel, analysis: TargetAnalysis): TargetPlan {
  const providers = analysis.providers.subTarget(label.unconfigured.subTargets, label.target);
  const { defaultOutputs, otherOutputs } = outputsOf(providers);
  const { rule, executor } = planOwner(analysis);
  const run = providers.get(runInfo);
  const portable = providers.get(portableCopyInfo);
  const test = attempt(() => testOf(label, providers));
  return {
    rule,
    executor,
    defaultOutputs,
    otherOutputs,
    portableCopy: portable && {
      output: portable.field("output").artifact,
      replaces: portable.field("replaces"),
      onlyAddsResources: portable.field("only_adds_resources"),
    },
    run: run && attempt(() => lowerCommand([run], Dict.empty)),
    // A test that bk cannot run can still be built.
    testInputs: test && (unlessFailed(test)?.command.inputs ?? attempt(() => testInputsOf(providers))),
    test,
    resource: providers.get(localResourceInfo) && attempt(() => localResourceOf(providers)),
    hasValidations: analysis.validatedDeps !== undefined,
  };
}

export function planValidations({ providers, validatedDeps = [] }: TargetAnalysis): ValidationPlan {
  const specs = providers.get(validationInfo)?.field("validations").items ?? [];
  const own = specs
    .map((spec) => validationSpecType.check(spec, "each of `validations`"))
    .map(({ name, optional, result }) => ({ name, optional, result: result.artifact }));
  return { own, deps: validatedDeps };
}

/** All that any command may ask to be built for the target. */
export function inputsOfTarget({ defaultOutputs, otherOutputs, run, testInputs, resource }: TargetPlan): ActionInput[] {
  const commands = [unlessFailed(run), unlessFailed(resource)?.command];
  return [
    defaultOutputs,
    otherOutputs,
    unlessFailed(testInputs) ?? [],
    ...commands.map((each) => each?.inputs ?? []),
  ].flat();
}

export function unwrap<T>(value: Fallible<T>): T {
  if (isFailure(value)) throw new UserError(value.failure.message, value.failure);
  return value;
}

function unlessFailed<T>(value: Fallible<T>): T | undefined {
  return isFailure(value) ? undefined : value;
}

function isFailure<T>(value: Fallible<T>): value is { readonly failure: Diagnostic } {
  return typeof value === "object" && value !== null && "failure" in value;
}

function attempt<T>(lower: () => T): Fallible<T> {
  try {
    return lower();
  } catch (error) {
    if (error instanceof UserError) return { failure: error.diagnostic };
    throw error;
  }
}
