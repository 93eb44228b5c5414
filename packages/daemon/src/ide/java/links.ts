// The symlinks through which a project refers to outputs, so that its files name no configuration.

import { posix } from "node:path";
import type { Artifact } from "../../analysis/artifact.ts";
import { configuredPath } from "../../analysis/layout.ts";
import type { ConfiguredNode } from "../../configuration/targets/node.ts";
import { remember } from "../../general/collections.ts";
import { baseName, joinPath } from "../../project/paths.ts";
import { shortened, UniqueNames } from "./names.ts";
import { labelsOf } from "./targets.ts";

const LINKED_RULES = new Set(["genrule", "http_archive", "http_file", "java_binary", "remote_file", "zip_file"]);
const ARCHIVE = /\.(jar|zip)$/;

export function hasOutputLink(node: ConfiguredNode): boolean {
  return LINKED_RULES.has(node.target.rule.name) || labelsOf(node).includes("symlink_out");
}

export function outFolder(directory: string): string {
  return joinPath(directory, ".out");
}

export class Links {
  /** By the link's path. */
  readonly artifacts = new Map<string, Artifact>();
  /** What the project's files refer to. The other links may lead nowhere until their targets are built. */
  readonly needed = new Set<Artifact>();
  private readonly names = new Map<string, UniqueNames>();
  private readonly jars = new Map<Artifact, string>();

  constructor(
    private readonly outDir: string,
    private readonly mayLink: (path: string) => boolean,
  ) {}

  targetOf(artifact: Artifact): string {
    return configuredPath(this.outDir, artifact);
  }

  /** Links a target's default outputs, under its `out` or else its name. */
  addOutputs(directory: string, node: ConfiguredNode, outputs: readonly Artifact[]): void {
    const { name } = node.label.target;
    const out = node.get("out");
    for (const output of outputs) {
      const file = baseName(this.targetOf(output));
      const isNamedByFile = outputs.length > 1 || file === name || (typeof out === "string" && baseName(out) === file);
      const extension = posix.extname(file);
      const stem = withoutSuffix(isNamedByFile ? file : name, extension);
      const path = this.link(outFolder(directory), stem, extension, output);
      if (ARCHIVE.test(path) && !this.jars.has(output)) this.jars.set(output, path);
    }
  }

  /** A path by which IDEs recognise a jar. A new link goes in the `.out` of `directory`. */
  jar(artifact: Artifact, directory: string): string {
    this.needed.add(artifact);
    const target = this.targetOf(artifact);
    if (artifact.kind === "source" && ARCHIVE.test(target)) return target;
    return remember(this.jars, artifact, () =>
      this.link(outFolder(directory), withoutSuffix(baseName(target), ".jar"), ".jar", artifact),
    );
  }

  folder(artifact: Artifact, parent: string, name: string): string {
    this.needed.add(artifact);
    return this.link(parent, name, "", artifact);
  }

  /** A link at just that path, unless something else is there. */
  file(artifact: Artifact, path: string): void {
    if (!this.artifacts.has(path) && this.mayLink(path)) this.artifacts.set(path, artifact);
  }

  private link(parent: string, stem: string, extension: string, artifact: Artifact): string {
    const names = remember(this.names, parent, () => new UniqueNames());
    const name = names.take(fileNameOf(stem), extension, (each) => this.mayLink(joinPath(parent, each)));
    this.artifacts.set(joinPath(parent, name), artifact);
    return joinPath(parent, name);
  }
}

/** A target's name may have slashes. */
export function fileNameOf(name: string): string {
  return shortened(name.replaceAll("/", "_").replace(/^\.{0,2}$/, "_"));
}

function withoutSuffix(name: string, suffix: string): string {
  return name.endsWith(suffix) ? name.slice(0, name.length - suffix.length) : name;
}
