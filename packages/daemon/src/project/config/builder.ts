// Lays config files and command-line values over each other, following includes.

import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { type Place, UserError } from "@bk/diagnostics";
import type { BuckConfig, ConfigEntry } from "./buckconfig.ts";
import { type RawSections, resolveReferences } from "./references.ts";
import { parseConfigFile } from "./syntax.ts";

const MAX_INCLUDES = 1000;
/** Where Buck2 puts the keys that come before any section. */
const NO_SECTION = "__unspecified__";

/** Paths are absolute. */
export interface ConfigFiles {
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
