// Evaluates `PACKAGE` files and build files.

import { type Place, UserError } from "@bk/diagnostics";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { andThen } from "../../graph/context.ts";
import type { Family } from "../../graph/index.ts";
import { PackageLabel } from "../../project/labels.ts";
import { type CellPath, parentPath } from "../../project/paths.ts";
import type { Project } from "../../project/project.ts";
import { declareDerived } from "../derived/declare.ts";
import type { Derivations } from "../derived/derivations.ts";
import type { DeclaringCall } from "../error-places.ts";
import type { FileConfig } from "../modules/file-config.ts";
import {
  type Interpreter,
  inModuleSpan,
  type LoadedModule,
  type ReadyFile,
  type SourceFile,
} from "../modules/interpreter.ts";
import type { ModuleId } from "../modules/module-id.ts";
import { BuildFileContext } from "./build-file-context.ts";
import { Package } from "./package.ts";
import { PackageFileContext } from "./package-file-context.ts";
import { NO_SETTINGS, type PackageSettings, settingsEqual } from "./package-settings.ts";
import { SourceQuestions } from "./package-sources.ts";
import type { SourceTree } from "./source-tree.ts";

export interface PackageFile {
  readonly path: CellPath;
  readonly imports: readonly ModuleId[];
}

/** By target name, outermost first. */
export type Declarations = ReadonlyMap<string, readonly DeclaringCall[]>;

export interface PlacedPackage {
  readonly loaded: Package;
  /** Only the outermost of each target. */
  readonly calls: Declarations;
  readonly derivedFrom: ReadonlyMap<string, Place>;
}

interface ReadyBuildFile {
  readonly context: BuildFileContext;
  readonly imports: readonly ModuleId[];
  run(): void;
  /** Declares what is derived from manifests. With none, it refuses any `adjust_target`. */
  derive(): void;
}

export class Packages {
  readonly settings: Family<PackageLabel, PackageSettings>;
  readonly packages: Family<PackageLabel, Package>;
  /** Comes from evaluating the build file again, so that only errors and `--stack` pay for it. */
  readonly declarations: Family<PackageLabel, Declarations>;
  private readonly questions: SourceQuestions;

  constructor(
    graph: BuildGraph,
    private readonly project: Project,
    private readonly tree: SourceTree,
    private readonly config: FileConfig,
    private readonly interpreter: Interpreter,
    private readonly derivations: Derivations,
  ) {
    this.questions = new SourceQuestions(graph, tree);
    this.settings = graph.family({
      name: "package settings",
      pure: true,
      compute: (directory, ctx) => this.readSettings(ctx, directory),
      equals: settingsEqual,
    });
    this.packages = graph.family({
      name: "package",
      pure: true,
      compute: (label, ctx) =>
        andThen(this.prepareBuildFile(ctx, label, false), (ready) => ctx.inTurn(() => runBuildFile(ctx, ready))),
      equals: (a, b) => a.equals(b),
    });
    this.declarations = graph.family({
      name: "declarations",
      pure: true,
      compute: async (label, ctx) => {
        const ready = await this.prepareBuildFile(ctx, label, true);
        declareTargets(ready);
        return ready.context.calls;
      },
    });
  }

