// The settings of one cell, with where each came from.

import { type Place, UserError } from "@bk/diagnostics";
import { resolvePath } from "../paths.ts";

export interface ConfigEntry {
  /** With every `$(config …)` replaced. */
  readonly value: string;
  /** As it was written. */
  readonly raw: string;
  /** Absent for a default, and for a value from the command line. */
  readonly place?: Place;
  readonly isDefault?: boolean;
  /** The `<file:…>` lines that led to `place`, innermost first. */
  readonly includedFrom: readonly Place[];
}

export type ConfigSection = ReadonlyMap<string, ConfigEntry>;

const EMPTY_SECTION: ConfigSection = new Map();

export class BuckConfig {
  /** Sections and keys are in the order in which they were first written. */
  constructor(readonly sections: ReadonlyMap<string, ConfigSection>) {}

  /** The first of the named sections that exists, since some have an older spelling. */
  section(...names: string[]): ConfigSection {
    return names.map((name) => this.sections.get(name)).find(Boolean) ?? EMPTY_SECTION;
  }

  entry(section: string, key: string): ConfigEntry | undefined {
    return this.sections.get(section)?.get(key);
  }

  get(section: string, key: string): string | undefined {
    return this.entry(section, key)?.value;
  }

  /** An error at the line that set the value. `problem` continues "`section.key` is `value`, ". */
  invalid(section: string, key: string, problem: string, remedy?: string): UserError {
    const entry = this.entry(section, key);
    return new UserError(`the buckconfig value \`${section}.${key}\` is \`${entry?.value}\`, ${problem}`, {
      place: entry?.place,
      context: entry?.place ? undefined : [entry?.isDefault ? "it is a default" : "it was set on the command line"],
      remedy,
    });
  }
}

export function splitList(value: string | undefined): string[] {
  return (value ?? "")
    .split(",")
    .map((item) => item.trim())
    .filter((item) => item !== "");
}

// The settings that a project written for Buck 1 lacks. Buck2 refuses every config to which they are added.

const PLATFORM = "prelude//platforms:default";
/** Where the bundled cells stand in the project's tree, out of the way of its own directories. */
const BUNDLED_PLACE = ".bk";

/** Fills in the config of the project's root. What the project has set stays. */
export function withDefaults(config: BuckConfig): BuckConfig {
  const cells = config.section("cells", "repositories");
  const aliases = config.section("cell_aliases", "repository_aliases");
  const isNamed = (name: string): boolean => cells.has(name) || aliases.has(name);
  const hasRoot = [...cells.values()].some(({ value }) => resolvePath("", value) === "");
  const lacksToolchains = config.get("external_cells", "prelude") === "bundled" && !isNamed("toolchains");
  if (hasRoot ? !lacksToolchains : isNamed("root")) return config;

  const sections = new Map(config.sections);
  const add = (spellings: readonly string[], key: string, value: string): void => {
    const section = spellings.find((name) => sections.has(name)) ?? spellings[0];
    const entry: ConfigEntry = { value, raw: value, includedFrom: [], isDefault: true };
    if (!sections.get(section)?.has(key)) sections.set(section, new Map(sections.get(section)).set(key, entry));
  };
  if (!hasRoot) add(["cells", "repositories"], "root", ".");
  for (const name of ["prelude", "toolchains"].filter((each) => !isNamed(each))) {
    add(["cells", "repositories"], name, `${BUNDLED_PLACE}/${name}`);
    add(["external_cells"], name, "bundled");
  }
  if (!isNamed("config")) add(["cell_aliases", "repository_aliases"], "config", "prelude");
  const names = [...(sections.get("cells") ?? sections.get("repositories") ?? [])].map(([name]) => name);
  add(["parser"], "target_platform_detector_spec", names.map((name) => `target:${name}//...->${PLATFORM}`).join(" "));
  add(["build"], "execution_platforms", PLATFORM);
  add(["buck2"], "infer_target_names", "true");
  return new BuckConfig(sections);
}
