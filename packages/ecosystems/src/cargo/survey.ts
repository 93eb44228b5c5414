// Asks Cargo what it would compile for `cargo build --workspace` and `cargo test --workspace`, and with which features.

import { posix } from "node:path";
import { UserError } from "@bk/diagnostics";
import { parseToml } from "@bk/formats/toml.ts";
import type { ToolRunner } from "../importing.ts";
import { joinPaths } from "../manifests.ts";
import { ask, UNSTABLE } from "./ask.ts";
import { CargoConfig } from "./config.ts";
import { LOCK_FILE, MANIFEST, MISSING_CARGO, missingLock, readMembers } from "./find.ts";
import type { CargoProfile, LockFile, Metadata, UnitGraph } from "./formats.ts";
import { describePackage, type SurveyedPackage } from "./packages.ts";
import { mergeUnits, type SurveyedUnit, withIdsOf } from "./units.ts";

/** How crates are compiled for one triple. */
export interface RustPlatform {
  readonly triple: string;
  readonly cfgs: readonly string[];
  readonly rustflags: readonly string[];
  readonly rustdocflags: readonly string[];
  readonly linker: string | undefined;
  readonly runner: readonly string[];
  readonly overrides: Readonly<Record<string, readonly string[]>>;
}

export interface CargoSurvey {
  readonly packages: readonly SurveyedPackage[];
  readonly units: readonly SurveyedUnit[];
  readonly host: RustPlatform;
  /** Absent unless a target is named, even if that is the host's own triple. */
  readonly target: RustPlatform | undefined;
  readonly lto: string;
  readonly isRelease: boolean;
  /** The build modes (`-m`) whose profile differs from the surveyed one. */
  readonly modes: Readonly<Record<string, ModeProfile>>;
  /** The first line of `rustc -vV`. */
  readonly compiler: string;
  readonly env: Readonly<Record<string, string>>;
  /** More variables, whose values are paths from the project's root. */
  readonly pathEnv: Readonly<Record<string, string>>;
}

export async function surveyWorkspace(tools: ToolRunner, directory: string): Promise<CargoSurvey> {
  const lockPath = joinPaths(directory, LOCK_FILE);
  readMembers(tools, directory);
  if (tools.program("cargo") === undefined) throw new UserError(MISSING_CARGO.message, MISSING_CARGO);
  const config = new CargoConfig(tools, directory);
  const { toolchain } = config;
  const lockText = tools.text(lockPath);
  if (lockText === undefined) {
    const diagnostic = missingLock(directory, tools.text(joinPaths(directory, MANIFEST)) ?? "");
    throw new UserError(diagnostic.message, diagnostic);
  }
  const lock = parseToml<LockFile>(lockPath, lockText);
  const [named, ...more] = tools.setting("cargo", "target")?.split(/[\s,]+/) ?? config.targets;
  if (more.length > 0)
    throw new UserError("bk builds for one target at a time", {
      remedy: "choose one with `[cargo] target` in .buckconfig",
    });

  const run = (argv: string[], env?: Record<string, string>): Promise<string> => ask(tools, directory, argv, env);
  const version = await run(["rustc", "-vV"]);
  const hostTriple = /^host: (.*)$/m.exec(version)?.[1] ?? "";
  // Cargo knows this word, and rustc does not.
  const triple = named === "host-tuple" ? hostTriple : named;
  const features = featureFlags(tools);
  const profile = tools.setting("cargo", "profile");
  const options = [...features, ...(triple ? [`--target=${triple}`] : [])];
  const platforms = [hostTriple, triple ?? hostTriple].map((each) => `--filter-platform=${each}`);
  const listing = run(["cargo", "metadata", "--format-version=1", "--locked", ...platforms, ...features]).then(
    (text): Metadata => JSON.parse(text),
  );
  const graph = async (...command: string[]): Promise<UnitGraph> => {
    const argv = ["cargo", ...command, "--workspace", "--locked", "-Zunstable-options", "--unit-graph", ...options];
    const [{ packages }, text] = await allInOrder([listing, run(argv, UNSTABLE)]);
    return withIdsOf(packages, JSON.parse(text));
  };
  const graphsOf = (name: string | undefined): Promise<readonly [UnitGraph, UnitGraph]> => {
    const chosen = name ? [`--profile=${name}`] : [];
    const ofBuild = listing.then((found) => graph("build", ...withoutMacros(found, features), ...chosen));
    return allInOrder([ofBuild, graph("test", ...chosen)]);
  };
  const modes = Object.entries(MODE_PROFILES).filter(([, name]) => name !== (profile || "dev"));
  const [metadata, [building, testing], ofModes, host, target] = await allInOrder([
    listing,
    graphsOf(profile),
    allInOrder(modes.map(([, name]) => graphsOf(name))),
    // With `--target`, Cargo does not apply rustflags to build scripts and proc macros.
    describePlatform(run, config, hostTriple, triple === undefined),
    triple === undefined ? undefined : describePlatform(run, config, triple, true),
  ]);
  requireOwnRoot(tools, directory, metadata);
  if (building.version !== 1) throw new UserError(`bk cannot read version ${building.version} of Cargo's unit graph`);

  const used = new Set([...building.units, ...testing.units].map(({ pkg_id }) => pkg_id));
  const described = metadata.packages.map((found) => ({ found, own: describePackage(tools, found, metadata, lock) }));
  const packages = described.filter(({ found, own }) => used.has(found.id) || own.isMember);
  const { values, paths } = config.environment();
  const first = firstProfile(building, testing);
  const known = packages.map(({ found }) => found);
  const units = mergeUnits(known, building, testing);
  const describeMode = (at: number, mode: string): ModeProfile => ({
    profiles: matchProfiles(units, mergeUnits(known, ...ofModes[at])),
    lto: firstProfile(...ofModes[at])?.lto ?? "false",
    isRelease: mode === "release",
  });
  return {
    packages: packages.map(({ own }) => own),
    units,
    modes: Object.fromEntries(modes.map(([mode], at) => [mode, describeMode(at, mode)])),
    host,
    target,
    lto: first?.lto ?? "false",
    isRelease: first !== undefined && inheritsRelease(tools, directory, first.name),
    compiler: version.split("\n")[0],
    env: { ...values, ...(toolchain && { RUSTUP_TOOLCHAIN: toolchain }) },
    pathEnv: paths,
  };
}

