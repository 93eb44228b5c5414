// Turns a command's undeclared reads into facts.

import type { Stats } from "node:fs";
import { posix } from "node:path";
import { lstatIfPossible } from "../../../files/disk.ts";
import { ABSENT, DIRECTORY, type EntryState, listIfPossible, type ObservedFiles } from "../../../files/observed.ts";
import { isRacy, mayBeNewerThan } from "../../../files/stamp.ts";
import { baseName, isWithin, parentPath } from "../../../project/paths.ts";
import { realDirectory } from "../../disk/real-paths.ts";
import type { Access } from "./accesses.ts";
import { entriesOf, type Fact, type PathNames } from "./facts.ts";
import type { IgnoredPaths } from "./ignored-paths.ts";

/** No path is ever in this state. */
const UNKNOWN = "?";
/** What bundlers such as esbuild find by listing. */
const SOUGHT_IN_LISTINGS = ["jsconfig.json", "node_modules", "package.json", "tsconfig.json"];
const MAX_KNOWN_FILES = 200_000;

/** A path that did not stay as the command found it, so that nobody can tell what it read. */
export interface Disturbance {
  readonly name: string;
  readonly isOwnDoing: boolean;
}

export interface FoundFacts {
  readonly facts: Fact[];
  disturbance?: Disturbance;
}

export interface Circumstances {
  readonly names: PathNames;
  readonly ignored: IgnoredPaths;
  /** From `Date.now()`. */
  readonly startedAt: number;
  /** The directories of the PATH that it inherited. None if it has its own, which is in its key. */
  readonly searched: readonly string[];
  /** The name of its program, if bk searched PATH for it. */
  readonly program: string | undefined;
  /** The file that PATH gives for a name. */
  locate(name: string): string | undefined;
}

export class FactFinder {
  /** By path, with the launcher's stamp. Most commands read the same files of the machine. */
  private readonly known = new Map<string, readonly [stamp: string, state: EntryState]>();

  constructor(private readonly files: ObservedFiles) {}

  async find(undeclared: readonly Access[], circumstances: Circumstances): Promise<FoundFacts> {
    const { names, ignored } = circumstances;
    const findings: FoundFacts = { facts: [] };
    const patterns = new Set<string>();
    const hides = (path: string): boolean => ignored.hides(path, patterns);
    const left = new Map(
      undeclared.flatMap((each) => (each.kind === "L" || hides(each.path) ? [] : [[each.path, each]])),
    );
    const listed = undeclared.filter(({ kind, path }) => kind === "L" && !hides(path));
    const climbed = [...left.values()].filter(
      ({ kind, flags, path }) => kind === "d" && flags.includes("r") && !isWithin(names.root, path),
    );
    // What was reached by `..` from the project is another file for a checkout in another place.
    const nameOf = ({ path, flags }: Access): string =>
      !isWithin(path, names.root) && (flags.includes("r") || climbed.some((each) => isWithin(path, each.path)))
        ? posix.relative(names.root, path)
        : names.nameOf(path);

    for (const above of names.ancestors) left.delete(above || "/");
    await this.takeSearchesUpwards(left, names, findings);
    await this.takeSearchesOfPath(left, listed, circumstances, findings);
    for (const access of left.values()) {
      const finding = this.noteEntry(access, nameOf(access), circumstances, findings);
      if (finding) await finding;
    }
    // A tool that lists every directory up to the top is searching them, and the names that it is after cannot be seen.
    const walksUp = [names.ancestors[0] || "/", "/"].every((above) => listed.some(({ path }) => path === above));
    for (const suffix of walksUp ? SOUGHT_IN_LISTINGS : []) findings.facts.push(await this.factAbove(suffix, names));
    for (const access of listed) {
      const { path, flags, detail } = access;
      if (walksUp && path !== names.root && (path === "/" || isWithin(names.root, path))) continue;
      const omits = (entry: string): boolean => ignored.hidesInListing(entry, patterns);
      const state = names.listingState(path, detail.split("/").slice(1), omits);
      const afterwards = flags.includes("w") ? names.listingState(path, entriesOf(listIfPossible(path)), omits) : state;
      findings.facts.push(
        afterwards === state ? ["listing", nameOf(access), state] : ["listing", nameOf(access), state, afterwards],
      );
    }
    // The twins that `Fact` describes.
    for (const [kind, subject, state, afterwards] of [...findings.facts]) {
      const isInFull = (kind === "entry" || kind === "listing") && afterwards === undefined && !subject.startsWith(".");
      const twin = isInFull ? names.nameIfNear(names.pathOf(subject)) : undefined;
      if (twin) findings.facts.push([kind, twin, state, ABSENT]);
    }
    for (const pattern of patterns) findings.facts.push(["ignored", pattern, pattern]);
    return findings;
  }

  /** What is now at these paths of the project and below them, apart from `.git`, which git rewrites as it reads. */
  async findWritten(paths: readonly string[], names: PathNames, ignored: IgnoredPaths): Promise<Fact[]> {
    const facts: Fact[] = [];
    const found = new Set(paths);
    for (const path of found) {
      if (names.keyOf(path).split("/").includes(".git") || ignored.hides(path)) continue;
      const state = await this.files.stateAt(path);
      if (state === DIRECTORY) for (const { name } of listIfPossible(path) ?? []) found.add(`${path}/${name}`);
      else facts.push(["entry", names.nameOf(path), names.portable(state)]);
    }
    return facts;
  }

