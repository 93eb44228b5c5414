// Evaluates `PACKAGE` files and build files.

import type { CallSite, Globals, Value } from "@bk/starlark";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import type { Family } from "../graph/index.ts";
import { PackageLabel } from "../project/labels.ts";
import { type CellPath, joinPath, parentPath } from "../project/paths.ts";
import type { Project } from "../project/project.ts";
import { BuildFileContext } from "./build-file-context.ts";
import type { FileConfig } from "./file-config.ts";
import { type Interpreter, inModuleSpan, type ReadyFile } from "./interpreter.ts";
import type { ModuleId } from "./module-id.ts";
import { Package } from "./package.ts";
import { PackageFileContext } from "./package-file-context.ts";
import { NO_SETTINGS, type PackageSettings, settingsEqual } from "./package-settings.ts";
import type { SourceTree } from "./source-tree.ts";

export interface PackageFile {
  readonly path: CellPath;
  readonly imports: readonly ModuleId[];
}

/** By target name, outermost first. */
export type Declarations = ReadonlyMap<string, readonly CallSite[]>;

interface ReadyBuildFile {
  readonly context: BuildFileContext;
  readonly imports: readonly ModuleId[];
  run(): void;
}

export class Packages {
  readonly settings: Family<PackageLabel, PackageSettings>;
  readonly packages: Family<PackageLabel, Package>;
  /** Comes from evaluating the build file again, so that only errors and `--stack` pay for it. */
  readonly declarations: Family<PackageLabel, Declarations>;

  constructor(
    graph: BuildGraph,
    private readonly project: Project,
    private readonly tree: SourceTree,
    private readonly config: FileConfig,
    private readonly interpreter: Interpreter,
  ) {
    this.settings = graph.family({
      name: "package settings",
      compute: (directory, ctx) => this.readSettings(ctx, directory),
      equals: settingsEqual,
    });
    this.packages = graph.family({
      name: "package",
      compute: (label, ctx) => this.loadPackage(ctx, label),
      equals: (a, b) => a.equals(b),
    });
    this.declarations = graph.family({
      name: "declarations",
      compute: async (label, ctx) => {
        const { context, run } = await this.prepareBuildFile(ctx, label, true);
        run();
        return context.calls;
      },
    });
  }

  /** The directory above, which may be in another cell. */
  parent(ctx: Ctx, directory: PackageLabel): PackageLabel | undefined {
    if (directory.path !== "") return directory.parent();
    const cells = this.project.cells(ctx);
    const inProject = cells.projectPath(directory);
    if (inProject === "") return undefined;
    const { cell, path } = cells.cellPathOf(parentPath(inProject));
    return PackageLabel.of(cell, path);
  }

  async preparePackageFile(ctx: Ctx, directory: PackageLabel): Promise<(ReadyFile & PackageFile) | undefined> {
    const name = this.tree.packageFile(ctx, directory);
    if (name === undefined) return undefined;
    const path = { cell: directory.cell, path: joinPath(directory.path, name) };
    const prelude = this.config.prelude(ctx);
    const implicit = prelude === undefined ? [] : [prelude];
    return {
      path,
      ...(await this.interpreter.prepare(ctx, { path, buildCell: path.cell, kind: "package", implicit })),
    };
  }

  private async readSettings(ctx: Ctx, directory: PackageLabel): Promise<PackageSettings> {
    const above = this.parent(ctx, directory);
    const parent = above === undefined ? NO_SETTINGS : await ctx.get(this.settings.node(above));
    const ready = await this.preparePackageFile(ctx, directory);
    if (ready === undefined) return parent;
    const context = new PackageFileContext(ready.setup, directory, parent);
    return inModuleSpan(ctx, ready.path, () => {
      ready.run(
        context,
        ready.implicit.map(({ exports }) => exports),
      );
      return context.finish();
    });
  }

  private async loadPackage(ctx: Ctx, label: PackageLabel): Promise<Package> {
    const { context, imports, run } = await this.prepareBuildFile(ctx, label, false);
    const { buildFile, settings } = context.setup;
    const data = { module_id: `${label}:${buildFile}`, cell: label.cell };
    const span = ctx.session.span("Load", data);
    try {
      run();
    } catch (error) {
      span.end({ ...data, error: error instanceof Error ? error.message : String(error) });
      throw error;
    }
    span.end({ ...data, target_count: context.targets.size });
    return new Package(label, buildFile, context.targets, imports, settings);
  }

  private async prepareBuildFile(ctx: Ctx, pkg: PackageLabel, recordsStacks: boolean): Promise<ReadyBuildFile> {
    const { tree, config, interpreter } = this;
    const buildFile = tree.buildFile(ctx, pkg);
    if (buildFile === undefined) throw tree.missingPackage(ctx, pkg);
    const settings = await ctx.get(this.settings.node(pkg));
    const prelude = config.prelude(ctx);
    const packageInclude = config.packageInclude(ctx, pkg);
    const include = config.include(ctx, pkg.cell);
    const implicit = [prelude, packageInclude?.module, include].filter((id) => id !== undefined);
    const path = { cell: pkg.cell, path: joinPath(pkg.path, buildFile) };
    const ready = await interpreter.prepare(ctx, { path, buildCell: pkg.cell, kind: "build", implicit });

    const predeclared: Globals[] = [];
    if (prelude) predeclared.push(ready.implicit[0].exports, interpreter.nativeGlobals(ready.implicit[0]));
    if (include) predeclared.push(ready.implicit[implicit.length - 1].exports);
    const implicitSymbol = (name: string): Value | undefined => {
      if (packageInclude === undefined) return undefined;
      const { exports } = ready.implicit[implicit.indexOf(packageInclude.module)];
      return exports.get(packageInclude.symbols.find(([alias]) => alias === name)?.[1] ?? name);
    };
    const context = new BuildFileContext({
      ...ready.setup,
      pkg,
      buildFile,
      settings,
      tree,
      recordsStacks,
      implicitSymbol,
      mayCrossBoundary: () => config.mayCrossBoundary(ctx, pkg),
    });
    return { context, imports: ready.imports, run: () => ready.run(context, predeclared, recordsStacks) };
  }
}
