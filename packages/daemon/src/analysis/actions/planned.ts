// The actions and commands that have text to render. Their fields are plain data, which a plan can store and compare.

import { fail } from "@bk/starlark";
import type { Command, DeclaredCommand, DepFile, RunAction, RunOptions, WriteAction } from "../action.ts";
import { CommandLine, type RenderOptions, withPlaceholder } from "../args/command-line.ts";
import { renderJson } from "../args/json-text.ts";
import type { Arg, PlainJson } from "../args/plain.ts";
import { rendering } from "../args/walk.ts";
import type { ActionInput, BuildArtifact } from "../artifact.ts";
import { DEP_FILES_PLACEHOLDER, type PathResolver } from "../layout.ts";
import type { ActionKey } from "../owner.ts";

export type PlainEnv = readonly (readonly [name: string, value: Arg])[];

export class PlannedCommand implements DeclaredCommand {
  constructor(
    readonly inputs: readonly ActionInput[],
    private readonly args: Arg,
    private readonly env: PlainEnv,
  ) {}

  render(paths: PathResolver, options?: RenderOptions): Command {
    return rendering(paths, () => ({
      argv: new CommandLine(paths, options).add(this.args).args,
      env: renderEnv(this.env, paths, options),
    }));
  }
}

/** What only commands with an `exe`, variables or tags have. */
export interface RunDetails {
  readonly exe: Arg;
  readonly env: PlainEnv;
  readonly depFiles: readonly DepFile[];
  /** These two are absent if they would be all the inputs. */
  readonly untaggedInputs: readonly ActionInput[] | undefined;
  readonly metadataInputs: readonly ActionInput[] | undefined;
}

export class PlannedRun implements RunAction {
  constructor(
    readonly category: string,
    readonly identifier: string | undefined,
    readonly outputs: readonly BuildArtifact[],
    readonly inputs: readonly ActionInput[],
    readonly options: RunOptions,
    private readonly args: Arg,
    private readonly details: RunDetails | undefined,
  ) {}

  get kind(): "run" {
    return "run";
  }

  get key(): ActionKey {
    return this.outputs[0].action;
  }

  get depFiles(): readonly DepFile[] {
    return this.details?.depFiles ?? [];
  }

  get untaggedInputs(): readonly ActionInput[] {
    return this.details?.untaggedInputs ?? this.inputs;
  }

  get metadataInputs(): readonly ActionInput[] {
    return this.details?.metadataInputs ?? this.inputs;
  }

  render(paths: PathResolver): { exe: string[]; args: string[]; env: Map<string, string> } {
    const { details } = this;
    return rendering(paths, () => ({
      exe: details ? new CommandLine(paths).add(details.exe).args : [],
      args: new CommandLine(paths).add(this.args).args,
      env: details ? renderEnv(details.env, paths) : new Map(),
    }));
  }
}

/** Several arguments in one value are joined by spaces. */
function renderEnv(env: PlainEnv, paths: PathResolver, options?: RenderOptions): Map<string, string> {
  return new Map(env.map(([name, value]) => [name, new CommandLine(paths, options).add(value).args.join(" ")]));
}

export type WriteCategory = "write" | "write_json" | "write_macros_to_file";

export interface WriteStyle {
  readonly absolute: boolean;
  readonly placeholders: boolean;
  readonly isExecutable: boolean;
  readonly pretty: boolean;
  /** The file of each `$(@macro)`, in order. */
  readonly macroFiles?: readonly BuildArtifact[];
}

export class PlannedWrite implements WriteAction {
  constructor(
    readonly category: WriteCategory,
    readonly outputs: readonly BuildArtifact[],
    readonly inputs: readonly ActionInput[],
    /** JSON only for `write_json`. */
    private readonly content: Arg | PlainJson,
    private readonly style: WriteStyle,
  ) {}

  get kind(): "write" {
    return "write";
  }

  get key(): ActionKey {
    return this.outputs[0].action;
  }

  get identifier(): string {
    return this.outputs[0].path;
  }

  get isExecutable(): boolean {
    return this.style.isExecutable;
  }

  get hasAbsolutePaths(): boolean {
    return this.style.absolute;
  }

  render(paths: PathResolver): string[] {
    return rendering(paths, () => this.texts(paths));
  }

  private texts(resolver: PathResolver): string[] {
    const { content, style } = this;
    const paths = style.placeholders ? withPlaceholder(resolver, DEP_FILES_PLACEHOLDER) : resolver;
    if (this.category === "write_json") return [renderJson(content as PlainJson, paths, style)];
    if (this.category === "write_macros_to_file") return this.renderMacros(paths);
    const files = [...(style.macroFiles ?? [])];
    const macroFile = (): BuildArtifact => files.shift() ?? failLateMacro();
    return [new CommandLine(paths, { absolute: style.absolute, macroFile }).add(content as Arg).args.join("\n")];
  }

  /** Renders the whole content, since the `relative_to` around a macro applies to its file too. */
  private renderMacros(resolver: PathResolver): string[] {
    const texts: string[] = [];
    const contentHash = (artifact: BuildArtifact): string =>
      artifact.action === this.key ? DEP_FILES_PLACEHOLDER : resolver.contentHash(artifact);
    const macroFile = (text: () => string): BuildArtifact => this.outputs[texts.push(text()) - 1] ?? failLateMacro();
    const { outDir, root, cells } = resolver;
    new CommandLine({ outDir, root, cells, contentHash }, { macroFile }).add(this.content as Arg);
    return texts;
  }
}

function failLateMacro(): never {
  return fail(
    "a `$(@…)` macro cannot be inside a transitive set, or be added to a `cmd_args` after `write` has seen it",
  );
}