function firstProfile(building: UnitGraph, testing: UnitGraph): CargoProfile | undefined {
  return [...building.roots.map((root) => building.units[root]), ...testing.units][0]?.profile;
}

/** Like `Promise.all`, but throws the first failure in list order, so that the error is deterministic. */
async function allInOrder<const Work extends readonly unknown[]>(
  work: Work,
): Promise<{ [At in keyof Work]: Awaited<Work[At]> }> {
  for (const outcome of await Promise.allSettled(work)) if (outcome.status === "rejected") throw outcome.reason;
  return Promise.all(work);
}

/** Excludes proc-macro members, whose features Cargo would unify into programs. Those in use are still built. */
function withoutMacros({ packages, workspace_members }: Metadata, features: readonly string[]): string[] {
  const members = packages.filter(({ id }) => workspace_members.includes(id));
  const named = features.join().split(/[^\w-]+/);
  const macros = members.filter(
    ({ name, targets, features: own }) =>
      targets.some(({ kind }) => kind[0] === "proc-macro") &&
      !targets.some(({ kind }) => kind[0] === "bin") &&
      ![name, ...Object.keys(own)].some((word) => named.includes(word)),
  );
  return macros.length === members.length ? [] : macros.map(({ name }) => `--exclude=${name}`);
}

function featureFlags({ setting }: ToolRunner): string[] {
  const isSet = (key: string, wanted: string): boolean => {
    const value = setting("cargo", key)?.toLowerCase();
    if (value === undefined || value === "true" || value === "false") return value === wanted;
    throw new UserError(`\`cargo.${key}\` is \`${value}\`, but must be \`true\` or \`false\``);
  };
  const features = setting("cargo", "features");
  return [
    ...(features ? [`--features=${features}`] : []),
    ...(isSet("all_features", "true") ? ["--all-features"] : []),
    ...(isSet("default_features", "false") ? ["--no-default-features"] : []),
  ];
}

async function describePlatform(
  run: (argv: string[]) => Promise<string>,
  config: CargoConfig,
  triple: string,
  hasFlags: boolean,
): Promise<RustPlatform> {
  const cfgsWith = async (flags: readonly string[]): Promise<string[]> =>
    (await run(["rustc", "--print=cfg", `--target=${triple}`, ...flags])).split("\n").filter(Boolean);
  // Flags can set a cfg, and a cfg can select flags. Like Cargo, evaluate them twice.
  const guess = hasFlags ? config.flags("rustflags", triple) : [];
  const guessed = await cfgsWith(guess);
  const rustflags = hasFlags ? config.flags("rustflags", triple, guessed) : [];
  const cfgs = `${rustflags}` === `${guess}` ? guessed : await cfgsWith(rustflags);
  return {
    triple,
    cfgs,
    rustflags,
    rustdocflags: hasFlags ? config.flags("rustdocflags", triple, cfgs) : [],
    linker: config.command("linker", triple, cfgs)[0],
    runner: config.command("runner", triple, cfgs),
    overrides: config.overrides(triple),
  };
}

function requireOwnRoot({ root }: ToolRunner, directory: string, { workspace_root }: Metadata): void {
  const actual = posix.relative(root, workspace_root);
  if (actual === directory) return;
  throw new UserError(`\`${directory || "."}\` is only a member of the Cargo workspace in \`${actual || "."}\``, {
    remedy: "import that directory instead",
  });
}

/** A build script's `PROFILE` is `debug` or `release`, depending on which one the profile inherits from. */
function inheritsRelease(tools: ToolRunner, directory: string, name: string): boolean {
  const file = joinPaths(directory, MANIFEST);
  const { profile = {} } = parseToml<{ profile?: Record<string, { inherits?: string }> }>(file, tools.text(file) ?? "");
  let root = name;
  for (let parent = profile[root]?.inherits; parent; parent = profile[root]?.inherits) root = parent;
  return root === "release" || root === "bench";
}

// The profiles that `-m debug` and `-m release` stand for. All modes have the same targets, so each unit of the survey
// takes the profile of its counterpart in the graphs that Cargo makes for the mode.

const MODE_PROFILES = { debug: "dev", release: "release" };

export interface ModeProfile {
  /** Parallel to the survey's units. */
  readonly profiles: readonly SurveyedUnit["profile"][];
  readonly lto: string;
  readonly isRelease: boolean;
}

/** Finds each unit's profile among `others`, the units of another mode, where one unit may be two (host and target). */
function matchProfiles(units: readonly SurveyedUnit[], others: readonly SurveyedUnit[]): SurveyedUnit["profile"][] {
  const identity = (unit: SurveyedUnit): string =>
    [unit.package, unit.kind, unit.name, unit.mode, unit.hasTarget].join(" ");
  const byIdentity = new Map<string, SurveyedUnit[]>();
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
