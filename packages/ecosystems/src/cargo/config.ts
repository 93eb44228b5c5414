// What `.cargo/config.toml`, `rust-toolchain.toml` and Cargo's variables say about running the compiler.
// Cargo applies the rest of its config, such as profiles, patches and registries, when bk asks it.

import { posix } from "node:path";
import { parseToml } from "@bk/formats/toml.ts";
import type { ToolRunner } from "../importing.ts";
import { directoryOf, joinPaths } from "../manifests.ts";

type Words = string | readonly string[];
type FlagKind = "rustflags" | "rustdocflags";

interface TargetSettings extends Partial<Record<FlagKind, Words>> {
  readonly linker?: string;
  readonly runner?: Words;
}

interface ConfigFile {
  readonly include?: readonly (string | { readonly path: string })[];
  readonly build?: Partial<Record<FlagKind | "target", Words>>;
  readonly target?: Record<string, TargetSettings>;
  readonly env?: Record<
    string,
    string | { readonly value: string; readonly relative?: boolean; readonly force?: boolean }
  >;
}

interface Layer {
  readonly file: ConfigFile;
  /** The directory that the file's paths are relative to. */
  readonly base: string;
}

/** The environment variables that can change Cargo's output. Registry tokens cannot. */
const VARIABLES =
  "^(CARGO_(HOME|INCREMENTAL|(BUILD|PROFILE|ENCODED|UNSTABLE)_.*|TARGET_.*_.*)|RUST(DOC)?FLAGS|RUSTC|CI)$";
const NAMES = [".cargo/config", ".cargo/config.toml"];

export class CargoConfig {
  /** Least important first. */
  private readonly layers: Layer[] = [];
  private readonly variables: Readonly<Record<string, string>>;

  constructor(
    private readonly tools: ToolRunner,
    private readonly workspace: string,
  ) {
    this.variables = tools.variables(VARIABLES);
    const home = this.variables.CARGO_HOME ?? `${tools.variable("HOME")}/.cargo`;
    const above = NAMES.flatMap((name) => tools.textsAbove(name)).map(({ path }) => posix.dirname(path));
    const inProject = ancestorsOf(workspace).map((directory) => joinPaths(directory, ".cargo"));
    for (const folder of new Set([home, ...above.sort((a, b) => a.length - b.length), ...inProject.reverse()])) {
      const path = ["config", "config.toml"].map((name) => joinPaths(folder, name)).find((each) => tools.isFile(each));
      if (path !== undefined) this.add(path, []);
    }
  }

  /** The triples of `build.target`. */
  get targets(): string[] {
    return words(
      this.variables.CARGO_BUILD_TARGET ?? this.layers.findLast(({ file }) => file.build?.target)?.file.build?.target,
    );
  }

