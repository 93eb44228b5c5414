// Finds the targets that read a changed file: as a source, as they were observed to, or perhaps because it is near.

import { posix } from "node:path";
import type { UndeclaredRead } from "../../execution/cache/reads/undeclared-reads.ts";
import { lstatIfPossible } from "../../files/disk.ts";
import type { SourceAttr } from "../../loading/attrs/values.ts";
import type { Package } from "../../loading/packages/package.ts";
import type { PackageLabel, TargetLabel } from "../../project/labels.ts";
import { type CellPath, isForwardPath, joinPath, parentPath } from "../../project/paths.ts";
import type { CommandContext } from "../command.ts";
import type { Changes } from "./changes.ts";
import type { Reach } from "./reach.ts";

/** bk itself is the reader of these, wherever they are used. */
const OWN_FILE = /\.(bzl|bxl)$|\/(PACKAGE|BUCK_TREE|\.buckroot|\.buckconfig(\.local|\.d\/.*)?)$/;

export class Readers {
  readonly targets = new Set<TargetLabel>();
  /** The real paths of the changed files and directories that a target declares. */
  private readonly declared = new Set<string | undefined>();
  /** The same for what a command was seen to read. */
  private readonly observed = new Set<string | undefined>();
  /** The targets of which it is known what they read. */
  private readonly wereObserved = new Set<TargetLabel>();
  private readonly answers = new Map<readonly UndeclaredRead[], boolean>();

  constructor(
    private readonly command: CommandContext,
    private readonly changes: Changes,
    private readonly reach: Reach,
  ) {
    for (const [owner, source] of reach.sources) if (this.hasChanged(source)) this.targets.add(owner);
    this.addObservers();
  }

  /** Whether every change is to the content of a source, so that loading and configuring give what they gave. */
  get onlySourcesChanged(): boolean {
    const { files, entriesBefore } = this.changes;
    const isSource = (path: string): boolean =>
      this.declared.has(path) && !/\.(json|toml)$/.test(path) && !this.isOwnFile(path);
    const { texts } = this.command.workspace.files;
    const isLoaded = texts.entries().some(([path]) => this.changes.touchesFile(path));
    return entriesBefore.size === 0 && !isLoaded && [...files.keys()].every(isSource);
  }

  /** A file that nothing is known to read counts for its package. `before` has the base's version of some packages. */
  addNeighbours(before: ReadonlyMap<PackageLabel, Package | undefined>): void {
    const { workspace, ctx } = this.command;
    const { root, graph, files, project, loader } = workspace;
    const loaded = files.texts.entries().filter(([, node]) => graph.peek(node));
    const loadedPaths = new Set(loaded.map(([path]) => this.changes.realPath(path)));
    const byPackage = new Map<PackageLabel, string[]>();
    for (const path of this.changes.files.keys()) {
      const relative = posix.relative(root, path);
      if (!isForwardPath(relative) || loadedPaths.has(path) || this.isOwnFile(path)) continue;
      const place = project.cells(ctx).cellPathOf(relative);
      const pkg = loader.tree.ignoredBy(ctx, place) === undefined ? loader.packageOf(ctx, place) : undefined;
      if (!pkg || !this.reach.packages.has(pkg) || this.wentWithItsPackage(place, pkg)) continue;
      if (!byPackage.get(pkg)?.push(path)) byPackage.set(pkg, [path]);
    }
    for (const [pkg, paths] of byPackage) {
      const targets = [...(this.reach.packages.get(pkg)?.targets.values() ?? [])];
      for (const target of [...targets, ...(before.get(pkg)?.targets.values() ?? [])]) {
        target.visit({ source: (source) => this.hasChanged(source) });
      }
      const undeclared = paths.filter((path) => !this.isDeclared(path));
      // That one target reads a file says nothing about another that has never run here.
      const areObserved = undeclared.every((path) => this.observed.has(path));
      for (const { label } of undeclared.length > 0 ? targets : []) {
        if (!areObserved || !this.wereObserved.has(label)) this.targets.add(label);
      }
    }
  }

  /** Whether a deleted file belonged to a package below `pkg`, which was deleted too. */
  private wentWithItsPackage(file: CellPath, pkg: PackageLabel): boolean {
    const { workspace, ctx } = this.command;
    const { root, project } = workspace;
    const isDeleted = (path: string): boolean => {
      const onDisk = posix.join(root, project.cells(ctx).projectPath({ cell: file.cell, path }));
      return this.changes.files.get(onDisk)?.before !== undefined && !lstatIfPossible(onDisk);
    };
    if (!isDeleted(file.path)) return false;
    for (let directory = parentPath(file.path); directory.length > pkg.path.length; directory = parentPath(directory)) {
      if (project.buildFileNames(ctx, file.cell).some((name) => isDeleted(joinPath(directory, name)))) return true;
    }
    return false;
  }

  private hasChanged(source: SourceAttr): boolean {
    const path = diskPathOf(this.command, source);
    if (!this.changes.touchesTree(path)) return false;
    this.declared.add(this.changes.realPath(path) ?? posix.resolve(this.command.workspace.root, path));
    return true;
  }

  private isDeclared(path: string): boolean {
    return this.declared.has(path) || (path !== "/" && this.isDeclared(posix.dirname(path)));
  }

  private isOwnFile(path: string): boolean {
    const { workspace, ctx } = this.command;
    const { cell } = workspace.project.cells(ctx).cellPathOf(posix.relative(workspace.root, path));
    return OWN_FILE.test(path) || workspace.project.buildFileNames(ctx, cell).includes(posix.basename(path));
  }

  private addObservers(): void {
    const known = this.command.workspace.executor.undeclaredReads.lookUp();
    // Nobody knows which targets asked for an anonymous one.
    const isForAll = this.touchesAny(known.ofAnonymousTargets());
    for (const label of this.reach.dependents.keys()) {
      const sets = known.of(label);
      if (sets) this.wereObserved.add(label);
      if (this.touchesAny(sets ?? []) || isForAll) this.targets.add(label);
    }
  }

  private touchesAny(sets: readonly (readonly UndeclaredRead[])[]): boolean {
    const { changes } = this;
    const isTouched = ({ path, isListing }: UndeclaredRead): boolean => {
      if (isListing) return changes.touchesListing(path) || changes.touchesKind(path);
      if (!changes.touchesFile(path) && !changes.touchesKind(path)) return false;
      this.observed.add(changes.realPath(path));
      return true;
    };
    let found = false;
    for (const set of sets) {
      if (!this.answers.has(set)) this.answers.set(set, set.filter(isTouched).length > 0);
      if (this.answers.get(set)) found = true;
    }
    return found;
  }
}

export function diskPathOf({ workspace, ctx }: CommandContext, source: SourceAttr): string {
  return workspace.project.cells(ctx).diskPath(source.package.file(source.path));
}
