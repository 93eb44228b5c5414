// Parses the directives that a Cargo build script prints, grouped by the crates that they apply to.

export interface ScriptPackage {
  readonly hasLibrary: boolean;
  readonly programs: readonly string[];
}

export interface Directives {
  /**
   * Flags for rustc: `cfg` for every crate of the package, `libraries` for its library, `search` also for all that
   * depend on it, and `link-PRODUCT` for what it links.
   */
  readonly flags: Map<string, string[]>;
  /** As `NAME=VALUE`. */
  readonly env: string[];
  readonly metadata: Record<string, string>;
  /** The inherited variables that it read. */
  readonly variables: string[];
  readonly warnings: string[];
  readonly errors: string[];
}

export function readDirectives(stdout: string, { hasLibrary, programs }: ScriptPackage): Directives {
  const bins = programs.map((name) => `link-bin-${name}`);
  const linked = [...bins, ...["bench", "cdylib", "example", "other", "test"].map((kind) => `link-${kind}`)];
  const flags = new Map(["cfg", "libraries", "search", ...linked].map((name): [string, string[]] => [name, []]));
  const found: Directives = { flags, env: [], metadata: {}, variables: [], warnings: [], errors: [] };
  const add = (readers: readonly string[], flag: string): void => {
    for (const reader of readers) flags.get(reader)?.push(flag);
  };
  const assignment = (key: string, text: string): [name: string, value: string] => {
    const [, name, value] = /^([^=]*)=(.*)$/s.exec(text) ?? [];
    if (name === undefined) found.errors.push(`\`${key}\` needs the form NAME=VALUE, but has \`${text}\``);
    return [name, value];
  };
  const linkArg = (readers: readonly string[]) => (value: string) => add(readers, `-Clink-arg=${value}`);
  const linkLib = (value: string): void => add(hasLibrary ? ["libraries"] : linked, `-l${value}`);
  const linkSearch = (value: string): void => add(["search"], `-L${value}`);
  const handlers: Record<string, (value: string) => unknown> = {
    // Not needed: bk observes which files the script reads.
    "rerun-if-changed": () => undefined,
    "rerun-if-env-changed": (name) => found.variables.push(name),
    "rustc-cfg": (value) => add(["cfg"], `--cfg=${value}`),
    "rustc-check-cfg": (value) => add(["cfg"], `--check-cfg=${value}`),
    "rustc-env": (value) => found.env.push(assignment("rustc-env", value).join("=")),
    "rustc-link-lib": linkLib,
    "rustc-link-search": linkSearch,
    "rustc-flags": (value) => {
      const rest = value.replace(/(?:^|\s)-([lL])\s*(\S+)/g, (_, letter, name) => {
        (letter === "l" ? linkLib : linkSearch)(name);
        return "";
      });
      if (rest.trim() !== "") found.errors.push(`\`rustc-flags\` takes only -l and -L, but has \`${rest.trim()}\``);
    },
    "rustc-link-arg": linkArg(linked),
    "rustc-link-arg-bins": linkArg(bins),
    "rustc-link-arg-bin": (value) => {
      const [name, flag] = assignment("rustc-link-arg-bin", value);
      if (!programs.includes(name)) found.errors.push(`the package has no program named \`${name}\``);
      linkArg([`link-bin-${name}`])(flag);
    },
    "rustc-link-arg-tests": linkArg(["link-test"]),
    "rustc-link-arg-examples": linkArg(["link-example"]),
    "rustc-link-arg-benches": linkArg(["link-bench"]),
    "rustc-link-arg-cdylib": linkArg(["link-cdylib"]),
    "rustc-cdylib-link-arg": linkArg(["link-cdylib"]),
    warning: (text) => found.warnings.push(text),
  };
  for (const line of stdout.split("\n")) {
    const [, colons, key, value] = /^cargo(::?)([^=]*)=(.*)$/s.exec(line.trim()) ?? [];
    if (key === undefined) continue;
    if (Object.hasOwn(handlers, key)) handlers[key](value);
    // In the older syntax, any other key is metadata.
    else if (colons === ":") found.metadata[key] = value;
    else if (key === "metadata") Object.assign(found.metadata, Object.fromEntries([assignment(key, value)]));
    else found.errors.push(key === "error" ? value : `\`cargo::${key}\` is not a directive`);
  }
  return found;
}
