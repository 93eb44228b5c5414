// Maven coordinates: `GROUP:NAME[:CLASSIFIER]:VERSION[@EXTENSION]`, and patterns that match them.

import { type Place, UserError } from "@bk/diagnostics";

export interface Coordinates {
  readonly group: string;
  readonly name: string;
  /** Empty for none. */
  readonly classifier: string;
  readonly extension: string;
  /** Empty when a BOM or a pin gives it. */
  readonly version: string;
}

/** Each part becomes part of a path and of a target's name. */
const PART = /^(?!.*\.\.)\w[\w.+~-]*$/;
const RANGE = /^[[(][\w.+~,[\]()-]*[\])]$/;

export function parseCoordinates(text: string, place?: Place): Coordinates {
  const [rest, extension = "jar", ...surplus] = text.replace(/(?<=[,[(]) +| +(?=[,\])])/g, "").split("@");
  const [group, name = "", ...tail] = rest.split(":");
  const version = tail.pop() ?? "";
  const coordinates = { group, name, classifier: tail[0] ?? "", extension, version };
  if (tail.length <= 1 && surplus.length === 0 && isWellFormed(coordinates)) {
    if (!["jar", "pom"].includes(coordinates.classifier)) return coordinates;
  }
  throw new UserError(`\`${text}\` is not of the form GROUP:NAME[:CLASSIFIER]:VERSION[@EXTENSION]`, {
    place,
    remedy: "write it like `com.google.guava:guava:33.0.0-jre`",
  });
}

export function isWellFormed({ group, name, classifier, extension, version }: Coordinates): boolean {
  const parts = [group, name, extension, ...(classifier ? [classifier] : [])];
  return parts.every((part) => PART.test(part)) && (version === "" || PART.test(version) || isRange(version));
}

export function isRange(version: string): boolean {
  return RANGE.test(version);
}

/** True for `1.0-SNAPSHOT`, but not for a numbered build of it, such as `1.0-20240101.120000-3`. */
export function isSnapshot(version: string): boolean {
  return version.endsWith("SNAPSHOT");
}

/** Turns `1.0-20240101.120000-3` into `1.0-SNAPSHOT`. */
export function baseVersionOf(version: string): string {
  return version.replace(/(?<=^|-)\d{8}\.\d{6}-\d+$/, "SNAPSHOT");
}

export function formatCoordinates({ group, name, classifier, extension, version }: Coordinates): string {
  const parts = classifier ? [group, name, classifier, version] : [group, name, ...(version ? [version] : [])];
  return parts.join(":") + extensionSuffix(extension);
}

/** The coordinates without the version. */
export function keyOf({ group, name, classifier, extension }: Coordinates): string {
  return [group, name, ...(classifier ? [classifier] : [])].join(":") + extensionSuffix(extension);
}

export function coordinatesOf(key: string, version: string): Coordinates {
  const [rest, extension = "jar"] = key.split("@");
  const [group, name, classifier = ""] = rest.split(":");
  return { group, name, classifier, extension, version };
}

export function extensionSuffix(extension: string): string {
  return extension === "jar" ? "" : `@${extension}`;
}

/** The form that bk's Maven extension parses. */
export function forMaven({ group, name, classifier, extension, version }: Coordinates): string {
  return [group, name, extension, classifier, version].join(":");
}

export function sourcesOf(coordinates: Coordinates): Coordinates {
  return {
    ...coordinates,
    classifier: coordinates.classifier === "tests" ? "test-sources" : "sources",
    extension: "jar",
  };
}

export function fileNameOf({ name, version, classifier, extension }: Coordinates): string {
  return `${name}-${version}${classifier && `-${classifier}`}.${extension}`;
}

/** The file's path in a Maven repository. */
export function pathOf(coordinates: Coordinates): string {
  return [
    ...coordinates.group.split("."),
    coordinates.name,
    baseVersionOf(coordinates.version),
    fileNameOf(coordinates),
  ].join("/");
}

/** `*` stands for any text. */
export function matchesWildcard(pattern: string, text: string): boolean {
  const [first, ...pieces] = pattern.split("*");
  const last = pieces.pop();
  if (last === undefined) return text === first;
  let offset = first.length;
  for (const piece of pieces) {
    const found = text.indexOf(piece, offset);
    if (found < 0) return false;
    offset = found + piece.length;
  }
  return text.startsWith(first) && text.endsWith(last) && offset <= text.length - last.length;
}

/** Looks at the `GROUP:NAME` with which the pattern starts. */
export function matchesArtifact(pattern: string, { group, name }: Pick<Coordinates, "group" | "name">): boolean {
  const [groupPattern, namePattern] = pattern.split(":");
  return matchesWildcard(groupPattern, group) && matchesWildcard(namePattern, name);
}
