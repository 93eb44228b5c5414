// What analysis hands to execution: descriptions of actions, as plain data that can be stored and compared.

import type { RegistryPackage } from "@bk/ecosystems/hooks.ts";
import type { downloadLocators, packageLocators } from "@bk/ecosystems/index.ts";
import type { CallSite } from "@bk/starlark";
import type { RenderOptions } from "./args/command-line.ts";
import type { ActionInput, Artifact, BuildArtifact } from "./artifact.ts";
import type { PathResolver } from "./layout.ts";
import type { ActionKey } from "./owner.ts";

export type Action =
  RunAction | WriteAction | CopyAction | DirectoryAction | DownloadAction | CasAction | DynamicAction;

export interface ActionBase {
  readonly key: ActionKey;
  /** With `identifier`, what users call the action: `cxx_compile main.cpp`, `write out.txt`. */
  readonly category: string;
  readonly identifier: string | undefined;
  readonly outputs: readonly BuildArtifact[];
  /** All that must be built first, without repeats. */
  readonly inputs: readonly ActionInput[];
}

/** An action as its rule left it, with Starlark values. Most are never needed, so they are lowered on demand. */
export interface UnloweredAction {
  readonly category: string;
  /** The call that declared it, if lowering or rendering can fail. */
  readonly site?: CallSite;
  lower(): Action;
}

export interface Command {
  readonly argv: string[];
  readonly env: Map<string, string>;
  /** Relative to the project's root, where all commands but some tests run. */
  readonly cwd?: string;
}

/** What a provider says to run: a program, a test or a worker. */
export interface DeclaredCommand {
  readonly inputs: readonly ActionInput[];
  render(paths: PathResolver, options?: RenderOptions): Command;
}

export interface RunAction extends ActionBase {
  readonly kind: "run";
  readonly options: RunOptions;
  /** `exe` is how to start the program without a worker, and `args` what follows it or goes to the worker. */
  render(paths: PathResolver): { exe: string[]; args: string[]; env: Map<string, string> };
  readonly depFiles: readonly DepFile[];
  /** An input may be both tagged for a dep file and untagged. */
  readonly untaggedInputs: readonly ActionInput[];
  /** Those that carry none of `incremental_metadata_ignore_tags`. */
  readonly metadataInputs: readonly ActionInput[];
}

export interface DepFile {
  readonly name: string;
  /** The output that lists which of `inputs` were used. */
  readonly output: Artifact;
  readonly inputs: readonly ActionInput[];
}

/** Actions that set none of these share one object. */
export interface RunOptions {
  readonly preference: "default" | "local_only" | "prefer_local" | "prefer_remote";
  readonly weight: number;
  /** A share of the job limit, which replaces `weight`. */
  readonly weightPercentage?: number;
  readonly alwaysPrintStderr: boolean;
  readonly noOutputsCleanup: boolean;
  readonly hasDepFiles: boolean;
  /** `path` is relative to the owner's output directory. */
  readonly metadata?: { readonly envVar: string; readonly path: string };
  readonly timeoutSeconds?: number;
  readonly worker?: Worker;
  /** Call `Plans.handleActionError` when the command fails, with the text of those `outputs` that it wrote. */
  readonly errorHandler?: { readonly outputs: readonly BuildArtifact[] };
  readonly allowCacheUpload?: boolean;
  readonly expectEligibleForDedupe?: boolean;
  readonly isCacheable: boolean;
  /** It downloads what its inputs pin, so it runs here, unobserved and outside the sandbox. */
  readonly fetches?: boolean;
  /** It gets a directory that stays between its runs in this checkout. */
  readonly keepsState?: boolean;
  /** The position of the output that names the inherited variables which it read. */
  readonly variablesOutput?: number;
  /** The position of the output that lists what it wrote among the sources. */
  readonly writtenSourcesOutput?: number;
  /** The position of the output that gets what it writes in its working copy. */
  readonly changesOutput?: number;
}

