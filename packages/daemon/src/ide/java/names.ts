// The names of modules, libraries and links, which must differ even where the file system ignores case.

import { digestOf } from "../../files/digest.ts";
import { remember } from "../../general/collections.ts";
import { baseName } from "../../project/paths.ts";

/** Leaves room for a suffix in a file name of 255 bytes. */
const MAX_NAME_BYTES = 200;

export class UniqueNames {
  private readonly taken = new Set<string>();

  /** `fileOf` gives the form in which two names must differ. */
  constructor(private readonly fileOf: (name: string) => string = (name) => name) {}

  /** The name, or else the first of `name1`, `name2`… that is free. The number goes before `extension`. */
  take(name: string, extension = "", isAvailable: (name: string) => boolean = () => true): string {
    for (let number = 0; ; number++) {
      const candidate = `${name}${number || ""}${extension}`;
      const file = this.fileOf(candidate).toLowerCase();
      if (this.taken.has(file) || !isAvailable(candidate)) continue;
      this.taken.add(file);
      return candidate;
    }
  }
}

export function shortened(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  return `${digestOf(name).slice(0, 8)}.${[...name].slice(-40).join("")}`;
}

/** By directory: its own name, or where that clashes its whole path with dots. The root's path is empty. */
export function moduleNames(rootName: string, paths: readonly string[]): Map<string, string> {
  const simple = (path: string): string => (path === "" ? rootName : baseName(path));
  const alike = new Map<string, string[]>();
  for (const path of paths) remember(alike, simple(path).toLowerCase(), () => []).push(path);
  const clashes = (path: string): boolean => path !== "" && alike.get(simple(path).toLowerCase())?.length !== 1;
  const unique = new UniqueNames();
  const names = new Map<string, string>();
  for (const path of [...paths.filter((each) => !clashes(each)), ...paths.filter(clashes)]) {
    names.set(path, unique.take(shortened(clashes(path) ? path.replaceAll("/", ".") : simple(path))));
  }
  return names;
}

/** IntelliJ keeps a library in the file of this name. */
export function libraryFileName(name: string): string {
  return name.replace(/[^\p{L}\p{N}_]/gu, "_");
}
