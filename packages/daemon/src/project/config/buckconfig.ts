// The settings of one cell, with where each came from.

import { type Place, UserError } from "@bk/diagnostics";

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
