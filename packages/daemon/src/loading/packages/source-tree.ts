// The directories of cells, as loading sees them: without what is ignored or belongs to another cell.

import { resolve } from "node:path";
import { didYouMean } from "@bk/diagnostics";
import { packagePath } from "@bk/protocol/installation.ts";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import type { Files } from "../../files/index.ts";
import { sameData, sameItems } from "../../general/collections.ts";
import type { Family, Node } from "../../graph/index.ts";
import { type ImportedWorkspace, nameOfImport } from "../../project/imports.ts";
import { comparePackages, PackageLabel } from "../../project/labels.ts";
import { type CellPath, isWithin, joinPath, pathBelow } from "../../project/paths.ts";
import type { Project } from "../../project/project.ts";
import { MissingPackageError } from "./package.ts";

/** In order of preference. */
export const PACKAGE_FILE_NAMES = ["BUCK_TREE", "PACKAGE"];

const META_PRELUDE_ADVICE =
  "bk's prelude has only a part of Meta's. To use Meta's, clone https://github.com/facebook/buck2-prelude and set BK_BUNDLED_CELLS=prelude=DIRECTORY";

export interface DirectoryEntries {
  /** Symlinks count as files, wherever they lead. */
  readonly files: readonly string[];
  readonly directories: readonly string[];
  readonly symlinks: readonly string[];
}

/** One node of the tree that `//...` stands for. */
export interface Directory {
  readonly isPackage: boolean;
  readonly subdirectories: readonly PackageLabel[];
}

/** A file from which an imported workspace derives a directory's targets. */
export interface Manifest {
  readonly workspace: ImportedWorkspace;
  readonly name: string;
}

/** Everything here is synchronous, so that Starlark can ask in mid-evaluation. */
export class SourceTree {
  private readonly buildFileNames: Family<string, readonly string[]>;
  // Nodes of their own, so that what reads them is not disturbed by other files coming and going.
  private readonly buildFiles: Family<PackageLabel, string | undefined>;
  private readonly manifestLists: Family<PackageLabel, readonly Manifest[]>;
  private readonly packageFiles: Family<PackageLabel, string | undefined>;
  private readonly directories: Family<PackageLabel, Directory | undefined>;

  constructor(
    graph: BuildGraph,
    private readonly project: Project,
    private readonly files: Files,
  ) {
    this.buildFileNames = graph.family({
      name: "build file names",
      pure: true,
      compute: (cell, ctx) => project.buildFileNames(ctx, cell),
      equals: sameData,
    });
    this.buildFiles = graph.family({
      name: "build file",
      pure: true,
      compute: (directory, ctx) => this.find(ctx, directory, ctx.getSync(this.buildFileNames.node(directory.cell))),
      fingerprint: (name) => name ?? "",
    });
    this.manifestLists = graph.family({
      name: "manifests",
      pure: true,
      compute: (directory, ctx) => this.findManifests(ctx, directory),
      equals: (a, b) => describeManifests(a) === describeManifests(b),
      fingerprint: describeManifests,
    });
    this.packageFiles = graph.family({
      name: "PACKAGE file",
      pure: true,
      compute: (directory, ctx) => this.find(ctx, directory, PACKAGE_FILE_NAMES),
      fingerprint: (name) => name ?? "",
    });
    this.directories = graph.family({
      name: "directory",
      pure: true,
      compute: (directory, ctx) => this.readDirectory(ctx, directory),
      equals: sameDirectory,
      fingerprint: (directory) => JSON.stringify([directory?.isPackage, directory?.subdirectories.map(String)]),
    });
  }

  /** Synchronous. Undefined if the directory does not exist; an ignored one is empty. */
  directory(label: PackageLabel): Node<Directory | undefined> {
    return this.directories.node(label);
  }

  /** The name of the directory's build file, or else of a manifest, if it is a package. */
  buildFile(ctx: Ctx, directory: PackageLabel): string | undefined {
    return this.starlarkBuildFile(ctx, directory) ?? this.manifests(ctx, directory)[0]?.name;
  }

