// Lays config files and command-line values over each other, following includes.

import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { type Place, UserError } from "@bk/diagnostics";
import { BuckConfig, type ConfigEntry } from "./buckconfig.ts";

const MAX_INCLUDES = 1000;
/** Where Buck2 puts the keys that come before any section. */
const NO_SECTION = "__unspecified__";

/** Paths are absolute. */
interface ConfigFiles {
  text(path: string): string | undefined;
  /** The sorted names of the files in a directory; none if it is missing. */
  fileNames(directory: string): readonly string[];
  /** Nothing for what is no symlink. */
  linkTarget(path: string): string | undefined;
}

/** What is added later wins. */
export class ConfigBuilder {
  private readonly sections: RawSections = new Map();
  private section = NO_SECTION;
  private includes = 0;

  constructor(
    private readonly root: string,
    private readonly files: ConfigFiles,
  ) {}

  /** Says whether the file exists. It is read unless its `text` is given. */
  addFile(path: string, text?: string): boolean {
    this.section = NO_SECTION;
    return this.read(path, [], text);
  }

  addDirectory(directory: string): void {
    for (const name of this.files.fileNames(directory)) this.addFile(join(directory, name));
  }

  /** An empty value unsets the key. */
  override(section: string, key: string, value: string): void {
    if (value === "") this.sections.get(section)?.delete(key);
    else this.set(section, key, { raw: value, includedFrom: [] });
  }

  finish(): BuckConfig {
    return resolveReferences(this.sections);
  }

  private set(section: string, key: string, entry: Omit<ConfigEntry, "value">): void {
    this.sections.set(section, (this.sections.get(section) ?? new Map()).set(key, entry));
  }

  private read(path: string, includedFrom: readonly Place[], text = this.files.text(path)): boolean {
    if (text === undefined) return false;
    for (const line of parseConfigFile(this.nameOf(path), text)) {
      const { place } = line;
      if (line.kind === "section") this.section = line.name;
      else if (line.kind === "value") this.set(this.section, line.key, { raw: line.value, place, includedFrom });
      else if (!this.include(this.locate(path, line.path, place), [place, ...includedFrom]) && !line.optional) {
        throw new UserError(`the included file \`${line.path}\` is a directory or does not exist`, {
          place,
          remedy: `write \`<?file:${line.path}>\` if it is optional`,
        });
      }
    }
    return true;
  }

  private include(path: string, includedFrom: readonly Place[]): boolean {
    const [place] = includedFrom;
    const name = this.nameOf(path);
    if (includedFrom.some(({ file }) => file === name)) throw new UserError(`\`${name}\` includes itself`, { place });
    if (++this.includes > MAX_INCLUDES) {
      throw new UserError(`the buckconfig has more than ${MAX_INCLUDES} includes`, { place });
    }
    return this.read(path, includedFrom);
  }

  private locate(includer: string, written: string, place: Place): string {
    if (isAbsolute(written)) return written;
    // Outside the project, `..` means what it does to the shell: the parent of the real directory.
    if (!this.isInProject(includer)) return resolve(this.realPath("/", dirname(includer)), written);
    const path = resolve(dirname(includer), written);
    if (this.isInProject(path)) return path;
    throw new UserError(`the included file \`${written}\` is outside the project`, {
      place,
      remedy: "name it by its absolute path",
    });
  }

  /** One symlink at a time, so that the config depends on each of them. `from` is a real path. */
  private realPath(from: string, path: string): string {
    let real = isAbsolute(path) ? "/" : from;
    for (const name of path.split("/")) {
      const target = this.files.linkTarget(join(real, name));
      real = target === undefined ? join(real, name) : this.realPath(real, target);
    }
    return real;
  }

  private isInProject(path: string): boolean {
    return !/^\.\.(\/|$)/.test(relative(this.root, path));
  }

  private nameOf(path: string): string {
    return this.isInProject(path) ? relative(this.root, path) : path;
  }
}

// Replaces `$(config section.key)` in values, once every file and argument has had its say.

const MAX_DEPTH = 100;
const MAX_EXPANDED_LENGTH = 1 << 20;
const OPENING = "$(config ";

type RawSections = Map<string, Map<string, Omit<ConfigEntry, "value">>>;

function resolveReferences(sections: RawSections): BuckConfig {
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

// The lines of one buckconfig file.

type ConfigLine = { readonly place: Place } & (
  | { readonly kind: "section"; readonly name: string }
  | { readonly kind: "value"; readonly key: string; readonly value: string }
  | { readonly kind: "include"; readonly path: string; readonly optional: boolean }
);

/** `file` is how errors name the file. */
export function parseConfigFile(file: string, text: string): ConfigLine[] {
  const physical = text.split(/\r\n?|\n/);
  const lines: ConfigLine[] = [];
  for (let index = 0; index < physical.length; index++) {
    const place: Place = { file, line: index + 1, excerpt: physical[index] };
    const parts = [physical[index].trim()];
    while (parts[parts.length - 1].endsWith("\\")) {
      parts[parts.length - 1] = parts[parts.length - 1].slice(0, -1);
      parts.push(physical[++index]?.trim() ?? "");
    }
    const line = parts.join("").trim();
    if (line !== "" && !line.startsWith("#") && !line.startsWith(";")) lines.push(parseLine(line, place));
  }
  return lines;
}

function parseLine(line: string, place: Place): ConfigLine {
  if (line.startsWith("[")) return { kind: "section", name: parseSectionName(line, place), place };
  const include = /^<(\?)?file:\s*(["']?)(.+?)\2\s*>\s*(?:[#;].*)?$/.exec(line);
  if (include) return { kind: "include", path: include[3], optional: include[1] !== undefined, place };
  const equals = line.indexOf("=");
  if (equals < 0) {
    throw new UserError("this buckconfig line is not understood", {
      place,
      remedy: "write `[section]`, `key = value`, `<file:path>`, or a comment that starts with `#`",
    });
  }
  if (equals === 0) throw new UserError("this buckconfig value has no key before its `=`", { place });
  return { kind: "value", key: line.slice(0, equals).trim(), value: line.slice(equals + 1).trim(), place };
}

function parseSectionName(line: string, place: Place): string {
  const end = line.indexOf("]");
  if (end < 0) throw new UserError("this section's name has no closing `]`", { place });
  if (!/^\s*([#;]|$)/.test(line.slice(end + 1))) {
    throw new UserError("there is text after this section's name", { place, remedy: "move it to a line of its own" });
  }
  return line.slice(1, end).trim();
}
