// Whether a path still leads to the file that it once did.

import { statSync } from "node:fs";

export interface FileIdentity {
  readonly dev: number;
  readonly ino: number;
}

export function isSameFile(path: string, identity: FileIdentity | undefined): boolean {
  try {
    const { dev, ino } = statSync(path);
    return dev === identity?.dev && ino === identity.ino;
  } catch {
    return false;
  }
}
