// The settings that a project written for Buck 1 lacks. Buck2 refuses every config to which they are added.

import { resolvePath } from "../paths.ts";
import { BuckConfig, type ConfigEntry } from "./buckconfig.ts";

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
