// Replaces `$(config section.key)` in values, once every file and argument has had its say.

import { UserError } from "@bk/diagnostics";
import { BuckConfig, type ConfigEntry } from "./buckconfig.ts";

const MAX_DEPTH = 100;
const MAX_EXPANDED_LENGTH = 1 << 20;
const OPENING = "$(config ";

export type RawSections = Map<string, Map<string, Omit<ConfigEntry, "value">>>;

export function resolveReferences(sections: RawSections): BuckConfig {
  const values = new Map<object, string>();

  /** `chain` is the keys that are being expanded, ending with this one. */
  function expand(entry: Omit<ConfigEntry, "value">, chain: readonly string[]): string {
    const known = values.get(entry);
    if (known !== undefined) return known;
    const fail = (problem: string): UserError =>
      new UserError(`the buckconfig value \`${chain.at(-1)}\` ${problem}`, { place: entry.place });
    if (chain.length > MAX_DEPTH) throw fail(`is more than ${MAX_DEPTH} references deep`);
    let [value, ...references] = entry.raw.split(OPENING);
    for (const reference of references) {
      const end = reference.indexOf(")");
      if (end < 0) throw fail("has a `$(config` with no closing `)`");
      const name = reference.slice(0, end).trim();
      const dot = name.indexOf(".");
      if (dot < 0) throw fail(`refers to \`${name}\`, which is not of the form \`section.key\``);
      if (chain.includes(name)) throw fail(`refers to itself: ${[...chain, name].join(" -> ")}`);
      const target = sections.get(name.slice(0, dot))?.get(name.slice(dot + 1));
      value += (target ? expand(target, [...chain, name]) : "") + reference.slice(end + 1);
      if (value.length > MAX_EXPANDED_LENGTH) throw fail(`expands to more than ${MAX_EXPANDED_LENGTH} characters`);
    }
    values.set(entry, value);
    return value;
  }

  const resolved = new Map<string, Map<string, ConfigEntry>>();
  for (const [section, entries] of sections) {
    const keys = [...entries].map(([key, entry]): [string, ConfigEntry] => [
      key,
      { ...entry, value: expand(entry, [`${section}.${key}`]) },
    ]);
    resolved.set(section, new Map(keys));
  }
  return new BuckConfig(resolved);
}