  starlarkBuildFile(ctx: Ctx, directory: PackageLabel): string | undefined {
    return ctx.getSync(this.buildFiles.node(directory));
  }

  manifests(ctx: Ctx, directory: PackageLabel): readonly Manifest[] {
    return this.project.imports(ctx).length === 0 ? [] : ctx.getSync(this.manifestLists.node(directory));
  }

  packageFile(ctx: Ctx, directory: PackageLabel): string | undefined {
    return ctx.getSync(this.packageFiles.node(directory));
  }

  text(ctx: Ctx, path: CellPath): string | undefined {
    return ctx.getSync(this.files.text(this.project.cells(ctx).diskPath(path)));
  }

  whyAbsent(ctx: Ctx, path: CellPath): string | undefined {
    return this.files.whyAbsent(ctx, this.project.cells(ctx).diskPath(path));
  }

  /** What errors call the file: its path in the project, if it has one. */
  displayPath(ctx: Ctx, path: CellPath): string {
    const cells = this.project.cells(ctx);
    return cells.get(path.cell).external ? `${path.cell}//${path.path}` : cells.projectPath(path);
  }

  entries(ctx: Ctx, directory: CellPath): DirectoryEntries | undefined {
    const cells = this.project.cells(ctx);
    const ignores = this.project.ignores(ctx, directory.cell);
    const listing = ctx.getSync(this.files.listing(cells.diskPath(directory)));
    if (listing === undefined) return undefined;
    const { cell, path } = directory;
    const mayIgnore = ignores.mayMatchIn(path);
    const files: string[] = [];
    const directories: string[] = [];
    const symlinks: string[] = [];
    for (const { name, kind } of listing) {
      if (kind === "special" || name === ".git") continue;
      if (mayIgnore && ignores.matching(joinPath(path, name)) !== undefined) continue;
      if (kind === "symlink") symlinks.push(name);
      if (kind !== "directory") files.push(name);
      else if (cells.owned({ cell, path: joinPath(path, name) }).cell === cell) directories.push(name);
    }
    return { files, directories, symlinks };
  }

  /** Whether the path is a symlink to an output, such as those of an IDE project. */
  linksToOutput(ctx: Ctx, path: CellPath): boolean {
    const { root } = this.files;
    const link = this.project.cells(ctx).diskPath(path);
    const target = ctx.getSync(this.files.link(link))?.target;
    return target !== undefined && resolve(root, link, "..", target).startsWith(`${root}/buck-out/`);
  }

  /** The pattern of `[project] ignore` that hides the path. */
  ignoredBy(ctx: Ctx, path: CellPath): string | undefined {
    if (isWithin(this.project.cells(ctx).projectPath(path), "buck-out")) return "buck-out";
    return this.project.ignores(ctx, path.cell).matching(path.path);
  }

  /** The packages at and below a directory, sorted. */
  packagesUnder(ctx: Ctx, top: PackageLabel): PackageLabel[] {
    if (ctx.getSync(this.directory(top)) === undefined) throw this.missingPackage(ctx, top);
    const packages: PackageLabel[] = [];
    const pending = [top];
    for (const label of pending) {
      const directory = ctx.getSync(this.directory(label));
      if (directory?.isPackage) packages.push(label);
      for (const child of directory?.subdirectories ?? []) pending.push(child);
    }
    return packages.sort(comparePackages);
  }

  /** The nearest package at or above the path, within its cell. */
  packageOf(ctx: Ctx, { cell, path }: CellPath): PackageLabel | undefined {
    let directory: PackageLabel | undefined = PackageLabel.of(cell, path);
    while (directory !== undefined && this.buildFile(ctx, directory) === undefined) directory = directory.parent();
    return directory;
  }

