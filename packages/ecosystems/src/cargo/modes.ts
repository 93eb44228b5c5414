// The profiles that `-m debug` and `-m release` stand for. All modes have the same targets, so each unit of the survey
// takes the profile of its counterpart in the graphs that Cargo makes for the mode.

import type { Unit } from "./units.ts";

export const MODE_PROFILES = { debug: "dev", release: "release" };

export interface ModeProfile {
  /** Parallel to the survey's units. */
  readonly profiles: readonly Unit["profile"][];
  readonly lto: string;
  readonly isRelease: boolean;
}

/** `others` are the units of another profile. It may split a unit in two, as for a build script and for a program. */
export function matchProfiles(units: readonly Unit[], others: readonly Unit[]): Unit["profile"][] {
  const identity = (unit: Unit): string => [unit.package, unit.kind, unit.name, unit.mode, unit.hasTarget].join(" ");
  const byIdentity = new Map<string, Unit[]>();
  for (const other of others) byIdentity.set(identity(other), [...(byIdentity.get(identity(other)) ?? []), other]);
  return units.map((unit) => {
    const namesakes = byIdentity.get(identity(unit)) ?? [unit];
    const alike = namesakes.filter(({ features }) => `${features}` === `${unit.features}`);
    const candidates = alike.length > 0 ? alike : namesakes;
    const { profile } = candidates.find(({ use }) => use === unit.use) ?? candidates[0];
    // Tests and macros must unwind, and a program that aborts can link a library that does not.
    const mustUnwind = unit.kind === "lib" && candidates.some((each) => each.profile.panic === "unwind");
    return mustUnwind ? { ...profile, panic: "unwind" } : profile;
  });
}
