// The graph of `load` statements.

import type { Outcome } from "../../graph/index.ts";
import type { ModuleId } from "../../loading/modules/module-id.ts";
import type { Package } from "../../loading/packages/package.ts";
import { PackageLabel } from "../../project/labels.ts";
import { baseName, type CellPath, formatCellPath, parentPath } from "../../project/paths.ts";
import { loadAll, type QueryGraph } from "../environment.ts";
import type { QueryScope } from "../scope.ts";
import { type FileSet, fileSet, filterSet, type TargetSet, targetSet } from "../sets.ts";
import { deps, rdeps } from "../traversal.ts";

interface ModuleNode {
  readonly label: ModuleId;
  readonly imports: readonly ModuleId[];
}

const MODULE_FILE = /\.(bzl|json|toml)$/;

/** The package whose build file this is, if it is one. */
export function packageOfBuildFile({ ctx, loader }: QueryScope, { cell, path }: CellPath): PackageLabel | undefined {
  const directory = PackageLabel.of(cell, parentPath(path));
  return loader.tree.buildFile(ctx, directory) === baseName(path) ? directory : undefined;
}

/** The packages of those of the files that are build files. */
export async function packagesOfBuildFiles(scope: QueryScope, files: FileSet): Promise<Package[]> {
  const labels = [...files.values()].flatMap((file) => packageOfBuildFile(scope, file) ?? []);
  return scope.ctx.getAll(labels.map((label) => scope.loader.packageNode(label)));
}

/** What the packages' build files load, nearest first. */
export async function transitiveLoads(scope: QueryScope, packages: readonly Package[]): Promise<FileSet> {
  const graph = moduleGraph(scope);
  const roots = await importsOf(graph, packages, []);
  return fileSet((await deps(graph, roots, { depth: Number.MAX_SAFE_INTEGER })).keys());
}

/** Of `universe` and all that it loads, the files that are or load one of `files`. */
export async function reverseLoads(scope: QueryScope, universe: FileSet, files: FileSet): Promise<FileSet> {
  const graph = moduleGraph(scope);
  const isWanted = (file: CellPath): boolean => files.has(formatCellPath(file));
  const packages = await packagesOfBuildFiles(scope, universe);
  const namedModules = [...universe.values()]
    .filter(({ path }) => MODULE_FILE.test(path))
    .map((file) => scope.loader.moduleId(scope.ctx, file));
  const roots = await importsOf(graph, packages, namedModules);
  const wanted = filterSet(await deps(graph, roots), ({ label }) => isWanted(label));
  const modules = await rdeps(graph, roots, wanted);
  const buildFiles = packages
    .filter(({ buildFilePath, imports }) => isWanted(buildFilePath) || imports.some((id) => modules.has(id)))
    .map(({ buildFilePath }) => buildFilePath);
  return fileSet([...modules.keys(), ...buildFiles]);
}

async function importsOf(
  graph: QueryGraph<ModuleNode>,
  packages: readonly Package[],
  more: readonly ModuleId[],
): Promise<TargetSet<ModuleNode>> {
  return targetSet(await loadAll(graph, [...new Set([...packages.flatMap(({ imports }) => imports), ...more])]));
}

function moduleGraph({ ctx, loader }: QueryScope): QueryGraph<ModuleNode> {
  return {
    deps: ({ imports }) => imports,
    // One at a time: loading the packages has already evaluated them.
    async load(labels) {
      const outcomes: Outcome<ModuleNode>[] = [];
      for (const label of labels) {
        outcomes.push({ ok: true, value: { label, imports: (await loader.module(ctx, label)).imports } });
      }
      return outcomes;
    },
  };
}
