// The format of `maven.lock.json`, which `bk maven lock` writes at the project's root.

import { UserError } from "@bk/diagnostics";
import type { FindInternalLibraries, InternalLibrary } from "../hooks.ts";

export const MAVEN_LOCK = "maven.lock.json";
export const MAVEN_LOCK_VERSION = 1;

export interface MavenLock {
  readonly version: typeof MAVEN_LOCK_VERSION;
  /** The SHA-256 of what `maven.toml` says, whatever its layout and comments. */
  readonly manifest: string;
  /** The name of the generated build files. */
  readonly buildFile: string;
  /** URLs by id. Never those of mirrors. */
  readonly repositories: Readonly<Record<string, string>>;
  readonly libraries: readonly LockedLibrary[];
  /** By `GROUP:NAME[:CLASSIFIER][@EXTENSION]`. */
  readonly artifacts: Readonly<Record<string, LockedArtifact>>;
}

export interface LockedLibrary {
  /** As `//package:name`, in the root cell. */
  readonly target: string;
  readonly dependencies: readonly LockedEdge[];
  /** The project builds this library itself, so nothing is generated for it. */
  readonly internal?: InternalLibrary;
}

export interface LockedArtifact {
  readonly version: string;
  readonly target: string;
  /** The ids of the repositories to try, in order. */
  readonly repositories: readonly string[];
  /** Absent for a POM, which only has dependencies. */
  readonly file?: LockedFile;
  readonly sources?: LockedFile;
  readonly dependencies: readonly LockedEdge[];
  /** What its POM lists for compiling or running, and bk leaves out. */
  readonly omitted?: readonly { readonly coordinates: string; readonly reason: string }[];
}

export interface LockedFile {
  /** For a snapshot, they name one build. */
  readonly coordinates: string;
  readonly sha256: string;
  readonly size: number;
}

export interface LockedEdge {
  /** A key of `artifacts`. */
  readonly artifact: string;
  /** The version or range that was asked for. */
  readonly asked: string;
  /** The version that a BOM or a pin put in its place. */
  readonly managed?: string;
  /** The coordinates that were asked for, if the artifact has moved. */
  readonly relocatedFrom?: string;
  /** It is needed to run, not to compile. */
  readonly runtime?: true;
  /** `GROUP:NAME` to exclude below this edge, if another path needs it. Other exclusions leave no trace here. */
  readonly exclusions?: readonly string[];
}

export function parseMavenLock(text: string): MavenLock {
  const remedy = "run `bk maven lock` to write it again";
  let lock: Partial<MavenLock> | null;
  try {
    lock = JSON.parse(text);
  } catch (error) {
    throw new UserError(`${MAVEN_LOCK} is not valid JSON`, { detail: (error as Error).message, remedy });
  }
  if (typeof lock?.version === "number" && lock.version > MAVEN_LOCK_VERSION) throw new NewerLockError(lock.version);
  if (lock?.version !== MAVEN_LOCK_VERSION || !isWhole(lock)) {
    throw new UserError(`${MAVEN_LOCK} is not as \`bk maven lock\` wrote it`, { remedy });
  }
  return lock as MavenLock;
}

export const internalLibrariesInLock: FindInternalLibraries = (readText) => {
  const text = readText(MAVEN_LOCK);
  const libraries = text === undefined ? [] : parseMavenLock(text).libraries;
  return new Map(libraries.flatMap(({ target, internal }) => (internal ? [[target, internal]] : [])));
};

export class NewerLockError extends UserError {
  constructor(version: number) {
    super(`${MAVEN_LOCK} has version ${version}, and this bk reads ${MAVEN_LOCK_VERSION}`, { remedy: "upgrade bk" });
  }
}

/** A merge can leave valid JSON that lacks parts. */
function isWhole({ libraries, artifacts, repositories }: Partial<MavenLock>): boolean {
  if (!Array.isArray(libraries) || !artifacts || !repositories) return false;
  const hasEdges = (owner: LockedLibrary | LockedArtifact): boolean =>
    typeof owner?.target === "string" &&
    Array.isArray(owner.dependencies) &&
    owner.dependencies.every((edge) => Object.hasOwn(artifacts, edge?.artifact));
  return (
    libraries.every(hasEdges) &&
    Object.values(artifacts).every((artifact) => hasEdges(artifact) && Array.isArray(artifact.repositories))
  );
}