/** A `WorkerInfo`. */
export interface Worker {
  /** Equal workers that were declared in two places have two names, and so two processes. */
  readonly name: string;
  readonly concurrency: number | undefined;
  readonly streaming: boolean;
  readonly idleSeconds: number;
  /** The action's own `inputs` include those of this command. */
  readonly command: DeclaredCommand;
}

/** `write`, `write_json` and the files of `$(@macros)`. Its inputs are only those whose paths hold a content hash. */
export interface WriteAction extends ActionBase {
  readonly kind: "write";
  readonly isExecutable: boolean;
  readonly hasAbsolutePaths: boolean;
  /** The text of each output. */
  render(paths: PathResolver): string[];
}

export interface CopyAction extends ActionBase {
  readonly kind: "copy";
  readonly source: Artifact;
  readonly symlink: boolean;
  /** The source's command writes it in one step, so it can be copied while that command still runs. */
  readonly isEarly?: boolean;
  /** Replaces the executable bit of every copied file. */
  readonly executable: boolean | undefined;
}

export interface DirectoryEntry {
  /** Relative and normal. Only in a `copied_dir` can it be `""`, or inside another entry. */
  readonly path: string;
  readonly source: Artifact;
  readonly symlink: boolean;
}

/** `copied_dir`, `symlinked_dir` and `assembled_dir`. */
export interface DirectoryAction extends ActionBase {
  readonly kind: "directory";
  readonly entries: readonly DirectoryEntry[];
  /** It stays empty, and has no inputs, wherever commands are observed and see the whole checkout. */
  readonly unlessObserved?: boolean;
  /** Its entries are the layers of a working copy. */
  readonly workingCopy?: WorkingCopySettings;
  readonly executable: boolean | undefined;
}

export interface WorkingCopySettings {
  /** How many of the first layers the copies share by hard links. */
  readonly sharedLayers: number;
  // The rest are regular expressions.
  /** Matches the inherited variables that are in a command's key. */
  readonly variables?: string;
  /** Matches the paths that a command may write, but that are not its output. */
  readonly discards?: string;
  /** Matches the files whose content counts only if the command opens them. */
  readonly documents?: string;
  /** The first matches paths of files, and the second the places in their text that name a variable. */
  readonly mentions?: readonly (readonly [path: string, variable: string])[];
}

export interface DownloadAction extends ActionBase {
  readonly kind: "download";
  readonly url: string;
  /** Tried in turn when `url` fails. */
  readonly mirrors: readonly string[];
  /** If present, `url` is a path in them. */
  readonly repositories: Repositories | undefined;
  /** If present, `url` is what the lock file says, or empty. */
  readonly registryPackage: PackageDownload | undefined;
  /** The server may ask for a token, as container registries do. */
  readonly isOciRegistry: boolean;
  /** Lower-case hex. At least one is given, except for a registry's package. */
  readonly sha1: string | undefined;
  readonly sha256: string | undefined;
  readonly sha512: string | undefined;
  readonly sizeBytes: number | undefined;
  readonly isExecutable: boolean;
}

export interface Repositories {
  readonly ecosystem: keyof typeof downloadLocators;
  /** By id. If it is empty, those of the config apply. */
  readonly urls: ReadonlyMap<string, string>;
}

export interface PackageDownload extends RegistryPackage {
  readonly ecosystem: keyof typeof packageLocators;
}

export interface CasAction extends ActionBase {
  readonly kind: "cas";
  readonly hash: string;
  readonly sizeBytes: number;
  readonly shape: "file" | "tree" | "directory";
  readonly isExecutable: boolean;
}

/** Runs nothing itself: `Plans.resolveDynamic` gives the artifact that stands for each output, at the same path. */
export interface DynamicAction extends ActionBase {
  readonly kind: "dynamic";
}

/** What an action's `error_handler` made of a failure. The names are those of the build report. */
export interface ActionSubError {
  readonly category: string;
  readonly message?: string;
  readonly file?: string;
  readonly lnum?: number;
  readonly end_lnum?: number;
  readonly col?: number;
  readonly end_col?: number;
  readonly error_type?: string;
  readonly error_number?: number;
  readonly show_in_stderr: boolean;
  readonly subcategory?: string;
  readonly remediation?: string;
}