  async evaluateText(ctx: Ctx, label: PackageLabel, text: string): Promise<PlacedPackage> {
    const ready = await this.prepareBuildFile(ctx, label, false, text);
    return { loaded: runBuildFile(ctx, ready), calls: ready.context.calls, derivedFrom: ready.context.derivedFrom };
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

  packageFilePath(ctx: Ctx, directory: PackageLabel): CellPath | undefined {
    const name = this.tree.packageFile(ctx, directory);
    return name === undefined ? undefined : directory.file(name);
  }

  preparePackageFile(ctx: Ctx, path: CellPath): ReadyFile | Promise<ReadyFile> {
    const implicit = [this.config.prelude(ctx)].filter((id) => id !== undefined);
    return this.interpreter.prepare(ctx, { path, buildCell: path.cell, kind: "package", implicit });
  }

  private readSettings(ctx: Ctx, directory: PackageLabel): PackageSettings | Promise<PackageSettings> {
    const above = this.parent(ctx, directory);
    return andThen(above === undefined ? NO_SETTINGS : ctx.get(this.settings.node(above)), (parent) => {
      const path = this.packageFilePath(ctx, directory);
      if (path === undefined) return parent;
      return andThen(this.preparePackageFile(ctx, path), ({ setup, implicit, run }) =>
        inModuleSpan(ctx, path, () => {
          const context = new PackageFileContext(setup, directory, parent);
          const predeclared = implicit.map(({ exports }) => exports);
          run(context, predeclared);
          return context.finish();
        }),
      );
    });
  }

  private prepareBuildFile(
    ctx: Ctx,
    pkg: PackageLabel,
    recordsStacks: boolean,
    otherText?: string,
  ): ReadyBuildFile | Promise<ReadyBuildFile> {
    const { tree, config, interpreter } = this;
    const buildFile = tree.buildFile(ctx, pkg);
    if (buildFile === undefined) throw tree.missingPackage(ctx, pkg);
    const includes = {
      prelude: config.prelude(ctx),
      byPackage: config.packageInclude(ctx, pkg),
      everywhere: config.include(ctx, pkg.cell),
    };
    const implicit = [includes.prelude, includes.byPackage?.module, includes.everywhere].filter(
      (id) => id !== undefined,
    );
    const isDerived = tree.manifests(ctx, pkg).length > 0;
    const text = isDerived && tree.starlarkBuildFile(ctx, pkg) === undefined ? "" : otherText;
    const file: SourceFile = { path: pkg.file(buildFile), buildCell: pkg.cell, kind: "build", implicit, text };
    const written = andThen(ctx.get(this.settings.node(pkg)), (settings) =>
      andThen(interpreter.prepare(ctx, file), (ready): ReadyBuildFile => {
        const module = (id: ModuleId): LoadedModule => ready.implicit[implicit.indexOf(id)];
        const { prelude, byPackage, everywhere } = includes;
        const predeclared = prelude ? [module(prelude).exports, interpreter.nativeGlobals(module(prelude))] : [];
        if (everywhere) predeclared.push(module(everywhere).exports);
        const context = new BuildFileContext({
          ctx,
          scope: ready.setup.scope,
          buildCell: ready.setup.buildCell,
          queryLiterals: ready.setup.queryLiterals,
          pkg,
          buildFile,
          settings,
          tree,
          questions: this.questions,
          recordsStacks,
          implicitSymbol: (name) =>
            byPackage && module(byPackage.module).exports.get(new Map(byPackage.symbols).get(name) ?? name),
          mayCrossBoundary: () => config.mayCrossBoundary(ctx, pkg),
        });
        const run = (): unknown => ready.run(context, predeclared, recordsStacks);
        return { context, imports: ready.imports, run, derive: () => declareDerived(context, []) };
      }),
    );
    return isDerived ? andThen(written, (ready) => this.addDerived(ctx, ready)) : written;
  }

  private async addDerived(ctx: Ctx, { context, imports, run }: ReadyBuildFile): Promise<ReadyBuildFile> {
    const { pkg, recordsStacks } = context.setup;
    const derivations = await ctx.get(this.derivations.ofPackage.node(pkg));
    const ids = derivations.map(({ rules }) => this.rulesModule(ctx, rules, pkg));
    const modules = await ctx.getAll(ids.map((id) => this.interpreter.modules.node(id)));
    const ready = derivations.map(({ targets }, index) => ({ rules: modules[index].exports, targets }));
    const thread = this.interpreter.thread(ctx, context, recordsStacks);
    const derive = (): void => thread.run(() => declareDerived(context, ready));
    return { context, imports: [...new Set([...imports, ...ids])], run, derive };
  }

  private rulesModule(ctx: Ctx, path: string, pkg: PackageLabel): ModuleId {
    const cell = this.config.prelude(ctx)?.cell;
    if (cell !== undefined && this.tree.text(ctx, { cell, path }) !== undefined)
      return this.config.moduleId(ctx, { cell, path }, pkg.cell);
    throw new UserError(`the imported targets of \`${pkg}\` need bk's own prelude`, {
      remedy: "add `prelude = bundled` to `[external_cells]` in .buckconfig, or remove `[import]`",
    });
  }
}

function declareTargets({ context, run, derive }: ReadyBuildFile): void {
  try {
    run();
    derive();
  } finally {
    context.files.finish();
  }
}

function runBuildFile(ctx: Ctx, ready: ReadyBuildFile): Package {
  const { context, imports } = ready;
  const { pkg, buildFile, settings } = context.setup;
  const data = { module_id: `${pkg}:${buildFile}`, cell: pkg.cell };
  const span = ctx.session.span("Load", data);
  try {
    span.busy(() => declareTargets(ready));
  } catch (error) {
    span.end({ ...data, error: error instanceof Error ? error.message : String(error) });
    throw error;
  }
  span.end({ module_id: data.module_id, cell: data.cell, target_count: context.targets.size });
  return new Package(pkg, buildFile, context.targets, imports, settings);
}
