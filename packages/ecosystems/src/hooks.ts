// The hooks by which an ecosystem extends the client and the daemon, and the services that they provide to it.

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

/** The client's services for such a command. */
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

/** The daemon's services for a download. */
export interface DownloadContext {
  readonly root: string;
  /** The same object for all downloads of one command. */
  readonly command: object;
  /** The client's environment. */
  readonly env: ProcessEnv;
  /** `setting` and `section` read the root config, and make the action depend on the value. */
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
  /** The directory whose package manager settings apply, relative to the project's root. */
  readonly directory: string;
  /** Overrides the registry in the package manager's settings. */
  readonly registry: string | undefined;
}

export interface PackageDownloads {
  /** In the order to try them. */
  readonly archives: readonly DownloadSource[];
  /** Whether the archives come from a registry, where a version never changes. */
  readonly isRelease: boolean;
  /** The package's metadata pages, which give the archive's URL on a registry with an unusual layout. */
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
