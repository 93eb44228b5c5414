// The interface by which an ecosystem derives targets from its manifests, and the services that bk provides to it.
//
// A *workspace* is a directory that `[import]` in .buckconfig names, such as the root of a Cargo workspace. Paths start
// from the project's root, with "" for the root itself, unless they are absolute.

import type { Diagnostic, Place } from "@bk/diagnostics";

/** Kept small, since every daemon loads it. `load` imports the rest on demand. */
export interface Ecosystem {
  /** Its key in `[import]`. */
  readonly name: string;
  /** The name to show in messages. */
  readonly title: string;
  /** The files by which a workspace is known, the usual one first. */
  readonly manifests: readonly string[];
  /** The keys that it reads in the section of .buckconfig that has its name. */
  readonly settings: readonly string[];
  /** What its own tools write, which bk then ignores: patterns as in `[project] ignore`, from the workspace. */
  readonly ignored: readonly string[];
  /** The name of an empty file that keeps its tools from searching a directory. bk puts one among its outputs. */
  readonly fence?: string;
  /** The file of the prelude that exports the rules or macros of its targets. */
  readonly rules: string;
  /**
   * Picks which of `files`, in the directory `path` below the workspace, serves as a build file, if any. It is called
   * synchronously for every directory, so a package may turn out to have no targets.
   */
  buildFile(files: readonly string[], path: string): string | undefined;
  load(): Promise<Importer>;
}

/** A mistake in the user's files is a `UserError` with a place. `Survey` is plain data, compared by deep equality. */
export interface Importer<Survey = unknown> {
  /** For `bk import`, which needs no daemon and runs no tool. */
  find(repository: RepositoryFiles): FoundWorkspaces;
  /** Collects workspace-wide facts. If a change leaves them equal, no package is derived again (early cut-off). */
  survey(workspace: WorkspaceInputs): Promise<Survey>;
  /** The targets of one package. */
  derive(directory: string, survey: Survey, workspace: WorkspaceInputs): DerivedTarget[] | Promise<DerivedTarget[]>;
}

export interface RepositoryFiles {
  /** The files with this name, least deep first, except those that git ignores and those in hidden directories. */
  filesNamed(name: string): string[];
  text(path: string): string | undefined;
  hasProgram(name: string): boolean;
}

export interface FoundWorkspaces {
  /** `summary` ends a line about it, such as "a workspace of 11 packages". */
  readonly workspaces: readonly { readonly directory: string; readonly summary: string }[];
  /** What bk leaves out or cannot do. */
  readonly limits: readonly Diagnostic[];
  /** What has to be put right before anything builds, such as a missing lock file. */
  readonly errors: readonly Diagnostic[];
}

export type AttributeValue =
  string | number | boolean | null | readonly AttributeValue[] | { readonly [key: string]: AttributeValue | undefined };

export interface DerivedTarget {
  /** A name that `Ecosystem.rules` exports. */
  readonly rule: string;
  readonly name: string;
  /** As in a build file, but public by default. Sources are unchecked, so may be in a subpackage or in `../`. */
  readonly attributes: Readonly<Record<string, AttributeValue | undefined>>;
  /** It is only a shorthand, and gives way to a build file's or another ecosystem's target of that name. */
  readonly isOptional?: boolean;
  /** What errors about the target point at. */
  readonly place: Place;
}

export interface ListedEntry {
  readonly name: string;
  readonly kind: "file" | "directory" | "symlink";
}

/** Reads that are tracked as dependencies. An importer must read in no other way, or its results go stale. */
export interface Inputs {
  text(path: string): string | undefined;
  /** Does not depend on the file's content. */
  isFile(path: string): boolean;
  /** Sorted, without `.git` and what bk ignores. Nothing if it is no directory. */
  list(directory: string): readonly ListedEntry[] | undefined;
  /** The files of this relative path in the directories above the project, nearest first. */
  textsAbove(name: string): readonly { readonly path: string; readonly text: string }[];
  /** From the root's .buckconfig. */
  setting(section: string, key: string): string | undefined;
  /** A variable of the client's environment. */
  variable(name: string): string | undefined;
  /** The client's variables whose names match a regular expression. */
  variables(pattern: string): Readonly<Record<string, string>>;
  /** A fingerprint of the program that `name` starts in the workspace. Undefined if it is not on `PATH`. */
  program(name: string): string | undefined;
}

export interface WorkspaceInputs extends Inputs {
  readonly directory: string;
  /**
   * Caches the result of `ask` across daemons and checkouts, keyed by `question` and everything read through `tools`.
   * So `ask` must read through `tools` whatever affects a tool's output, and capture nothing that is not in `question`.
   * The result must survive JSON and hold no path of this checkout. A result that contains the value of a secret
   * variable is not stored; bk detects no other secrets.
   */
  remember<Answer>(question: string, ask: (tools: ToolRunner) => Promise<Answer>): Promise<Answer>;
  /** The warning is replayed when the result comes from the cache. */
  warn(diagnostic: Diagnostic): void;
}

export interface ToolRunner extends Inputs {
  /** The project's absolute path, for making sense of a tool's output. */
  readonly root: string;
  /** Runs a program in the workspace, with the client's environment and `env`. It counts as a read of `program`. */
  run(argv: readonly string[], env?: Readonly<Record<string, string>>): Promise<ToolResult>;
}

export interface ToolResult {
  readonly succeeded: boolean;
  readonly stdout: string;
  readonly stderr: string;
}
