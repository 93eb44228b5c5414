// Turns the survey of a workspace into the targets of one directory.

import { posix } from "node:path";
import type { DerivedTarget, Inputs, WorkspaceInputs } from "../importing.ts";
import { directoryOf, isInProject, joinPaths, placeOfText, relativePath } from "../manifests.ts";
import { cfgVariables } from "./config.ts";
import { MANIFEST } from "./find.ts";
import { formatLabel, Names } from "./names.ts";
import { profileFlags, type SurveyedPackage } from "./packages.ts";
import type { CargoSurvey, RustPlatform } from "./survey.ts";
import { runsInBuild, type SurveyedUnit } from "./units.ts";

type Attributes = DerivedTarget["attributes"];

const TEST_LABELS = ["tmpdir_outside_project"];

/** What all packages of a survey share. */
interface Overview {
  readonly names: Names;
  /** The directories of the path packages. */
  readonly directories: ReadonlySet<string>;
}

const overviews = new WeakMap<CargoSurvey, Overview>();

export function deriveTargets(directory: string, survey: CargoSurvey, workspace: WorkspaceInputs): DerivedTarget[] {
  const overview = overviews.get(survey) ?? {
    names: new Names(survey, workspace.directory),
    directories: new Set(survey.packages.flatMap(({ origin }) => (origin.kind === "path" ? origin.directory : []))),
  };
  overviews.set(survey, overview);
  const { names, directories } = overview;
  const here = [...survey.packages.keys()].filter((index) => names.packages[index].directory === directory);
  const aliases = names.aliases.filter((alias) => alias.directory === directory);
  return [
    ...here.flatMap((index) => new PackageTargets(survey, names, workspace, index, directories).all()),
    ...aliases.map(({ name, unit }) => {
      const owner = survey.units[unit].package;
      const attributes = { actual: formatLabel(names.units[unit]), tests: testsOf(survey, names, owner) };
      return { rule: "alias", name, attributes, place: survey.packages[owner].place };
    }),
  ];
}

function testsOf({ units }: CargoSurvey, names: Names, owner: number): string[] {
  return names.unitsOf[owner]
    .filter((index) => units[index].mode === "test" || units[index].mode === "doctest")
    .map((index) => formatLabel(names.units[index]));
}

class PackageTargets {
  private readonly owner: SurveyedPackage;
  /** Absent unless the package lies in the project. */
  private readonly directory: string | undefined;
  private readonly files: readonly string[];

  constructor(
    private readonly survey: CargoSurvey,
    private readonly names: Names,
    private readonly workspace: WorkspaceInputs,
    private readonly index: number,
    directories: ReadonlySet<string>,
  ) {
    this.owner = survey.packages[index];
    const { origin } = this.owner;
    this.directory = origin.kind === "path" && isInProject(origin.directory) ? origin.directory : undefined;
    this.files = this.directory === undefined ? [] : filesOfPackage(workspace, this.directory, directories);
  }

  all(): DerivedTarget[] {
    const { survey, names, owner, index } = this;
    const tests = testsOf(survey, names, index);
    const ofUnits = names.unitsOf[index].map((at) => {
      const unit = survey.units[at];
      const [rule, own] = unit.mode === "run-custom-build" ? this.buildScript(unit, at) : this.crate(unit, at);
      const isTool = unit.use === "host" || runsInBuild(unit);
      const isProduct = unit.mode === "build" && ["lib", "bin", "custom-build"].includes(unit.kind);
      const attributes = {
        ...own,
        cargo_package: formatLabel(names.packages[index]),
        kept_modes: isTool ? Object.keys(survey.modes) : undefined,
        tests: isProduct ? tests : undefined,
      };
      return { rule, name: names.units[at].name, attributes, place: this.placeOf(unit) };
    });
    const attributes = { ...this.packageAttributes(), tests, labels: ["last_owner"] };
    return [...ofUnits, { rule: "cargo_package", name: names.packages[index].name, attributes, place: owner.place }];
  }

  private packageAttributes(): Attributes {
    const { survey, owner, workspace } = this;
    const { origin } = owner;
    return {
      srcs: this.asSources(this.files),
      directory: origin.kind === "registry" ? undefined : origin.directory,
      sha256: origin.kind === "registry" ? origin.sha256 : undefined,
      commit: origin.kind === "git" ? origin.commit : undefined,
      workspace: workspace.directory,
      compiler: survey.compiler,
      is_own: owner.isOwn,
      env: { ...survey.env, ...owner.env, ...(owner.isMember && { CARGO_PRIMARY_PACKAGE: "1" }) },
      path_env: survey.pathEnv,
    };
  }

