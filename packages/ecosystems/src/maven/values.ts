// The kinds of value that several keys of `maven.toml` take.

import type { Place } from "@bk/diagnostics";
import { type Coordinates, isRange, parseCoordinates } from "./coordinates.ts";
import type { TomlValue } from "./toml.ts";

/** Coordinates, and where the user wrote them. */
export interface Written extends Coordinates {
  readonly place: Place;
}

export function readCoordinates(value: TomlValue): Written {
  const coordinates = parseCoordinates(value.string(), value.place);
  const { version } = coordinates;
  if (version === "LATEST" || version === "RELEASE") {
    throw value.error(
      `\`${value.string()}\` cannot be locked: what \`${version}\` stands for changes`,
      "name a release",
    );
  }
  return { ...coordinates, place: value.place };
}

export function readRelease(value: TomlValue, extension: string): Written {
  const written = readCoordinates(value);
  if (written.version === "" || isRange(written.version)) throw value.error(`\`${value.string()}\` needs one version`);
  return { ...written, extension };
}

/** As in Maven, `*` stands for a whole group or name. */
export function readExclusions(value: TomlValue | undefined): string[] {
  return (value?.list() ?? []).map((item) => {
    if (/^(\*|[\w.+~-]+):(\*|[\w.+~-]+)$/.test(item.string())) return item.string();
    throw item.error(
      `\`${item.string()}\` is not of the form GROUP:NAME`,
      "either part may be `*`, and there is no version",
    );
  });
}

export function readDirectory(value: TomlValue): string {
  const path = value.string().replace(/^\.\/|\/$/g, "");
  if (isPackagePath(path)) return path;
  throw value.error(`\`${value.string()}\` is not a directory inside the project`, "write it like `third-party/java`");
}

export function isPackagePath(path: string): boolean {
  const parts = path.split("/");
  return (
    !["buck-out", ".git"].includes(parts[0]) &&
    parts.every((part) => /^(?!\.+$)[\p{L}\p{M}\p{N}_.+~@=,-]+$/u.test(part))
  );
}
