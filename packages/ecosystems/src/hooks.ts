// What an ecosystem can add to the client and the daemon, and what each of them lends it for that.

import type { Diagnostic } from "@bk/diagnostics";
import type { DownloadSource } from "@bk/network/download-source.ts";
import type { ProcessEnv } from "@bk/network/proxies.ts";
import type { CommandDeclaration, Flags, GlobalOptions, OptionsOf } from "@bk/protocol";

/** Declares a command that runs in the client. `run` gives an exit code, or nothing for success. */
export type DefineCommand<Command> = <F extends Flags>(
  declaration: CommandDeclaration<F>,
  // biome-ignore lint/suspicious/noConfusingVoidType: most commands have nothing to return
  run: (options: OptionsOf<CommandDeclaration<F>> & GlobalOptions) => Promise<number | void>,
) => Command;

/** What such a command gets of the client. */
export interface CommandHost {
  workingDirectory(): string;
  isInProject(): boolean;
  /** Throws outside a project. */
  projectRoot(): string;
  /** Ask for the project's root first, since a relative BK_CACHE_DIR starts there. */
  cacheDirectory(): string;
  /** To stdout. */
  printLine(line: string): void;
  /** To stderr. */
  printNote(line: string): void;
  /** Shows an error, and goes on. */
  report(diagnostic: Diagnostic): void;
  warn(diagnostic: Diagnostic): void;
}

/** The keys of `.buckconfig` that an ecosystem reads. */
export interface ConfigKeys {
  /** Sections in which the user chooses the keys. */
  readonly wholeSections: readonly string[];
  readonly bySection: Readonly<Record<string, readonly string[]>>;
}

/** What a download gets of the daemon. */
export interface DownloadContext {
  readonly root: string;
  /** The same object for all downloads of one command. */
  readonly command: object;
  /** The client's. */
  readonly env: ProcessEnv;
  /** From the root config, as is `section`. The action depends on what it reads there. */
  setting(section: string, key: string): string | undefined;
  section(name: string): ReadonlyMap<string, { readonly value: string }>;
  /** Nothing if it is absent. The file does not become an input. */
  readFile(path: string): Buffer | undefined;
}

/**
 * Finds a file that a rule names by its path in some repositories, whose URLs are given by id. This runs even if the
 * file is in the cache, so that a mistake in the config shows on every machine. The function that it returns runs only
 * if it is not, and lists the places to try in turn. A string among them says why one cannot be used.
 */
export type LocateDownload = (
  path: string,
  repositories: ReadonlyMap<string, string>,
  context: DownloadContext,
) => () => Promise<Iterable<DownloadSource | string>>;

/** What a lock file pins. */
export interface RegistryPackage {
  readonly name: string;
  readonly version: string;
  /** Whose settings apply, from the project's root. */
  readonly directory: string;
  /** Replaces the one of the settings. */
  readonly registry: string | undefined;
}

export interface PackageDownloads {
  /** In the order to try them. */
  readonly archives: readonly DownloadSource[];
  /** Whether they are those of a registry, in which a version never changes. */
  readonly isRelease: boolean;
  /** The package's pages, which say where a registry with a layout of its own keeps the archive. */
  readonly pages: readonly DownloadSource[];
  inPage(page: DownloadSource, text: string): DownloadSource;
}

/** Finds a package's archive by the settings of its own manager. `url` is the lock file's, or empty. */
export type LocatePackage = (
  wanted: RegistryPackage,
  url: string,
  context: DownloadContext,
) => Promise<PackageDownloads>;

/** A Java library that the project builds itself, and that IDEs should show as a jar. */
export interface InternalLibrary {
  /** The names of outputs of rules in the library's package. */
  readonly jar: string;
  readonly src: string;
  /** Targets, as `//package:name`, whose annotation processors generate more of its sources. */
  readonly generatedSourcePath: readonly string[];
}

/** By target, as `//package:name` in the root cell. `readText` takes a path from the project's root. */
export type FindInternalLibraries = (readText: (path: string) => string | undefined) => Map<string, InternalLibrary>;
