// Leads from a target's scripts back to their sources, for the places of test cases and for coverage.

import { readFileSync } from "node:fs";

export interface Origin {
  /** From the project's root. */
  readonly source: string;
  /** Absent for a script that was copied. */
  readonly map?: {
    readonly version: 3;
    readonly sources: string[];
    readonly sourcesContent: string[];
    readonly names: string[];
    readonly mappings: string;
  };
}

/** By each script's path in a tree. Generated sources are left out. */
export function readOrigins(file: string): Map<string, Origin> {
  return new Map(JSON.parse(readFileSync(file, "utf8")));
}