  /** One name that was tried in two directories in a row, going up from the project, is searched for in all of them. */
  private async takeSearchesUpwards(left: Map<string, Access>, names: PathNames, { facts }: FoundFacts): Promise<void> {
    const { root, ancestors } = names;
    const [parent, grandparent] = ancestors;
    for (const { path, flags } of [...left.values()]) {
      if (!path.startsWith(`${parent}/`) || isWithin(path, root) || flags.includes("c")) continue;
      const suffix = path.slice(parent.length + 1);
      if (!left.has(`${root}/${suffix}`) && !(grandparent !== undefined && left.has(`${grandparent}/${suffix}`)))
        continue;
      facts.push(await this.factAbove(suffix, names));
      for (const above of ancestors)
        if (left.get(`${above}/${suffix}`)?.kind === "a") left.delete(`${above}/${suffix}`);
    }
  }

  private async factAbove(suffix: string, names: PathNames): Promise<Fact> {
    const states = await Promise.all(names.ancestors.map((above) => this.files.stateAt(`${above}/${suffix}`)));
    return ["above", suffix, names.stateAbove(suffix, states)];
  }

  /** A name that was tried in each directory of PATH, as far as the one that has it, is what PATH gives for it. */
  private async takeSearchesOfPath(
    left: Map<string, Access>,
    listed: readonly Access[],
    circumstances: Circumstances,
    findings: FoundFacts,
  ): Promise<void> {
    const { names, searched, program, locate } = circumstances;
    const directories = searched.map(realDirectory);
    const tried = [...left.keys()].filter((path) => parentPath(path) === directories[0]).map(baseName);
    const found = new Map<string, string>();
    for (const name of new Set(program === undefined ? tried : [program, ...tried])) {
      const located = locate(name);
      const count = located === undefined ? searched.length : searched.indexOf(parentPath(located)) + 1;
      const paths = directories.slice(0, count).map((directory) => `${directory}/${name}`);
      if (name !== program && !paths.every((path) => left.get(path)?.flags.includes("c") === false)) continue;
      for (const path of paths) if (left.get(path)?.kind === "a") left.delete(path);
      if (located === undefined) findings.facts.push(["location", name, ABSENT]);
      else found.set(name, paths[count - 1]);
    }
    const programs = new Set(found.values());
    const others = [...left.keys(), ...listed.map(({ path }) => path)].filter(
      (path) => !programs.has(path) && !isWithin(path, names.root),
    );
    for (const [name, path] of found) {
      const access = left.get(path);
      // Two copies of Python differ by what lies around them, but two copies of a lone script do not.
      const installation = parentPath(path).replace(/\/s?bin$/, "");
      const standsAlone =
        access?.kind === "f" && !isWithin(path, names.root) && !others.some((other) => isWithin(other, installation));
      const state = standsAlone ? await this.contentOf(access, circumstances) : UNKNOWN;
      if (state === UNKNOWN) findings.facts.push(["location", name, names.nameOf(path)]);
      else {
        findings.facts.push(["program", name, state]);
        left.delete(path);
      }
    }
  }

  private noteEntry(
    access: Access,
    name: string,
    circumstances: Circumstances,
    findings: FoundFacts,
  ): Promise<void> | undefined {
    const { kind, flags, detail } = access;
    const { facts } = findings;
    if (flags.includes("c")) return this.noteChanged(access, name, circumstances.names, findings);
    const note = (state: EntryState): undefined => {
      if (state === UNKNOWN) findings.disturbance ??= { name, isOwnDoing: false };
      facts.push(["entry", name, circumstances.names.portable(state)]);
    };
    if (kind !== "f") return note(kind === "a" ? ABSENT : kind === "d" ? DIRECTORY : `l${detail}`);
    const state = this.contentOf(access, circumstances);
    return state instanceof Promise ? state.then(note) : note(state);
  }

  private async noteChanged(
    { kind, flags, path, detail }: Access,
    name: string,
    names: PathNames,
    findings: FoundFacts,
  ): Promise<void> {
    const isOwnDoing = flags.includes("w");
    if (isOwnDoing && kind === "a") {
      findings.facts.push(["entry", name, ABSENT, names.portable(await this.files.stateAt(path))]);
      return;
    }
    // To look at a path and then overwrite or remove it, as `cp` and `rm` do, is to write it.
    if (isOwnDoing && !flags.includes("o")) return;
    findings.facts.push(isOwnDoing ? ["unsettled", name, detail] : ["entry", name, UNKNOWN]);
    if (!findings.disturbance?.isOwnDoing) findings.disturbance = { name, isOwnDoing };
  }

  /** The file is read now, after the command has ended, so it must still be the one that the launcher saw. */
  private contentOf(
    { path, flags, detail: stamp }: Access,
    { startedAt }: Circumstances,
  ): EntryState | Promise<EntryState> {
    if (flags.includes("c")) return UNKNOWN;
    const known = this.known.get(path);
    return known?.[0] === stamp ? known[1] : this.read(path, stamp, startedAt);
  }

  private async read(path: string, stamp: string, startedAt: number): Promise<EntryState> {
    const readAt = Date.now();
    const state = await this.files.stateAt(path);
    const stats = statsIfStamped(path, stamp);
    // On a coarse clock, a write while the command ran may have left the stamp as it was.
    if (!stats || (stats.ctimeMs % 1000 === 0 && mayBeNewerThan(stats, startedAt))) return UNKNOWN;
    if (this.known.size >= MAX_KNOWN_FILES) this.known.clear();
    if (!isRacy(stats, readAt)) this.known.set(path, [stamp, state]);
    return state;
  }
}

function statsIfStamped(path: string, stamp: string): Stats | undefined {
  const [inode, size, seconds, nanoseconds] = stamp.split(" ").map(Number);
  const stats = lstatIfPossible(path);
  return stats?.ino === inode && stats.size === size && stats.ctimeMs === seconds * 1e3 + nanoseconds / 1e6
    ? stats
    : undefined;
}
