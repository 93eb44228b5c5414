// What the client borrows from the daemon's code without running a daemon. It is the bundle `dist/offline.cjs`.

import type { ConfigOptions } from "./flags.ts";
import { distPath } from "./installation.ts";
import type { LogEvent } from "./log.ts";
import type { ConsoleSettings, PipedText, Progress } from "./messages.ts";

export interface LogPlayer {
  play(event: LogEvent): void;
  /** `time` is in milliseconds since 1970. */
  progress(time: number): Progress;
}

export interface Amount {
  readonly count: number;
  readonly bytes: number;
}

export type CacheUsage = Record<"blobs" | "action_results" | "compiled_starlark" | "git_cells", Amount>;

/** As `bk cache stats --json` prints it. */
export interface CacheStats extends CacheUsage {
  readonly directory: string;
  readonly bytes: number;
  readonly limit_bytes: number;
}

/** What an archive of the cache holds. */
export interface CacheTransfer {
  readonly entries: number;
  readonly blobs: number;
  readonly gitCells: number;
}

export interface ExportRequest extends Pick<ConfigOptions, "configArgs"> {
  readonly path: string;
  /** A duration, as it was written. */
  readonly since: string;
  readonly pipedText: PipedText;
}

/** Edited text has `\n` line ends. The file keeps its own, and its encoding. */
export interface EditedFile {
  /** Its path from the working directory. */
  readonly name: string;
  readonly text: string;
  differsFrom(edited: string): boolean;
  save(edited: string): void;
}

export interface Offline {
  /** Gives `write` the lines that the console shows for the events. */
  createPlayer(settings: ConsoleSettings, write: (text: string) => void): LogPlayer;
  /** The absolute directory of the cell that `alias` means at `cwd`. The empty alias is the cell that holds `cwd`. */
  cellDirectory(root: string, cwd: string, alias: string): Promise<string>;
  /** The keys of a section in one file of config, apart from the files that it includes. */
  sectionOfConfig(file: string, text: string, section: string): Map<string, string>;
  /** The absolute paths of the Starlark files at and below `paths`. Outside a project there is no `root`. */
  findStarlarkFiles(root: string | undefined, cwd: string, paths: readonly string[]): Promise<string[]>;
  openForEditing(cwd: string, path: string): EditedFile;
  /** Copes with read-only directories. */
  removePath(path: string): void;
  cacheDirectory(env: NodeJS.ProcessEnv): string;
  /** Outside a project there is no `root`, and the limit is that of the user's own config. */
  cacheStats(root: string | undefined, cwd: string, options: ConfigOptions, pipedText: PipedText): Promise<CacheStats>;
  exportCache(root: string | undefined, cwd: string, request: ExportRequest): Promise<CacheTransfer>;
  importCache(path: string): Promise<CacheTransfer>;
  emptyStore(env: NodeJS.ProcessEnv): void;
}

export function loadOffline(): Offline {
  return require(distPath("offline.cjs")).offline;
}
