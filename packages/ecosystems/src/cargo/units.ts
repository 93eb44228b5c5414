// Merges Cargo's graphs for building and for testing. They differ where a dev-dependency turns a feature on, and
// whatever they have in common is compiled once.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { CargoPackage, CargoProfile, CargoUnit, UnitGraph } from "./formats.ts";

export type TargetKind = "lib" | "bin" | "test" | "example" | "bench" | "custom-build";

export interface SurveyedUnit {
  /** A position in the survey's packages. */
  readonly package: number;
  readonly kind: TargetKind;
  readonly name: string;
  readonly mode: CargoUnit["mode"];
  readonly crateTypes: readonly string[];
  /** From the package's directory. */
  readonly root: string;
  readonly edition: string;
  readonly features: readonly string[];
  readonly profile: Omit<CargoProfile, "name">;
  readonly hasTarget: boolean;
  /** Each is a position in the survey's units, and the name that the crate uses for it. */
  readonly deps: readonly (readonly [unit: number, name: string])[];
  /** `build` if `cargo build` links or requests it, else `test` if `cargo test` does, else `host` (build-time only). */
  use: (typeof USES)[number];
}

export const USES = ["build", "test", "host"] as const;

const NAMED_KINDS = ["bin", "test", "example", "bench", "custom-build"] as const;

/** An older Cargo, such as 1.85, names a unit's package `NAME VERSION (SOURCE)`, and not by the id in its metadata. */
export function withIdsOf(packages: readonly CargoPackage[], graph: UnitGraph): UnitGraph {
  const ids = new Map(
    packages.map(({ id, name, version, source }) => [`${name} ${version} (${source ?? id.split("#")[0]})`, id]),
  );
  return { ...graph, units: graph.units.map((unit) => ({ ...unit, pkg_id: ids.get(unit.pkg_id) ?? unit.pkg_id })) };
}

/** Dependencies come before their users. */
export function mergeUnits(packages: readonly CargoPackage[], building: UnitGraph, testing: UnitGraph): SurveyedUnit[] {
  const units: SurveyedUnit[] = [];
  const positions = new Map<string, number>();
  const packageAt = new Map(packages.map(({ id }, index) => [id, index]));
  for (const [graph, use] of [
    [building, "build"],
    [testing, "test"],
  ] as const) {
    const merged = new Map<number, number>();
    const merge = (index: number): number => {
      const known = merged.get(index);
      if (known !== undefined) return known;
      const found = graph.units[index];
      const at = packageAt.get(found.pkg_id);
      if (at === undefined) {
        throw new UserError(`Cargo would compile \`${found.target.name}\`, which is no dependency of the workspace`, {
          remedy: "bk does not support unstable settings that add crates, such as `build-std`",
        });
      }
      const deps = found.dependencies.map((dep) => [merge(dep.index), dep.extern_crate_name] as const);
      const unit = describeUnit(found, at, packages[at], deps);
      const identity = JSON.stringify(unit);
      if (!positions.has(identity)) positions.set(identity, units.push(unit) - 1);
      merged.set(index, positions.get(identity) as number);
      return merge(index);
    };
    markLinked(units, graph.roots.map(merge), use);
  }
  return units;
}

function describeUnit(found: CargoUnit, at: number, owner: CargoPackage, deps: SurveyedUnit["deps"]): SurveyedUnit {
  const { target, mode, features, platform } = found;
  const { name: _, ...profile } = found.profile;
  return {
    package: at,
    kind: NAMED_KINDS.find((kind) => kind === target.kind[0]) ?? "lib",
    name: target.name,
    mode,
    crateTypes: target.crate_types,
    root: posix.relative(posix.dirname(owner.manifest_path), target.src_path),
    edition: target.edition,
    features,
    profile,
    hasTarget: platform !== null,
    deps: deps.toSorted((a, b) => a[0] - b[0]),
    use: "host",
  };
}

function markLinked(units: readonly SurveyedUnit[], roots: readonly number[], use: SurveyedUnit["use"]): void {
  const reached = new Set(roots);
  for (const index of reached) {
    const unit = units[index];
    if (unit.use === "host") unit.use = use;
    if (!runsInBuild(unit)) for (const [dep] of unit.deps) reached.add(dep);
  }
}

/** A build script or a procedural macro. */
export function runsInBuild({ kind, mode, crateTypes }: SurveyedUnit): boolean {
  return kind === "custom-build" || (mode === "build" && crateTypes.includes("proc-macro"));
}
