// Names a workspace's targets. A member's targets go in its own directory, and the rest in the workspace's.

import { posix } from "node:path";
import { relativePath } from "../manifests.ts";
import type { SurveyedPackage } from "./packages.ts";
import type { CargoSurvey } from "./survey.ts";
import { type SurveyedUnit, USES } from "./units.ts";

export interface Label {
  readonly directory: string;
  readonly name: string;
}

export interface Alias extends Label {
  /** A position in the survey's units. */
  readonly unit: number;
}

/** When two targets have the same name, the kind listed first keeps it. */
const KIND_ORDER = ["bin", "lib", "test", "example", "bench", "custom-build"];
const VARIANT_SUFFIXES = { build: "", test: "-for-tests", host: "-for-host" };

export class Names {
  readonly units: Label[] = [];
  readonly packages: Label[];
  /** For each package, the unit that the bare package name refers to. */
  readonly mains: (number | undefined)[] = [];
  readonly aliases: Alias[] = [];
  /** For each package, the positions of its units. */
  readonly unitsOf: number[][];
  private readonly taken = new Set<string>();

  constructor(
    private readonly survey: CargoSurvey,
    private readonly workspace: string,
  ) {
    const { units, packages } = survey;
    const rank = (unit: SurveyedUnit): number[] => [
      Number(!packages[unit.package].isMember),
      USES.indexOf(unit.use),
      Number(unit.mode !== "build" && unit.kind !== "test"),
      KIND_ORDER.indexOf(unit.kind),
    ];
    const ranks = units.map(rank);
    const order = [...units.keys()].sort((a, b) => ranks[a].map((part, at) => part - ranks[b][at]).find(Boolean) ?? 0);
    const firstOfTarget = new Map<string, Label>();
    for (const index of order) {
      const unit = units[index];
      const owner = packages[unit.package];
      const target = [unit.package, unit.kind, unit.name, unit.mode].join(" ");
      const first = firstOfTarget.get(target);
      const preferred = first
        ? [first.name + VARIANT_SUFFIXES[unit.use]]
        : preferredNames(unit, this.stemOf(owner), owner);
      this.units[index] = this.claim(this.homeOf(owner), preferred);
      if (!first) firstOfTarget.set(target, this.units[index]);
    }
    this.packages = packages.map((owner) => this.claim(this.homeOf(owner), [`${this.stemOf(owner)}-package`]));
    this.unitsOf = packages.map(() => []);
    for (const index of order) this.unitsOf[units[index].package].push(index);
    for (const index of packages.keys()) this.mains[index] = this.mainOf(index);
    this.addAliases();
  }

  private homeOf({ isMember, origin }: SurveyedPackage): string {
    const isInside = origin.kind === "path" && !relativePath(this.workspace, origin.directory).startsWith("..");
    return isMember && isInside && !origin.directory.startsWith("..") ? origin.directory : this.workspace;
  }

  private stemOf({ name, version, isMember }: SurveyedPackage): string {
    return isMember ? name : `${name}-${version}`;
  }

  private mainOf(owner: number): number | undefined {
    const { units, packages } = this.survey;
    const own = this.unitsOf[owner].filter((index) => units[index].mode === "build");
    const find = (kind: string, name?: string): number | undefined =>
      own.find((index) => units[index].kind === kind && (name === undefined || units[index].name === name));
    const { name, defaultRun } = packages[owner];
    return find("bin", name) ?? find("lib") ?? find("bin", defaultRun);
  }

  /** Aliases: a member's package and directory names, and a direct dependency's name without its version. */
  private addAliases(): void {
    const { units, packages } = this.survey;
    const add = (directory: string, name: string, unit: number | undefined): void => {
      if (unit !== undefined && name !== "" && !this.taken.has(`${directory}:${name}`))
        this.aliases.push({ ...this.claim(directory, [name]), unit });
    };
    const ofMembers = units.filter((unit) => packages[unit.package].isMember);
    const direct = new Set(ofMembers.flatMap(({ deps }) => deps.map(([dep]) => units[dep].package)));
    const directCounts = new Map<string, number>();
    for (const { name } of Array.from(direct, (index) => packages[index]))
      directCounts.set(name, (directCounts.get(name) ?? 0) + 1);
    for (const [index, owner] of packages.entries()) {
      if (owner.isMember) add(this.homeOf(owner), owner.name, this.mains[index]);
    }
    for (const [index, owner] of packages.entries()) {
      const home = this.homeOf(owner);
      const hasNamesake = directCounts.get(owner.name) !== 1;
      if (owner.isMember && /^[\w.+-]+$/.test(posix.basename(home))) add(home, posix.basename(home), this.mains[index]);
      else if (!owner.isMember && direct.has(index) && !hasNamesake) add(home, owner.name, this.mains[index]);
    }
  }

  /** Reserves the first free name, or else the last one with a numeric suffix. */
  private claim(directory: string, preferred: readonly string[]): Label {
    const isFree = (name: string): boolean => !this.taken.has(`${directory}:${name}`);
    let name = preferred.find(isFree);
    for (let count = 2; name === undefined || !isFree(name); count++) name = `${preferred.at(-1)}-${count}`;
    this.taken.add(`${directory}:${name}`);
    return { directory, name };
  }
}

function preferredNames({ kind, mode, name }: SurveyedUnit, stem: string, { isMember }: SurveyedPackage): string[] {
  if (kind === "custom-build") return [mode === "build" ? `${stem}-build-script` : `${stem}-build-script-run`];
  if (mode === "doctest") return [`${stem}-doctest`];
  const own = kind === "lib" || !isMember ? stem : name;
  if (mode === "test" && kind !== "test") return [`${own}-test`, `${own}-${kind}-test`];
  return [own, `${own}-${kind === "test" ? "integration-test" : kind}`];
}

export function formatLabel({ directory, name }: Label): string {
  return `//${directory}:${name}`;
}
