// A declared command. It keeps its Starlark values until its plain form is asked for.

import type { CallSite, Dict, StarlarkObject, Value } from "@bk/starlark";
import type { RunAction, RunOptions, UnloweredAction } from "../action.ts";
import { lowerAll, lowerArg } from "../args/argument.ts";
import { group } from "../args/plain.ts";
import { resolveInputs, Scan, type ScannedInput } from "../args/scan.ts";
import type { BuildArtifact } from "../artifact.ts";
import type { ArtifactRef } from "../artifacts/artifact-ref.ts";
import { type PlainEnv, PlannedCommand, PlannedRun, type RunDetails } from "./planned.ts";

/** The parts that few commands have. */
export interface RunExtras {
  readonly exe: Value;
  readonly env: Dict<string>;
  /** Inputs that are neither on the command line nor in `env`: those of workers. */
  readonly hidden: Value;
  readonly depFiles: Dict<string, StarlarkObject>;
  readonly metadataIgnoredTags: readonly StarlarkObject[];
  readonly errorHandler: Value;
  readonly worker: { lower(): RunOptions["worker"] } | undefined;
}

export interface RunParts {
  readonly args: Value;
  readonly extras: RunExtras | undefined;
}

export function scanCommand<S extends Scan>(scan: S, { args, extras }: RunParts): S {
  scan.add(args);
  if (extras) scan.add(extras.exe).addAll(extras.env.values()).add(extras.hidden);
  return scan;
}

/** Sorts artifacts by the tags among `known` that they carry. `inputs` gets those that carry none. */
export class TagScan extends Scan {
  readonly tagged = new Map<StarlarkObject, { inputs: Set<ScannedInput>; outputs: ArtifactRef[] }>();
  /** An input that is inside two of the tags at once. */
  conflict: { input: ScannedInput; tags: StarlarkObject[] } | undefined = undefined;

  constructor(known: readonly StarlarkObject[]) {
    super();
    for (const tag of known) this.tagged.set(tag, { inputs: new Set(), outputs: [] });
  }

  override input(input: ScannedInput): void {
    const tags = [...new Set(this.tags.map(({ tag }) => tag))].filter((tag) => this.tagged.has(tag));
    if (tags.length > 1) this.conflict ??= { input, tags };
    (this.tagged.get(tags[0]) ?? this).inputs.add(input);
  }

  override output(output: ArtifactRef): void {
    super.output(output);
    for (const { tag, inputsOnly } of this.tags) {
      const outputs = inputsOnly ? undefined : this.tagged.get(tag)?.outputs;
      if (outputs && !outputs.some((other) => other.isSamePlace(output))) outputs.push(output);
    }
  }
}

export class Run implements UnloweredAction, RunParts {
  constructor(
    readonly category: string,
    readonly identifier: string | undefined,
    readonly outputs: readonly BuildArtifact[],
    readonly args: Value,
    readonly extras: RunExtras | undefined,
    private readonly options: RunOptions,
    readonly site: CallSite | undefined,
  ) {}

  lower(): RunAction {
    const { category, identifier, outputs, extras } = this;
    const inputs = scanCommand(new Scan(), this).actionInputs();
    const options = extras?.worker ? { ...this.options, worker: extras.worker.lower() } : this.options;
    const details = extras && this.lowerDetails(extras);
    return new PlannedRun(category, identifier, outputs, inputs, options, lowerArg(this.args), details);
  }

  private lowerDetails({ exe, env, depFiles, metadataIgnoredTags }: RunExtras): RunDetails {
    const scanFor = (tags: readonly StarlarkObject[]): TagScan | undefined =>
      tags.length === 0 ? undefined : scanCommand(new TagScan(tags), this);
    const byDepFile = scanFor(depFiles.values());
    return {
      exe: lowerArg(exe),
      env: lowerEnv(env),
      depFiles: [...(byDepFile?.tagged.values() ?? [])].map(({ inputs, outputs }, at) => ({
        name: depFiles.keys()[at],
        output: outputs[0].artifact,
        inputs: resolveInputs(inputs),
      })),
      untaggedInputs: byDepFile?.actionInputs(),
      metadataInputs: scanFor(metadataIgnoredTags)?.actionInputs(),
    };
  }
}

export function lowerCommand(args: readonly Value[], env: Dict<string>): PlannedCommand {
  const inputs = new Scan().addAll(args).addAll(env.values()).actionInputs();
  return new PlannedCommand(inputs, group(lowerAll(args, 0)), lowerEnv(env));
}

function lowerEnv(env: Dict<string>): PlainEnv {
  return env.entries().map(([name, value]) => [name, lowerArg(value)]);
}