  private crate(unit: SurveyedUnit, at: number): [rule: string, Attributes] {
    const { survey, owner } = this;
    const { kind, mode, crateTypes } = unit;
    const platform = this.platformOf(unit);
    const isDoc = mode === "doctest";
    const isProgram = mode === "test" || crateTypes.includes("bin");
    const isLinkedAlone = !crateTypes.some((type) => /^(r?lib|dylib)$/.test(type));
    const role = runsInBuild(unit) || unit.use === "host" ? "host" : isProgram || isLinkedAlone ? "final" : "part";
    const programs = this.depsOf(unit, (dep) => dep.kind === "bin" && dep.mode === "build");
    const sharedFlags = [
      ...owner.lintFlags,
      ...(hasCheckCfg(survey.compiler) ? owner.checkCfgFlags : []),
      ...(unit.hasTarget ? [`--target=${platform.triple}`] : []),
      ...(platform.linker ? [`-Clinker=${platform.linker}`] : []),
    ];
    const attributes = {
      crate: unit.name,
      crate_root: unit.root,
      edition: unit.edition,
      features: unit.features,
      srcs: this.directory === undefined ? [] : this.asSources(sourcesOfCrate(unit, this.files, owner.roots)),
      named_deps: Object.fromEntries(
        this.depsOf(unit, (dep) => dep.kind === "lib").map(([, label, name]) => [name, label]),
      ),
      build_script: this.depsOf(unit, (dep) => dep.mode === "run-custom-build")[0]?.[1],
      cargo_kind: kind,
      cargo_profiles: isDoc ? undefined : this.byMode(at, (profile, { lto }) => profileFlags(profile, lto, role)),
      cargo_flags: isDoc ? undefined : [...sharedFlags, ...platform.rustflags],
      cargo_doc_flags: mode === "test" ? undefined : [...sharedFlags, ...platform.rustdocflags],
      incremental_enabled: unit.profile.incremental || undefined,
      proc_macro: crateTypes.includes("proc-macro") || undefined,
    };
    const runner = platform.runner.length > 0 && kind !== "custom-build" ? platform.runner : undefined;
    if (isDoc) return ["rust_doc_test", { ...attributes, labels: TEST_LABELS }];
    if (mode === "test") {
      const hasHarness = !owner.withoutHarness.includes(kind === "lib" ? kind : `${kind} ${unit.name}`);
      const bins = Object.fromEntries(programs.map(([dep, label]) => [dep.name, label]));
      // Cargo sets `CARGO_BIN_EXE_*` even for a program that it skips because of `required-features`.
      const unbuilt = kind === "test" ? owner.programs.filter((name) => !Object.hasOwn(bins, name)) : [];
      const env = Object.fromEntries(unbuilt.map((name) => [`CARGO_BIN_EXE_${name}`, `/not-built/${name}`]));
      return ["rust_test", { ...attributes, env, runner, framework: hasHarness, programs: bins, labels: TEST_LABELS }];
    }
    if (!isProgram) return ["rust_library", { ...attributes, crate_types: crateTypes }];
    // A program that has its package's name stands for the library too, so that the one label serves `run` and `deps`.
    const library = this.depsOf(unit, (dep) => dep.kind === "lib" && dep.package === this.index)[0]?.[1];
    return ["rust_binary", { ...attributes, runner, library: unit.name === owner.name ? library : undefined }];
  }

  private buildScript(unit: SurveyedUnit, at: number): [rule: string, Attributes] {
    const { survey, owner } = this;
    const { features } = unit;
    const platform = this.platformOf(unit);
    const cfgs = platform.cfgs.filter((cfg) => cfg !== "debug_assertions");
    const ofProfiles = this.byMode(at, (profile, { isRelease }) => ({
      ...cfgVariables(profile.debug_assertions ? ["debug_assertions"] : []),
      DEBUG: String(Boolean(profile.debuginfo) && profile.debuginfo !== "none"),
      OPT_LEVEL: profile.opt_level,
      PROFILE: isRelease ? "release" : "debug",
    }));
    const env = {
      ...cfgVariables(cfgs),
      ...Object.fromEntries(features.map((name) => [`CARGO_FEATURE_${name.toUpperCase().replaceAll("-", "_")}`, "1"])),
      CARGO_CFG_FEATURE: features.join(","),
      CARGO_ENCODED_RUSTFLAGS: platform.rustflags.join("\x1f"),
      HOST: survey.host.triple,
      RUSTC_LINKER: platform.linker,
      TARGET: platform.triple,
    };
    const attributes = {
      script: this.depsOf(unit, (dep) => dep.mode === "build")[0]?.[1],
      printed: owner.links === undefined ? undefined : platform.overrides[owner.links],
      linked_scripts: this.depsOf(unit, (dep) => dep.mode === "run-custom-build").map(([, label]) => label),
      links: owner.links,
      programs: owner.programs,
      has_library: this.names.unitsOf[this.index].some((at) => survey.units[at].kind === "lib"),
      cargo_env: env,
      cargo_profiles: ofProfiles,
    };
    return ["cargo_build_script", attributes];
  }

