// The parts of Cargo's files and machine-readable output that bk reads.

export type LintTable = Record<
  string,
  string | { readonly level: string; readonly priority?: number; readonly "check-cfg"?: readonly string[] }
>;

/** By tool: `rust`, `clippy` or `rustdoc`. */
export type Lints = Record<string, LintTable>;

interface ManifestTarget {
  readonly name?: string;
  readonly harness?: boolean;
}

export interface CargoManifest {
  readonly package?: { readonly name?: string; readonly workspace?: string };
  readonly workspace?: {
    readonly members?: readonly string[];
    readonly exclude?: readonly string[];
    readonly lints?: Lints;
  };
  readonly lints?: Lints | { readonly workspace: true };
  readonly lib?: ManifestTarget;
  readonly bin?: readonly ManifestTarget[];
  readonly test?: readonly ManifestTarget[];
  readonly example?: readonly ManifestTarget[];
  readonly bench?: readonly ManifestTarget[];
}

/** `Cargo.lock`. */
export interface LockFile {
  readonly package?: readonly { name: string; version: string; source?: string; checksum?: string }[];
}

export interface CargoTarget {
  readonly kind: readonly string[];
  readonly crate_types: readonly string[];
  readonly name: string;
  readonly src_path: string;
  readonly edition: string;
}

/** A package in the output of `cargo metadata`. */
export interface CargoPackage {
  readonly id: string;
  readonly name: string;
  readonly version: string;
  /** Null for a path dependency or a member. */
  readonly source: string | null;
  readonly manifest_path: string;
  readonly targets: readonly CargoTarget[];
  readonly features: Record<string, unknown>;
  readonly authors: readonly string[];
  readonly description: string | null;
  readonly homepage: string | null;
  readonly repository: string | null;
  readonly license: string | null;
  readonly license_file: string | null;
  readonly readme: string | null;
  readonly rust_version: string | null;
  readonly links: string | null;
  readonly default_run: string | null;
}

export interface Metadata {
  readonly packages: readonly CargoPackage[];
  readonly workspace_members: readonly string[];
  readonly workspace_root: string;
}

export interface CargoProfile {
  readonly name: string;
  readonly opt_level: string;
  readonly lto: string;
  readonly codegen_units: number | null;
  readonly debuginfo: number | string | null;
  readonly debug_assertions: boolean;
  readonly overflow_checks: boolean;
  readonly rpath: boolean;
  readonly incremental: boolean;
  readonly panic: string;
  /** Its shape has changed between versions. */
  readonly strip: unknown;
}

/** One run of rustc, rustdoc or a build script. */
export interface CargoUnit {
  readonly pkg_id: string;
  readonly target: CargoTarget;
  readonly profile: CargoProfile;
  /** Null for the host. */
  readonly platform: string | null;
  readonly mode: "build" | "test" | "doctest" | "run-custom-build";
  readonly features: readonly string[];
  readonly dependencies: readonly { readonly index: number; readonly extern_crate_name: string }[];
}

/** What `--unit-graph` prints. */
export interface UnitGraph {
  readonly version: number;
  readonly units: readonly CargoUnit[];
  readonly roots: readonly number[];
}
