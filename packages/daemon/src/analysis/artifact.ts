// Files and directories that actions read and write. All are interned: compare them with `===`, and key nodes by them.

import type { NodeHolder } from "../graph/index.ts";
import type { PackageLabel } from "../project/labels.ts";
import type { ActionKey, Owner, ProjectionKey } from "./owner.ts";

export type Artifact = SourceArtifact | BuildArtifact | ProjectedArtifact;

/** What an action depends on. A projection stands for many artifacts, and is shared between actions. */
export type ActionInput = Artifact | ProjectionKey;

abstract class WholeArtifact implements NodeHolder {
  firstNode: NodeHolder["firstNode"] = null;
  private parts: Map<string, ProjectedArtifact> | undefined;

  project(this: SourceArtifact | BuildArtifact, subpath: string): Artifact {
    if (subpath === "") return this;
    this.parts ??= new Map();
    let part = this.parts.get(subpath);
    if (!part) {
      part = new ProjectedArtifact(this, subpath);
      this.parts.set(subpath, part);
    }
    return part;
  }
}

export class SourceArtifact extends WholeArtifact {
  constructor(
    readonly pkg: PackageLabel,
    /** Relative to the package. */
    readonly shortPath: string,
    /** What commands see: relative to the project's root. */
    readonly path: string,
    /** Where to read it. For an external cell this is absolute, and `path` leads there through a link. */
    readonly origin: string,
  ) {
    super();
  }

  get kind(): "source" {
    return "source";
  }

  override toString(): string {
    return `${this.pkg.cell}//${this.pkg.path === "" ? "" : `${this.pkg.path}/`}${this.shortPath}`;
  }
}

export class BuildArtifact extends WholeArtifact {
  constructor(
    readonly action: ActionKey,
    /** Who declared it, which decides where it lives. A dynamic action's function binds its parent's outputs. */
    readonly owner: Owner,
    /** Relative to the owner's output directory. */
    readonly path: string,
    readonly contentBased: boolean,
    /** Declared with `dir = True`. Otherwise it may be either a file or a directory. */
    readonly isDirectory: boolean,
  ) {
    super();
  }

  get kind(): "build" {
    return "build";
  }

  override toString(): string {
    return `\`${this.path}\` of ${this.owner}`;
  }
}

/** A path inside a directory artifact. */
export class ProjectedArtifact {
  constructor(
    readonly base: SourceArtifact | BuildArtifact,
    readonly subpath: string,
  ) {}

  get kind(): "projected" {
    return "projected";
  }

  project(subpath: string): Artifact {
    return subpath === "" ? this : this.base.project(`${this.subpath}/${subpath}`);
  }

  toString(): string {
    return `\`${this.subpath}\` in ${this.base}`;
  }
}

export function wholeArtifact(artifact: Artifact): SourceArtifact | BuildArtifact {
  return artifact.kind === "projected" ? artifact.base : artifact;
}

export function isContentBased(artifact: Artifact): boolean {
  const whole = wholeArtifact(artifact);
  return whole.kind === "build" && whole.contentBased;
}
