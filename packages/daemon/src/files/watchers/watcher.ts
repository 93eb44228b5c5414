// What the three ways of seeing changes have in common.

import { readFileSync, statfsSync } from "node:fs";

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
