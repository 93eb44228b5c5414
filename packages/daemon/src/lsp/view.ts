// What one request can ask of a project, while its files stand still.

import { isAbsolute, relative, resolve } from "node:path";
import { DiagnosticError, type Place } from "@bk/diagnostics";
import type { Location } from "vscode-languageserver";
import type { Ctx } from "../events/invocation.ts";
import type { Loader } from "../loading/loader.ts";
import type { ModuleId } from "../loading/modules/module-id.ts";
import { stopIfCancelled } from "../loading/modules/thread.ts";
import { PACKAGE_FILE_NAMES } from "../loading/packages/source-tree.ts";
import { PackageLabel } from "../project/labels.ts";
import { baseName, type CellPath } from "../project/paths.ts";
import type { Project } from "../project/project.ts";
import { type ProjectFile, type Spot, spotIn } from "./document.ts";
import type { PackageDraft } from "./drafts.ts";
import type { EditorProject } from "./editor-project.ts";
import { realPathSoFar } from "./unsaved-files.ts";

export class View {
  readonly project: Project;
  readonly loader: Loader;
  private readonly realPaths = new Map<ProjectFile, string>();

  constructor(
    readonly workspace: EditorProject,
    readonly ctx: Ctx,
  ) {
    this.project = workspace.project;
    this.loader = workspace.loader;
  }

  /** Nothing if it is missing, or is no text. */
  file(path: CellPath): ProjectFile | undefined {
    return unlessFaulty(() => this.workspace.drafts.file(this.ctx, path));
  }

  /** Nothing for a file of another language. */
  starlarkFileAt(absolute: string): ProjectFile | undefined {
    const { workspace, project, ctx } = this;
    const file = this.file(
      workspace.externalPathOf(absolute) ?? project.cells(ctx).cellPathOf(relative(workspace.root, absolute)),
    );
    const isOther =
      file?.kind === "build" && !project.buildFileNames(ctx, file.path.cell).includes(baseName(file.name));
    return isOther ? undefined : file;
  }

  /** Whether bk takes its package's targets from this file. */
  isBuildFile({ directory, name }: ProjectFile): boolean {
    return this.loader.tree.starlarkBuildFile(this.ctx, directory) === baseName(name);
  }

  isExternal({ cell }: CellPath): boolean {
    return this.project.cells(this.ctx).get(cell).external !== undefined;
  }

  /** Nothing if the path is malformed. */
  moduleLoadedBy(file: ProjectFile, written: string): ModuleId | undefined {
    return unlessFaulty(() => this.loader.loadedFrom(this.ctx, file.directory, written));
  }

  fileLoadedBy(file: ProjectFile, written: string): ProjectFile | undefined {
    const id = this.moduleLoadedBy(file, written);
    return id && this.file(id);
  }

  /** Nothing if the directory is no package. */
  async draft(pkg: PackageLabel): Promise<PackageDraft | undefined> {
    return (await this.draftsOf([pkg])).get(pkg);
  }

  async draftsOf(packages: readonly PackageLabel[]): Promise<Map<PackageLabel, PackageDraft>> {
    const drafts = new Map<PackageLabel, PackageDraft>();
    const outcomes = await this.ctx.settleAll(packages.map((pkg) => this.workspace.drafts.packages.node(pkg)));
    for (const [at, outcome] of outcomes.entries()) {
      if (outcome.ok) drafts.set(packages[at], outcome.value);
      else if (!(outcome.error instanceof DiagnosticError)) throw outcome.error;
    }
    return drafts;
  }

  /** The packages and the Starlark files of all cells that are in the project. */
  survey(): { packages: PackageLabel[]; files: ProjectFile[] } {
    const {
      ctx,
      loader: { tree },
    } = this;
    const packages: PackageLabel[] = [];
    const files: ProjectFile[] = [];
    const cells = this.project.cells(ctx).all.filter(({ external }) => !external);
    const directories = cells.map(({ name }) => PackageLabel.of(name, ""));
    for (const directory of directories) {
      stopIfCancelled(ctx);
      const entries = unlessFaulty(() => tree.entries(ctx, directory));
      if (!entries) continue;
      if (tree.buildFile(ctx, directory) !== undefined) packages.push(directory);
      const buildFile = tree.starlarkBuildFile(ctx, directory);
      for (const name of entries.files) {
        const isStarlark = name === buildFile || /\.(bzl|bxl)$/.test(name) || PACKAGE_FILE_NAMES.includes(name);
        const file = isStarlark ? this.file(directory.file(name)) : undefined;
        if (file) files.push(file);
      }
      for (const name of entries.directories) directories.push(directory.child(name));
    }
    return { packages, files };
  }

  spotOf(place: Place | undefined): Spot | undefined {
    if (!place || isAbsolute(place.file)) return undefined;
    // A file of an external cell goes by `cell//path`.
    const [cell, inCell] = place.file.split("//");
    const file = this.file(
      inCell === undefined ? this.project.cells(this.ctx).cellPathOf(place.file) : { cell, path: inCell },
    );
    return file && spotIn(file, file.spanOf(place));
  }

  absolutePath(path: CellPath): string {
    return resolve(this.workspace.root, this.project.cells(this.ctx).diskPath(path));
  }

  /** The same for all the names that symlinks give a file. */
  realPath(file: ProjectFile): string {
    const path = this.realPaths.get(file) ?? realPathSoFar(this.absolutePath(file.path));
    this.realPaths.set(file, path);
    return path;
  }

  uriOf(path: CellPath): string {
    return this.workspace.editor.uriOf(this.absolutePath(path));
  }

  location(spot: Spot): Location {
    return { uri: this.uriOf(spot.file.path), range: spot.file.range(spot) };
  }
}

/** Nothing if the project is at fault: diagnostics tell of that, and other answers do without. */
export function unlessFaulty<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    return ignoreFault(error);
  }
}

export function ignoreFault(error: unknown): undefined {
  if (error instanceof DiagnosticError) return undefined;
  throw error;
}
