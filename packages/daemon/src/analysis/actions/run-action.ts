// A declared command. It keeps its Starlark values, and works out its inputs and text when they are asked for.

import type { CallSite, Dict, StarlarkObject, Value } from "@bk/starlark";
import type { Command, DepFile, RunAction, RunOptions, Worker } from "../action.ts";
import { CommandLine, type RenderOptions } from "../args/command-line.ts";
import { rendering } from "../args/rendering.ts";
import { type Input, resolveInputs, Scan } from "../args/scan.ts";
import type { ActionInput, BuildArtifact } from "../artifact.ts";
import type { ArtifactRef } from "../artifacts/artifact-ref.ts";
import type { PathResolver } from "../layout.ts";
import type { ActionKey } from "../owner.ts";

/** The parts that few commands have. */
export interface RunExtras {
  readonly exe: Value;
  readonly env: Dict<string>;
  /** Inputs that are neither on the command line nor in `env`: those of workers. */
  readonly hidden: Value;
  readonly depFiles: Dict<string, StarlarkObject>;
  readonly metadataIgnoredTags: readonly StarlarkObject[];
  readonly errorHandler: Value;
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
  readonly tagged = new Map<StarlarkObject, { inputs: Set<Input>; outputs: ArtifactRef[] }>();
  /** An input that is inside two of the tags at once. */
  conflict: { input: Input; tags: StarlarkObject[] } | undefined = undefined;

  constructor(known: readonly StarlarkObject[]) {
    super();
    for (const tag of known) this.tagged.set(tag, { inputs: new Set(), outputs: [] });
  }

  override input(input: Input): void {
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

export class Run implements RunAction, RunParts {
  constructor(
    readonly category: string,
    readonly identifier: string | undefined,
    readonly outputs: readonly BuildArtifact[],
    readonly args: Value,
    readonly extras: RunExtras | undefined,
    readonly options: RunOptions,
    private readonly site: CallSite | undefined,
  ) {}

  get kind(): "run" {
    return "run";
  }

  get key(): ActionKey {
    return this.outputs[0].action;
  }

  inputs(): ActionInput[] {
    return scanCommand(new Scan(), this).actionInputs();
  }

  render(paths: PathResolver): { exe: string[]; args: string[]; env: Map<string, string> } {
    const { extras } = this;
    return rendering(paths, this.site, () => ({
      exe: extras ? new CommandLine(paths).add(extras.exe).args : [],
      args: new CommandLine(paths).add(this.args).args,
      env: extras ? renderEnv(extras.env, paths) : new Map(),
    }));
  }

  depFileInputs(): { untagged: ActionInput[]; depFiles: DepFile[] } {
    const names = this.extras?.depFiles.keys() ?? [];
    const scan = scanCommand(new TagScan(this.extras?.depFiles.values() ?? []), this);
    const depFiles = [...scan.tagged.values()].map(({ inputs, outputs }, at) => ({
      name: names[at],
      output: outputs[0].artifact,
      inputs: resolveInputs(inputs),
    }));
    return { untagged: scan.actionInputs(), depFiles };
  }

  metadataInputs(): ActionInput[] {
    return scanCommand(new TagScan(this.extras?.metadataIgnoredTags ?? []), this).actionInputs();
  }
}

/** Several arguments in one value are joined by spaces. */
export function renderEnv(env: Dict<string>, paths: PathResolver, options?: RenderOptions): Map<string, string> {
  return new Map(
    env.entries().map(([name, value]) => [name, new CommandLine(paths, options).add(value).args.join(" ")]),
  );
}

export class StarlarkWorker implements Worker {
  constructor(
    readonly exe: Value,
    readonly env: Dict<string>,
    readonly concurrency: number | undefined,
    readonly streaming: boolean,
    readonly idleSeconds: number,
  ) {}

  inputs(): ActionInput[] {
    return new Scan().add(this.exe).addAll(this.env.values()).actionInputs();
  }

  render(paths: PathResolver): Command {
    return rendering(paths, undefined, () => ({
      argv: new CommandLine(paths).add(this.exe).args,
      env: renderEnv(this.env, paths),
    }));
  }
}
