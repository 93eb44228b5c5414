// When a watch on a directory outside the project can be trusted.

import { readFileSync, statfsSync } from "node:fs";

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