  /** Says why the directory is not a package. */
  missingPackage(ctx: Ctx, label: PackageLabel): MissingPackageError {
    const missing = (cause: string, remedy?: string): MissingPackageError =>
      new MissingPackageError(`the package \`${label}\` does not exist: ${cause}`, { remedy });
    const pattern = this.ignoredBy(ctx, label);
    if (pattern !== undefined) return missing(`\`${pattern}\` is ignored`, "see `[project] ignore` in .buckconfig");
    const shown = this.displayPath(ctx, label);
    if (this.entries(ctx, label) === undefined) {
      return missing(`there is no directory \`${shown}\``, this.suggestPath(ctx, label, "directories"));
    }
    const names = ctx.getSync(this.buildFileNames.node(label.cell));
    const usual = names.filter((name) => !names.some((other) => name === `${other}.v2`));
    const cause = `${shown === "" ? "the project's root" : `\`${shown}\``} has no ${usual.join(" or ")} file`;
    const advice = this.preludeAdvice(ctx, label.cell);
    if (advice !== undefined) return missing(cause, advice);
    const owner = this.packageOf(ctx, label);
    if (owner !== undefined) return missing(cause, `the directory is part of the package \`${owner}\``);
    return missing(cause, `\`${label}${label.path === "" ? "" : "/"}...\` means the packages below it`);
  }

  /** For a path that does not exist: the same with its first unknown part respelled. */
  suggestPath(ctx: Ctx, { cell, path }: CellPath, last: "files" | "directories"): string | undefined {
    const parts = path.split("/");
    for (const [index, part] of parts.entries()) {
      const entries = this.entries(ctx, { cell, path: parts.slice(0, index).join("/") });
      const names = entries?.[index === parts.length - 1 ? last : "directories"] ?? [];
      if (names.includes(part)) continue;
      const meant = didYouMean(part, names, (name) => `\`${cell}//${parts.with(index, name).join("/")}\``);
      return [meant, this.preludeAdvice(ctx, cell)].filter(Boolean).join(" ") || undefined;
    }
    return undefined;
  }

  /** What to do about something that a cell lacks, if the cell is bk's own prelude. */
  preludeAdvice(ctx: Ctx, cell: string): string | undefined {
    const isOwn = this.project.cells(ctx).get(cell).external?.directory === packagePath("prelude");
    return isOwn ? META_PRELUDE_ADVICE : undefined;
  }

  private find(ctx: Ctx, directory: PackageLabel, names: readonly string[]): string | undefined {
    if (this.ignoredBy(ctx, directory) !== undefined) return undefined;
    const listing = ctx.getSync(this.files.listing(this.project.cells(ctx).diskPath(directory)));
    return names.find((wanted) => listing?.some(({ name, kind }) => name === wanted && kind !== "directory"));
  }

  /** Of each ecosystem, the nearest workspace decides. Its own directory is always a package, so that it can fail. */
  private findManifests(ctx: Ctx, directory: PackageLabel): Manifest[] {
    if (directory.cell !== this.project.cells(ctx).root.name || this.ignoredBy(ctx, directory)) return [];
    const around = this.project.imports(ctx).filter((workspace) => isWithin(directory.path, workspace.directory));
    const nearest = around.filter((each) => each === around.find(({ ecosystem }) => ecosystem === each.ecosystem));
    return nearest.flatMap((workspace) => {
      const { ecosystem } = workspace;
      const path = pathBelow(workspace.directory, directory.path);
      const found = ecosystem.buildFile(this.entries(ctx, directory)?.files ?? [], path);
      const name = found ?? (path === "" ? ecosystem.manifests[0] : undefined);
      return name === undefined ? [] : { workspace, name };
    });
  }

  private readDirectory(ctx: Ctx, label: PackageLabel): Directory | undefined {
    if (this.ignoredBy(ctx, label) !== undefined) return { isPackage: false, subdirectories: [] };
    const entries = this.entries(ctx, label);
    if (entries === undefined) return undefined;
    const subdirectories = entries.directories.map((name) => label.child(name));
    return { isPackage: this.buildFile(ctx, label) !== undefined, subdirectories };
  }
}

function describeManifests(manifests: readonly Manifest[]): string {
  return JSON.stringify(manifests.map(({ workspace, name }) => [nameOfImport(workspace), name]));
}

function sameDirectory(a: Directory | undefined, b: Directory | undefined): boolean {
  if (a === undefined || b === undefined) return a === b;
  return a.isPackage === b.isPackage && sameItems(a.subdirectories, b.subdirectories);
}
