// Describes a Cargo package: where its files come from, and the variables and flags that its crates share.

import { posix } from "node:path";
import type { Place } from "@bk/diagnostics";
import type { ToolRunner } from "../importing.ts";
import { joinPaths, placeOfText } from "../manifests.ts";
import { enclosingWorkspace, MANIFEST, readLayout, readManifest } from "./find.ts";
import type { CargoManifest, CargoPackage, CargoProfile, Lints, LockFile, Metadata } from "./formats.ts";

export type PackageOrigin =
  /** From the project's root, perhaps with `../`, or absolute. */
  | { readonly kind: "path"; readonly directory: string }
  | { readonly kind: "registry"; readonly sha256: string }
  /** `directory` is within the repository. */
  | { readonly kind: "git"; readonly commit: string; readonly directory: string };

export interface SurveyedPackage {
  readonly name: string;
  readonly version: string;
  readonly origin: PackageOrigin;
  readonly isMember: boolean;
  /** The user's own, as opposed to one that was downloaded or vendored. Only such a package has warnings. */
  readonly isOwn: boolean;
  readonly env: Readonly<Record<string, string>>;
  readonly links: string | undefined;
  readonly defaultRun: string | undefined;
  readonly lintFlags: readonly string[];
  readonly checkCfgFlags: readonly string[];
  /** The root file of each of its targets, from its directory. */
  readonly roots: readonly string[];
  readonly programs: readonly string[];
  /** The targets with `harness = false`, as `KIND NAME`. A library is `lib`. */
  readonly withoutHarness: readonly string[];
  /** Where errors point: the manifest, or else the package's entry in the lock file. */
  readonly place: Place;
}

export function describePackage(
  tools: ToolRunner,
  found: CargoPackage,
  metadata: Metadata,
  lock: LockFile,
): SurveyedPackage {
  const { name, version, source, targets } = found;
  const absolute = posix.dirname(found.manifest_path);
  const origin = originOf(tools, found, lock);
  const isOwn = source === null;
  const directory = origin.kind === "path" ? origin.directory : undefined;
  const manifest = directory === undefined ? undefined : readManifest(tools, directory);
  if (directory !== undefined && isOwn) readLayout(tools, directory);
  const inherited = directory !== undefined && isOwn ? enclosingWorkspace(tools, directory) : undefined;
  const lints = manifest?.lints?.workspace === true ? inherited?.lints : (manifest?.lints as Lints | undefined);
  const file =
    directory === undefined
      ? posix.relative(tools.root, `${metadata.workspace_root}/Cargo.lock`)
      : joinPaths(directory, MANIFEST);
  const entry = `name = "${name}"\nversion = "${version}"`;
  return {
    name,
    version,
    origin,
    isMember: metadata.workspace_members.includes(found.id),
    isOwn,
    env: variablesOf(found),
    links: found.links ?? undefined,
    defaultRun: found.default_run ?? undefined,
    lintFlags: isOwn ? lintFlags(lints ?? {}) : ["--cap-lints=allow"],
    checkCfgFlags: checkCfgFlags(Object.keys(found.features)),
    roots: isOwn ? targets.map(({ src_path }) => posix.relative(absolute, src_path)) : [],
    programs: targets.filter(({ kind }) => kind[0] === "bin").map((target) => target.name),
    withoutHarness: manifest ? withoutHarness(manifest) : [],
    place: placeOfText(file, tools.text(file) ?? "", entry, `"${name}"`),
  };
}

function originOf(
  { root }: ToolRunner,
  { name, version, source, manifest_path }: CargoPackage,
  lock: LockFile,
): PackageOrigin {
  const absolute = posix.dirname(manifest_path);
  const checkedOut = /\/git\/checkouts\/[^/]+\/[\da-f]+(?:\/(.*))?$/.exec(absolute);
  if (source?.startsWith("git+") && checkedOut)
    return { kind: "git", commit: source.slice(source.lastIndexOf("#") + 1), directory: checkedOut[1] ?? "" };
  const sha256 = lock.package?.find(
    (each) => each.name === name && each.version === version && each.source === source,
  )?.checksum;
  // Excludes a `local-registry`, whose folder is named `-HASH` rather than `HOST-HASH`: Cargo keeps no archive for it.
  if (sha256 && /\/registry\/src\/[^-/][^/]*\/[^/]+$/.test(absolute)) return { kind: "registry", sha256 };
  const relative = posix.relative(root, absolute);
  // A vendored directory elsewhere stays where it is when the checkout moves. A path dependency moves with it.
  return { kind: "path", directory: source !== null && relative.startsWith("..") ? absolute : relative };
}