  /** Calls `describe` with the unit's profile in each mode, and in `default`. */
  private byMode<Value>(
    at: number,
    describe: (profile: SurveyedUnit["profile"], whole: Pick<CargoSurvey, "lto" | "isRelease">) => Value,
  ): Record<string, Value> {
    const { survey } = this;
    const ofModes = Object.entries(survey.modes).map(([mode, each]) => [mode, describe(each.profiles[at], each)]);
    return { default: describe(survey.units[at].profile, survey), ...Object.fromEntries(ofModes) };
  }

  private depsOf(
    { deps }: SurveyedUnit,
    accepts: (dep: SurveyedUnit) => boolean,
  ): [dep: SurveyedUnit, label: string, name: string][] {
    const { survey, names } = this;
    return deps
      .filter(([at]) => accepts(survey.units[at]))
      .map(([at, name]) => [survey.units[at], formatLabel(names.units[at]), name]);
  }

  private platformOf({ hasTarget }: SurveyedUnit): RustPlatform {
    return (hasTarget && this.survey.target) || this.survey.host;
  }

  /** From paths in the package's directory to paths in the directory of its targets. */
  private asSources(paths: readonly string[]): string[] {
    const home = this.names.packages[this.index].directory;
    const inProject = paths.map((path) => joinPaths(this.directory ?? "", path)).filter(isInProject);
    return inProject.map((path) => relativePath(home, path));
  }

  private placeOf({ kind, name }: SurveyedUnit): DerivedTarget["place"] {
    const { place, isOwn } = this.owner;
    const text = isOwn && kind !== "lib" ? this.workspace.text(place.file) : undefined;
    return text?.includes(`"${name}"`) ? placeOfText(place.file, text, `"${name}"`) : place;
  }
}

function hasCheckCfg(compiler: string): boolean {
  return Number(/ 1\.(\d+)/.exec(compiler)?.[1]) >= 80;
}

// Which files of a package in the project its targets name.

/**
 * The files that the package's crates, build script and tests may read, relative to its directory. Like `cargo
 * package`, skips nested packages and tools' outputs, except in test folders, where they are test data.
 */
function filesOfPackage(inputs: Inputs, directory: string, members: ReadonlySet<string>): string[] {
  const files: string[] = [];
  const pending = [""];
  for (const folder of pending) {
    const entries = inputs.list(joinPaths(directory, folder)) ?? [];
    const isData = /(^|\/)(tests?|testdata|fixtures)(\/|$)/.test(folder);
    const isOther = entries.some(({ name }) => name === "CACHEDIR.TAG" || (name === MANIFEST && !isData));
    if (folder !== "" && (isOther || members.has(joinPaths(directory, folder)))) continue;
    for (const { name, kind } of entries) {
      const path = joinPaths(folder, name);
      // A name with a colon would be taken for a label.
      if (name.includes(":") || (!isData && (name.startsWith(".") || name === "node_modules"))) continue;
      if (kind === "directory") pending.push(path);
      else if (kind === "file" || leadsSomewhere(inputs, joinPaths(directory, path))) files.push(path);
    }
  }
  return files.sort();
}

function leadsSomewhere({ isFile, list }: Inputs, link: string): boolean {
  return isFile(link) || list(link) !== undefined;
}

/**
 * The files that a crate almost certainly reads, and so declares as inputs: the modules beside a library's or program's
 * root. Tests and examples share a folder, so each declares only its root.
 */
function sourcesOfCrate({ kind, root }: SurveyedUnit, files: readonly string[], roots: readonly string[]): string[] {
  const folder = directoryOf(root);
  const isAlone = !roots.some((other) => other !== root && directoryOf(other) === folder);
  const ownsFolder = folder !== "" && (kind === "lib" || (isAlone && posix.basename(root) === "main.rs"));
  const isModule = (path: string): boolean =>
    path.startsWith(`${folder}/`) && path.endsWith(".rs") && !roots.includes(path) && !path.startsWith("src/bin/");
  return [root, ...(ownsFolder ? files.filter(isModule) : [])];
}
