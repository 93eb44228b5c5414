// The buckconfig settings that decide how a Starlark file is read.

import { UserError } from "@bk/diagnostics";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import type { Files } from "../../files/index.ts";
import { sameData } from "../../general/collections.ts";
import type { Family, Node } from "../../graph/index.ts";
import { splitList } from "../../project/config/buckconfig.ts";
import { PackageLabel } from "../../project/labels.ts";
import { baseName, type CellPath, isWithin } from "../../project/paths.ts";
import type { LabelScope } from "../../project/patterns.ts";
import type { Project } from "../../project/project.ts";
import { ModuleId, resolveLoadPath } from "./module-id.ts";

const RELATIVE_PATHS_KEY = "directories_to_allow_relative_paths";

interface RootSettings {
  readonly preludeCell: string | undefined;
  readonly inferTargetNames: boolean;
  readonly relativePathRoots: readonly CellPath[];
}

/** One entry of `[buildfile] package_includes`. */
export interface PackageInclude {
  readonly directory: string;
  readonly module: ModuleId;
  /** Pairs of the name that `implicit_package_symbol` is given and the name in the module. */
  readonly symbols: readonly (readonly [string, string])[];
}

interface CellIncludes {
  /** `[buildfile] includes`. */
  readonly everywhere: ModuleId | undefined;
  /** Deepest first. */
  readonly byPackage: readonly PackageInclude[];
}

export class FileConfig {
  private readonly root: Node<RootSettings>;
  private readonly includes: Family<string, CellIncludes>;

  constructor(
    graph: BuildGraph,
    private readonly project: Project,
    private readonly files: Files,
  ) {
    this.root = graph
      .family({ name: "loading settings", pure: true, compute: (_: null, ctx) => this.readRoot(ctx), equals: sameData })
      .node(null);
    this.includes = graph.family({
      name: "build file includes",
      pure: true,
      compute: (cell, ctx) => this.readIncludes(ctx, cell),
      equals: sameData,
    });
  }

  prelude(ctx: Ctx): ModuleId | undefined {
    const cell = ctx.getSync(this.root).preludeCell;
    return cell === undefined ? undefined : ModuleId.of({ cell, path: "prelude.bzl" });
  }

  /** The prelude is evaluated once, whoever loads it. */
  moduleId(ctx: Ctx, path: CellPath, buildCell: string): ModuleId {
    return ModuleId.of(path, path.cell === ctx.getSync(this.root).preludeCell ? path.cell : buildCell);
  }

  /** The module whose symbols every build file of the cell has. */
  include(ctx: Ctx, cell: string): ModuleId | undefined {
    return ctx.getSync(this.includes.node(cell)).everywhere;
  }

  packageInclude(ctx: Ctx, { cell, path }: PackageLabel): PackageInclude | undefined {
    return ctx.getSync(this.includes.node(cell)).byPackage.find(({ directory }) => isWithin(path, directory));
  }

  /** For the labels and loads of a file in `directory`. */
  scope(ctx: Ctx, directory: PackageLabel): LabelScope {
    const { inferTargetNames, relativePathRoots } = ctx.getSync(this.root);
    const top = relativePathRoots.find(({ cell, path }) => cell === directory.cell && isWithin(directory.path, path));
    if (top) this.refuseSymlinks(ctx, directory, top);
    const { cells, aliases } = this.project.labelScope(ctx, directory.cell);
    return { cells, aliases, pkg: directory, inferTargetNames, relativeWithin: top?.path };
  }

  /** Whether `[project] package_boundary_exceptions` lets the package use files that are not its own. */
  mayCrossBoundary(ctx: Ctx, { cell, path }: PackageLabel): boolean {
    const exceptions = splitList(this.project.value(ctx, cell, "project", "package_boundary_exceptions"));
    return exceptions.some((directory) => directory === "." || isWithin(path, directory));
  }

  /** Past a symlink, `..` would mean one thing to bk and another to the file system. */
  private refuseSymlinks(ctx: Ctx, directory: PackageLabel, top: CellPath): void {
    const cells = this.project.cells(ctx);
    for (let step = directory, parent = step.parent(); parent && isWithin(step.path, top.path); ) {
      const listing = ctx.getSync(this.files.listing(cells.diskPath(parent)));
      if (listing?.find(({ name }) => name === baseName(step.path))?.kind === "symlink") {
        throw new UserError(
          `\`${directory}\` may use relative paths within \`${top.cell}//${top.path}\`, but \`${step}\` is a symlink`,
          { remedy: `name the package by its real path, or change \`[buck2] ${RELATIVE_PATHS_KEY}\`` },
        );
      }
      step = parent;
      parent = step.parent();
    }
  }

  private readRoot(ctx: Ctx): RootSettings {
    const { project } = this;
    const { rootAliases } = project.cells(ctx);
    const relativePathRoots = splitList(project.rootValue(ctx, "buck2", RELATIVE_PATHS_KEY)).map((entry) => {
      const [alias, path] = entry.split("//");
      if (path !== undefined) return { cell: rootAliases.resolve(alias), path: path.replace(/\/$/, "") };
      throw project.invalidRootValue(ctx, "buck2", RELATIVE_PATHS_KEY, "but each entry must be `cell//directory`");
    });
    return {
      preludeCell: rootAliases.names.get("prelude"),
      inferTargetNames: project.rootBoolean(ctx, "buck2", "infer_target_names") ?? false,
      relativePathRoots,
    };
  }

  private readIncludes(ctx: Ctx, cell: string): CellIncludes {
    const scope = this.project.labelScope(ctx, cell, PackageLabel.of(cell, ""));
    const module = (written: string): ModuleId => this.moduleId(ctx, resolveLoadPath(written, scope), cell);
    const everywhere = this.project.value(ctx, cell, "buildfile", "includes");
    const byPackage = splitList(this.project.value(ctx, cell, "buildfile", "package_includes")).map((entry) => {
      const [, directory, written, symbols] = /^(.*?)=>(.+?)::(.+)$/.exec(entry) ?? [];
      if (symbols === undefined) {
        const problem = "but each entry must be `directory=>//path:file.bzl::symbol::alias=symbol`";
        throw this.project.config(ctx, cell).invalid("buildfile", "package_includes", problem);
      }
      const pairs = symbols.split("::").map((pair) => pair.split("="));
      return {
        directory,
        module: module(written),
        symbols: pairs.map(([alias, name = alias]) => [alias, name] as const),
      };
    });
    return {
      everywhere: everywhere ? module(everywhere) : undefined,
      byPackage: byPackage.sort((a, b) => b.directory.length - a.directory.length),
    };
  }
}
