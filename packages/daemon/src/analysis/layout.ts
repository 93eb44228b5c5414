// Where artifacts live in buck-out. The layout is Buck2's, because scripts and tools spell these paths out.

import type { Cells } from "../project/cells.ts";
import type { Artifact, BuildArtifact } from "./artifact.ts";
import type { Owner } from "./owner.ts";

/** What stands for the hash in a content-based path while its action is still writing it. */
export const OUTPUT_PLACEHOLDER = "output_artifacts";
export const DEP_FILES_PLACEHOLDER = "dep_files_placeholder";
export const AQUERY_PLACEHOLDER = "aquery_placeholder";

/** All that rendering a command line or a file needs to know about paths. */
export interface PathResolver {
  /** Such as `buck-out/v2`. */
  readonly outDir: string;
  /** The project's absolute path. It is read only by writes with `absolute = True`. */
  readonly root: string;
  readonly cells: Cells;
  /** The first 16 hex digits of the digest of a content-based artifact among the action's inputs, or a placeholder. */
  contentHash(artifact: BuildArtifact): string;
  /** Called now and then while a long text is rendered. It cancels by throwing. */
  readonly poll?: () => void;
}

/** The path at which an action reads an artifact. */
export function inputPath(artifact: Artifact, paths: PathResolver): string {
  if (artifact.kind === "source") return artifact.path;
  if (artifact.kind === "projected") return `${inputPath(artifact.base, paths)}/${artifact.subpath}`;
  return builtPath(paths.outDir, artifact, artifact.contentBased ? paths.contentHash(artifact) : undefined);
}

/** The path at which an action writes an artifact. */
export function outputPath(outDir: string, artifact: BuildArtifact): string {
  return builtPath(outDir, artifact, artifact.contentBased ? OUTPUT_PLACEHOLDER : undefined);
}

/** The path that users are told, known before the build. For a content-based artifact it is a symlink to the real one. */
export function configuredPath(outDir: string, artifact: Artifact): string {
  if (artifact.kind === "source") return artifact.path;
  if (artifact.kind === "projected") return `${configuredPath(outDir, artifact.base)}/${artifact.subpath}`;
  return builtPath(outDir, artifact, undefined);
}

export function builtPath(outDir: string, artifact: BuildArtifact, contentHash: string | undefined): string {
  return `${ownerDirectory(outDir, artifact.owner, contentHash)}/${artifact.path}`;
}

export function ownerDirectory(outDir: string, owner: Owner, contentHash?: string): string {
  const { target, configuration, execConfiguration } = owner.label;
  const { cell, path } = target.pkg;
  const script = owner.anonHash ? undefined : owner.script;
  const area = owner.anonHash ? "art-anon" : script ? "art-bxl" : "art";
  const name = `${path === "" ? "" : `${path}/`}${owner.anonHash ? `${owner.anonHash}/` : ""}__${escapeName(target.name)}__`;
  const directory = owner.dynamic ? `${name}/__action__${owner.dynamicPath}__` : name;
  if (contentHash !== undefined) return `${outDir}/${area}/${cell}/${directory}/${contentHash}`;
  const hash = execConfiguration ? `${configuration.hash}-${execConfiguration.hash}` : configuration.hash;
  return `${outDir}/${area}/${cell}/${script?.hash ?? hash}/${directory}`;
}

function escapeName(name: string): string {
  return name.replaceAll("=", "_eqsb_");
}
