// What uquery and cquery share: the functions between targets and their files.

import { remember } from "../../general/collections.ts";
import type { TargetNode } from "../../loading/targets/target.ts";
import { PackageLabel } from "../../project/labels.ts";
import { type CellPath, formatCellPath, parentPath } from "../../project/paths.ts";
import type { Awaitable, Extensions, QueryEnvironment } from "../environment.ts";
import type { QueryScope } from "../scope.ts";
import { parseFileLiteral } from "../scope.ts";
import { type FileSet, fileSet, type QueryNode, type TargetSet, targetSet, unionOf } from "../sets.ts";
import { packagesOfBuildFiles, reverseLoads, transitiveLoads } from "./loads.ts";

type FileFunctions<N extends QueryNode> = Pick<
  Extensions<N>,
  "file" | "inputs" | "buildFiles" | "allBuildFiles" | "reverseBuildFiles" | "targetsInBuildFiles" | "owners"
>;

/** A target, configured or not. */
export interface SourceNode extends QueryNode {
  /** Relative to its package. */
  inputs(): string[];
}

export type SourceEnvironment<N extends SourceNode> = QueryEnvironment<N> &
  FileFunctions<N> &
  Pick<Extensions<N>, "tests">;

export interface TargetSource<N extends SourceNode> {
  declarationOf(node: N): TargetNode;
  targetsOf(packages: readonly PackageLabel[]): Awaitable<readonly N[]>;
}

export function fileFunctions<N extends SourceNode>(scope: QueryScope, source: TargetSource<N>): FileFunctions<N> {
  const { ctx, project, loader, cwd } = scope;
  const inputsOf = (node: N): CellPath[] =>
    node.inputs().map((path) => source.declarationOf(node).label.pkg.file(path));
  const buildFiles = (targets: TargetSet<N>): FileSet =>
    fileSet(
      Array.from(targets.values(), source.declarationOf).map(({ label, buildFile }) => label.pkg.file(buildFile)),
    );
  return {
    file: (literal) => parseFileLiteral(ctx, project, literal, cwd),
    inputs: (targets) => fileSet([...targets.values()].flatMap(inputsOf)),
    buildFiles,
    async allBuildFiles(targets) {
      const files = buildFiles(targets);
      return unionOf([files, await transitiveLoads(scope, await packagesOfBuildFiles(scope, files))]);
    },
    reverseBuildFiles: (universe, files) => reverseLoads(scope, universe, files),
    async targetsInBuildFiles(files) {
      const packages = await packagesOfBuildFiles(scope, files);
      return targetSet(await source.targetsOf(packages.map(({ label }) => label)));
    },
    async owners(files) {
      // A package may name a file of a package below it, where the config allows that.
      const directories = new Set([...files.values()].flatMap(directoriesAbove));
      const packages = [...directories].filter((directory) => loader.tree.buildFile(ctx, directory) !== undefined);
      const owners = new Map<string, N[]>();
      for (const node of await source.targetsOf(packages)) {
        for (const name of inputsOf(node).map(formatCellPath)) {
          if (files.has(name)) remember(owners, name, () => []).push(node);
        }
      }
      for (const name of files.keys()) {
        if (!owners.has(name)) ctx.session.warn({ message: `${name} is not a source of any target` });
      }
      return targetSet([...files.keys()].flatMap((name) => owners.get(name) ?? []));
    },
  };
}

function directoriesAbove({ cell, path }: CellPath): PackageLabel[] {
  const directories: PackageLabel[] = [];
  let directory: PackageLabel | undefined = PackageLabel.of(cell, parentPath(path));
  for (; directory; directory = directory.parent()) directories.push(directory);
  return directories;
}