function variablesOf(found: CargoPackage): Record<string, string> {
  const [, major, minor, patch, pre] = /^(\d+)\.(\d+)\.(\d+)(?:-([^+]*))?/.exec(found.version) ?? [];
  const values = {
    NAME: found.name,
    VERSION: found.version,
    VERSION_MAJOR: major,
    VERSION_MINOR: minor,
    VERSION_PATCH: patch,
    VERSION_PRE: pre,
    AUTHORS: found.authors.join(":"),
    DESCRIPTION: found.description,
    HOMEPAGE: found.homepage,
    REPOSITORY: found.repository,
    LICENSE: found.license,
    LICENSE_FILE: found.license_file,
    README: found.readme,
    RUST_VERSION: found.rust_version,
  };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [`CARGO_PKG_${name}`, value ?? ""]));
}

function withoutHarness(manifest: CargoManifest): string[] {
  const named = (["bin", "test", "example", "bench"] as const).flatMap((kind) =>
    (manifest[kind] ?? []).filter(({ harness }) => harness === false).map(({ name }) => `${kind} ${name}`),
  );
  return manifest.lib?.harness === false ? ["lib", ...named] : named;
}

// The compiler's flags for a profile and for `[lints]`, as Cargo passes them.

/** `lto` is the setting for the whole build, and `role` says how the crate takes part in it. */
export function profileFlags(
  profile: Omit<CargoProfile, "name">,
  lto: string,
  role: "final" | "part" | "host",
): string[] {
  const { opt_level, debuginfo, debug_assertions, overflow_checks, codegen_units, panic, rpath } = profile;
  const strip = /symbols|debuginfo/.exec(JSON.stringify(profile.strip ?? null))?.[0];
  const settings = [
    opt_level !== "0" && `opt-level=${opt_level}`,
    panic !== "unwind" && `panic=${panic}`,
    ...ltoSettings(role === "host" ? "false" : lto, role),
    codegen_units !== null && `codegen-units=${codegen_units}`,
    debuginfo && debuginfo !== "none" && `debuginfo=${debuginfo}`,
    debug_assertions !== (opt_level === "0") && `debug-assertions=${debug_assertions ? "on" : "off"}`,
    overflow_checks !== debug_assertions && `overflow-checks=${overflow_checks ? "on" : "off"}`,
    rpath && "rpath",
    strip && `strip=${strip}`,
  ];
  return settings.flatMap((setting) => (setting ? `-C${setting}` : []));
}

function ltoSettings(lto: string, role: string): string[] {
  if (lto === "false") return ["embed-bitcode=no"];
  if (lto === "off") return ["lto=off", "embed-bitcode=no"];
  return role === "final" ? [lto === "true" ? "lto" : `lto=${lto}`] : [];
}

/** A later flag wins, so the lowest priority comes first. */
function lintFlags(lints: Lints): string[] {
  const entries = Object.entries(lints).flatMap(([tool, table]) =>
    // `[lints.cargo]` is not passed to the compiler.
    Object.entries(tool === "cargo" ? {} : table).map(([name, setting]) => ({
      lint: tool === "rust" ? name : `${tool}::${name}`,
      name,
      ...(typeof setting === "string" ? { level: setting } : setting),
    })),
  );
  entries.sort((a, b) => (a.priority ?? 0) - (b.priority ?? 0) || (a.name < b.name ? 1 : -1));
  return entries.flatMap((entry) => [
    `--${entry.level}=${entry.lint}`,
    ...(entry["check-cfg"] ?? []).map((cfg) => `--check-cfg=${cfg}`),
  ]);
}

function checkCfgFlags(features: readonly string[]): string[] {
  const values = features.map((feature) => JSON.stringify(feature)).join(", ");
  return ["--check-cfg=cfg(docsrs,test)", `--check-cfg=cfg(feature, values(${values}))`];
}
