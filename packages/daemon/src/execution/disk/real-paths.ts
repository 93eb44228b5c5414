// Where paths lead on disk, remembered for one version of the files: many commands ask about the same headers.

import { realpathSync } from "node:fs";

export class RealPaths {
  private readonly known = new Map<string, string>();

  /** Undefined if the absolute `path` leads nowhere. */
  of(path: string): string | undefined {
    try {
      const real = this.known.get(path) ?? realpathSync.native(path);
      this.known.set(path, real);
      return real;
    } catch {
      return undefined;
    }
  }

  begin(): void {
    this.known.clear();
  }
}
