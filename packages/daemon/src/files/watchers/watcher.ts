// The three ways of seeing changes: what they have in common, where they can be trusted, and which one is chosen.

import { readFileSync, statfsSync } from "node:fs";
import { didYouMean, UserError } from "@bk/diagnostics";
import { ChokidarWatcher } from "./chokidar.ts";
import { NotifyWatcher } from "./notify.ts";

/** Hears that an entry of a directory may have changed. Without a name, anything in or below it may have. */
export type EntryListener = (name: string | undefined) => void;

export interface DirectoryWatch {
  /** The kernel itself has watched the directory since `Watcher.watch` returned. */
  readonly isNative?: boolean;
  close(): void;
}

export interface Watcher {
  /** It can watch directories outside the project too. */
  readonly reachesOutside?: boolean;

  /**
   * Reports every later change to the entries of an existing directory, given by its absolute path.
   * Returns undefined if it cannot: the caller must then look at the entries before every command.
   */
  watch(directory: string, listener: EntryListener): DirectoryWatch | undefined;

  /** Waits until every write that has finished has been reported. False means that reports may have been lost. */
  sync(): Promise<boolean>;

  close(): void;
}

/** `fs_hash_crawler`: it watches nothing, so everything is looked at before every command. */
export const crawler: Watcher = {
  watch: () => undefined,
  sync: async () => true,
  close: () => undefined,
};

// When a watch on a directory outside the project can be trusted.

/** The kernel hears nothing of what others write to these: NFS, SMB (three kinds), FUSE, 9P, Ceph, Lustre and AFS. */
const SHARED_FILE_SYSTEMS = new Set([
  0x6969, 0x517b, 0xff534d42, 0xfe534d42, 0x65735546, 0x01021997, 0x00c36400, 0x0bd00bd0, 0x5346414f,
]);

export function isOnLocalDisk(directory: string): boolean {
  try {
    return !SHARED_FILE_SYSTEMS.has(statfsSync(directory).type);
  } catch {
    return false;
  }
}

/** Mounting changes what a path leads to, with no event. */
export function listMounts(): string {
  try {
    return readFileSync("/proc/self/mounts", "latin1");
  } catch {
    return "";
  }
}

// Which watcher `[buck2] file_watcher` means.

const NAMES = ["notify", "chokidar", "fs_hash_crawler"] as const;
const NAMES_FOR_THE_DEFAULT = ["watchman", "edenfs"];

export type WatcherName = (typeof NAMES)[number];

/**
 * Only Linux loses events in a way that bk can notice. FSEvents on macOS may drop some under load, and says so in a
 * flag that Node does not pass on.
 */
export function watcherName(setting: string | undefined, platform = process.platform): WatcherName {
  if (!setting || NAMES_FOR_THE_DEFAULT.includes(setting)) return platform === "linux" ? "notify" : "fs_hash_crawler";
  const name = NAMES.find((known) => known === setting);
  if (name) return name;
  throw new UserError(`\`[buck2] file_watcher\` is \`${setting}\`, which is not a file watcher`, {
    remedy: didYouMean(setting, [...NAMES, ...NAMES_FOR_THE_DEFAULT]) ?? `choose one of ${NAMES.join(", ")}`,
  });
}

export function createWatcher(
  name: WatcherName,
  root: string,
  cookieDirectory: string,
  skips: (path: string) => boolean,
): Watcher {
  if (name === "notify") return new NotifyWatcher(cookieDirectory);
  return name === "chokidar" ? new ChokidarWatcher(root, cookieDirectory, skips) : crawler;
}