  /** The toolchain that rustup would choose in the workspace, unless that is its default. */
  get toolchain(): string | undefined {
    const chosen = this.tools.variable("RUSTUP_TOOLCHAIN");
    if (chosen) return chosen;
    const paths = ancestorsOf(this.workspace).flatMap((directory) =>
      ["rust-toolchain", "rust-toolchain.toml"].map((name) => joinPaths(directory, name)),
    );
    for (const path of paths) {
      const text = this.tools.text(path)?.trim();
      if (text === undefined) continue;
      return /[[=]/.test(text) ? parseToml<{ toolchain?: { channel?: string } }>(path, text).toolchain?.channel : text;
    }
    return undefined;
  }

  /** The `[env]` table. Values with `relative = true` go in `paths`, relative to the project's root. */
  environment(): { values: Record<string, string>; paths: Record<string, string> } {
    const entries = this.layers.flatMap(({ file, base }) =>
      Object.entries(file.env ?? {}).map(([name, entry]) => [name, { entry, base }] as const),
    );
    const [values, paths]: Record<string, string>[] = [{}, {}];
    for (const [name, { entry, base }] of new Map(entries)) {
      const { value, relative = false, force = false } = typeof entry === "string" ? { value: entry } : entry;
      const inherited = force ? undefined : this.tools.variable(name);
      const path = relative && inherited === undefined ? relativeValue(base, value) : undefined;
      if (path === undefined || path.startsWith("/")) values[name] = inherited ?? path ?? value;
      else paths[name] = path;
    }
    return { values, paths };
  }

  /**
   * As in Cargo, the first source with flags wins: `CARGO_ENCODED_*`, `RUSTFLAGS`, `[target]`, `[build]`.
   * `[target.'cfg(…)']` applies only if `cfgs` is given.
   */
  flags(kind: FlagKind, triple: string, cfgs?: readonly string[]): string[] {
    const { variables } = this;
    const name = kind.toUpperCase();
    const encoded = variables[`CARGO_ENCODED_${name}`];
    if (encoded !== undefined) return encoded === "" ? [] : encoded.split("\x1f");
    if (variables[name] !== undefined) return words(variables[name]);
    const tables = this.tablesFor(triple, cfgs);
    const under = (wanted: string): string[] =>
      mergedWords(tables.filter(({ key }) => key === wanted).map(({ settings }) => settings[kind]));
    const expressions = new Set(tables.map(({ key }) => key).filter((key) => key !== triple));
    const ofTarget = [
      ...under(triple),
      ...words(variables[targetVariable(triple, name)]),
      ...[...expressions].sort().flatMap(under),
    ];
    if (ofTarget.length > 0) return ofTarget;
    return [
      ...mergedWords(this.layers.map(({ file }) => file.build?.[kind])),
      ...words(variables[`CARGO_BUILD_${name}`]),
    ];
  }

  /** A program with its arguments. A relative path starts from the project's root. */
  command(kind: "linker" | "runner", triple: string, cfgs: readonly string[]): string[] {
    const given = this.variables[targetVariable(triple, kind.toUpperCase())];
    const tables = this.tablesFor(triple, cfgs).filter(({ settings }) => settings[kind]);
    const table = tables.findLast(({ key }) => key === triple) ?? tables.at(-1);
    const written = given ?? table?.settings[kind];
    const [program, ...args] = kind === "linker" && typeof written === "string" ? [written] : words(written);
    if (program === undefined) return [];
    const base = given === undefined ? (table?.base ?? "") : this.workspace;
    const path = /^[^/]+\//.test(program) ? joinPaths(base, program).replace(/^(?!\/)/, "./") : program;
    return [path, ...args];
  }

  /** Build script overrides, by `links` name: the output to use instead of running the script. */
  overrides(triple: string): Record<string, string[]> {
    const lines: Record<string, string[]> = {};
    for (const [links, table] of this.tablesFor(triple, undefined).flatMap(({ settings }) =>
      Object.entries(settings),
    )) {
      if (typeof table !== "object" || Array.isArray(table)) continue;
      const given = Object.entries<Words | Record<string, string>>(table).flatMap(([key, value]) => {
        const items = key === "rustc-env" ? Object.entries(value).map((pair) => pair.join("=")) : [value].flat();
        return items.map((item) => `cargo:${key}=${item}`);
      });
      lines[links] = [...(lines[links] ?? []), ...given];
    }
    return lines;
  }

  private tablesFor(
    triple: string,
    cfgs: readonly string[] | undefined,
  ): { key: string; settings: TargetSettings; base: string }[] {
    const tables = this.layers.flatMap(({ file, base }) =>
      Object.entries(file.target ?? {}).map(([key, settings]) => ({ key, settings, base })),
    );
    const byCfg = tables.filter(({ key }) => cfgs && key.startsWith("cfg(") && matchesCfg(key, cfgs));
    return [...tables.filter(({ key }) => key === triple), ...byCfg];
  }

  private add(path: string, including: readonly string[]): void {
    const text = including.includes(path) ? undefined : this.tools.text(path);
    if (text === undefined) return;
    const file = parseToml<ConfigFile>(path, text);
    for (const entry of Array.isArray(file.include) ? file.include : []) {
      const written = typeof entry === "string" ? entry : entry.path;
      this.add(joinPaths(written.startsWith("/") ? "" : directoryOf(path), written), [...including, path]);
    }
    this.layers.push({ file, base: directoryOf(directoryOf(path)) });
  }
}

/** Keeps a trailing slash, and adds one to an empty value, since crates append to the path with `concat!`. */
function relativeValue(base: string, value: string): string {
  return value.startsWith("/") ? value : posix.join(base || ".", value || "/");
}

/** Least important first. Lists add up, and a string replaces what came before. */
function mergedWords(values: readonly (Words | undefined)[]): string[] {
  const start = values.findLastIndex((value) => typeof value === "string");
  return values.slice(Math.max(start, 0)).flatMap(words);
}

/** From the directory up to the project's root. */
function ancestorsOf(directory: string): string[] {
  return directory === "" ? [""] : [directory, ...ancestorsOf(directoryOf(directory))];
}

function words(value: Words | undefined): string[] {
  return typeof value === "string" ? value.split(/\s+/).filter(Boolean) : [...(value ?? [])];
}

function targetVariable(triple: string, name: string): string {
  return `CARGO_TARGET_${triple.toUpperCase().replace(/[-.]/g, "_")}_${name}`;
}

// `cfg(…)` expressions, as the keys of `[target]` in Cargo's config have them.

/** `cfgs` are the lines of `rustc --print cfg`. Cargo has refused a malformed expression before bk gets to it. */
export function matchesCfg(expression: string, cfgs: readonly string[]): boolean {
  const tokens: string[] = expression.match(/"[^"]*"|[\w#]+|\S/g) ?? [];
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;
  const evaluate = (): boolean => {
    const name = tokens.shift()?.replace(/^r#/, "") ?? "";
    if (take("=")) return cfgs.includes(`${name}=${tokens.shift()}`);
    if (!take("(")) return name === "true" || cfgs.includes(name);
    const results: boolean[] = [];
    while (tokens.length > 0 && !take(")")) {
      results.push(evaluate());
      take(",");
    }
    if (name === "any") return results.includes(true);
    return name === "not" ? !results[0] : !results.includes(false);
  };
  return evaluate();
}

/** The `CARGO_CFG_*` variables of a build script. */
export function cfgVariables(cfgs: readonly string[]): Record<string, string> {
  const values = new Map<string, string[]>();
  for (const line of cfgs) {
    const [, name, value] = /^([^=]+)(?:="(.*)")?$/.exec(line) ?? [];
    const variable = `CARGO_CFG_${name.toUpperCase()}`;
    values.set(variable, [...(values.get(variable) ?? []), ...(value === undefined ? [] : [value])]);
  }
  return Object.fromEntries(Array.from(values, ([name, list]) => [name, list.join(",")]));
}
