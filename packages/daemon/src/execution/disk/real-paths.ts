// Where paths lead on disk, remembered for one version of the files: many commands ask about the same headers.

import { realPathOf } from "../../files/disk.ts";
import { baseName, parentPath } from "../../project/paths.ts";

/** As the launcher names it, even if it does not exist. */
export function realDirectory(directory: string): string {
  const real = realPathOf(directory || "/")?.replace(/\/$/, "");
  return real ?? (directory && `${realDirectory(parentPath(directory))}/${baseName(directory)}`);
}

export class RealPaths {
  private readonly known = new Map<string, string>();

  of(path: string): string | undefined {
    const real = this.known.get(path) ?? realPathOf(path);
    if (real !== undefined) this.known.set(path, real);
    return real;
  }

  begin(): void {
    this.known.clear();
  }
}
