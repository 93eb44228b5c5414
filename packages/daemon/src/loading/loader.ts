// The loading layer as the others see it: modules, packages, targets and patterns.

import { DiagnosticError, type Place } from "@bk/diagnostics";
import type { CodeCache, Globals, Member, Steps } from "@bk/starlark";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { andThenWith } from "../graph/context.ts";
import type { Family, Input, Node } from "../graph/index.ts";
import { PackageLabel, type ProvidersLabel, type TargetLabel } from "../project/labels.ts";
import type { CellPath } from "../project/paths.ts";
import type { LabelScope, Pattern } from "../project/patterns.ts";
import type { Project } from "../project/project.ts";
import { Derivations } from "./derived/derivations.ts";
import type { ToolSetup } from "./derived/tool-answers.ts";
import { describeCalls, type PlaceHint, placeInCall } from "./error-places.ts";
import { projectGlobals } from "./globals/index.ts";
import { FileConfig } from "./modules/file-config.ts";
import { Interpreter, type LoadedModule, type SourceFile } from "./modules/interpreter.ts";
import type { ModuleId } from "./modules/module-id.ts";
import { resolveLoadPath } from "./modules/module-id.ts";
import type { BuildThread } from "./modules/thread.ts";
import type { LoadingOptions } from "./options.ts";
import type { Package } from "./packages/package.ts";
import type { CfgConstructor, PackageSettings } from "./packages/package-settings.ts";
import { type PackageFile, Packages, type PlacedPackage } from "./packages/packages.ts";
import { type Directory, SourceTree } from "./packages/source-tree.ts";
import type { TargetNode } from "./targets/target.ts";

export interface LoaderSetup extends ToolSetup {
  readonly graph: BuildGraph;
  readonly codeCache?: CodeCache;
  /** The builtins of the layers that stand on this one. */
  readonly globals: Iterable<Member>;
  /** Their members of `__internal__`. */
  readonly internals?: Iterable<Member>;
  /** The targets that a query names. Throws a `UserError` for a malformed one. */
  queryLiterals(query: string): readonly string[];
}

export interface Matches<P extends Pattern> {
  /** In the order of the patterns, then of sorted packages, then of declaration. Patterns that overlap give repeats. */
  readonly targets: { readonly node: TargetNode; readonly label: ProvidersLabel; readonly pattern: P }[];
  readonly failures: { readonly pkg: PackageLabel; readonly pattern: P; readonly error: DiagnosticError }[];
}

const targetNamed = (name: string, loaded: Package): TargetNode => loaded.target(name);

export class Loader {
  /** Set from `loadingOptions` before each command. */
  readonly options: Input<LoadingOptions>;
  readonly globals: Globals;
  readonly tree: SourceTree;
  private readonly project: Project;
  private readonly config: FileConfig;
  private readonly interpreter: Interpreter;
  private readonly packages: Packages;
  /** A node for each target, so that an edit reaches only the users of the targets that it changed. */
  private readonly targetNodes: Family<TargetLabel, TargetNode>;

  constructor(readonly setup: LoaderSetup) {
    const { graph, project, files, codeCache, globals, internals, queryLiterals } = setup;
    this.project = project;
    this.globals = projectGlobals(globals, internals);
    this.tree = new SourceTree(graph, project, files);
    this.config = new FileConfig(graph, project, files);
    const { tree, config } = this;
    this.interpreter = new Interpreter({
      graph,
      project,
      tree,
      config,
      globals: this.globals,
      codeCache,
      queryLiterals,
    });
    this.options = this.interpreter.options;
    this.packages = new Packages(graph, project, tree, config, this.interpreter, new Derivations(graph, setup, tree));
    this.targetNodes = graph.family({
      name: "target",
      pure: true,
      compute: ({ pkg, name }, ctx) => andThenWith(name, this.package(ctx, pkg), targetNamed),
      equals: (a, b) => a.equals(b),
    });
  }

  /** Fails with a `MissingTargetError`, a `MissingPackageError` or the package's own error. */
  targetNode(label: TargetLabel): Node<TargetNode> {
    return this.targetNodes.node(label);
  }

  target(ctx: Ctx, label: TargetLabel): TargetNode | Promise<TargetNode> {
    return ctx.get(this.targetNode(label));
  }

  packageNode(label: PackageLabel): Node<Package> {
    return this.packages.packages.node(label);
  }

  package(ctx: Ctx, label: PackageLabel): Package | Promise<Package> {
    return ctx.get(this.packageNode(label));
  }

  /** Synchronous. Undefined if the directory does not exist. */
  directory(label: PackageLabel): Node<Directory | undefined> {
    return this.tree.directory(label);
  }

  /** The package that a file or directory belongs to. */
  packageOf(ctx: Ctx, path: CellPath): PackageLabel | undefined {
    return this.tree.packageOf(ctx, path);
  }

  module(ctx: Ctx, id: ModuleId): LoadedModule | Promise<LoadedModule> {
    return ctx.get(this.moduleNode(id));
  }

  moduleNode(id: ModuleId): Node<LoadedModule> {
    return this.interpreter.modules.node(id);
  }

  /** The module that a build file of `buildCell` gets when it loads `path`. */
  moduleId(ctx: Ctx, path: CellPath, buildCell: string = path.cell): ModuleId {
    return this.config.moduleId(ctx, path, buildCell);
  }

  prelude(ctx: Ctx): ModuleId | undefined {
    return this.config.prelude(ctx);
  }

  /** The module that `load(written)` means in the files of a directory. */
  loadedFrom(ctx: Ctx, { cell, path }: CellPath, written: string): ModuleId {
    const scope = this.config.scope(ctx, PackageLabel.of(cell, path));
    return this.moduleId(ctx, resolveLoadPath(written, scope), cell);
  }

  /** The names that a kind of file in `cell` has without a `load`. */
  async predeclared(ctx: Ctx, cell: string, kind: SourceFile["kind"]): Promise<Globals> {
    const tables = [this.globals];
    const prelude = this.prelude(ctx);
    if (prelude && (kind !== "module" || prelude.cell !== cell)) {
      const module = await this.module(ctx, prelude);
      tables.push(module.exports);
      if (kind === "build") tables.push(this.interpreter.nativeGlobals(module));
    }
    const include = kind === "build" && this.config.include(ctx, cell);
    if (include) tables.push((await this.module(ctx, include)).exports);
    return new Map(tables.flatMap((table) => [...table]));
  }

  /** What a package would be if its build file had this text. No node keeps the result. */
  packageWithText(ctx: Ctx, label: PackageLabel, text: string): Promise<PlacedPackage> {
    return this.packages.evaluateText(ctx, label, text);
  }

  /** The same for a module. */
  async moduleWithText(ctx: Ctx, id: ModuleId, text: string): Promise<LoadedModule> {
    return this.interpreter.loadModule(ctx, id, text);
  }

  /** What labels mean in the files of a directory. */
  labelScope(ctx: Ctx, directory: PackageLabel): LabelScope {
    return this.config.scope(ctx, directory);
  }

  /** The directory need not be a package. */
  settings(ctx: Ctx, directory: PackageLabel): PackageSettings | Promise<PackageSettings> {
    return ctx.get(this.packages.settings.node(directory));
  }

  /** The `PACKAGE` files that apply to a directory, innermost first, each with what it loads. */
  async packageFiles(ctx: Ctx, directory: PackageLabel): Promise<PackageFile[]> {
    const found: PackageFile[] = [];
    for (let step: PackageLabel | undefined = directory; step; step = this.packages.parent(ctx, step)) {
      const path = this.packages.packageFilePath(ctx, step);
      if (path) found.push({ path, imports: (await this.packages.preparePackageFile(ctx, path)).imports });
    }
    return found;
  }

  async cfgConstructor(ctx: Ctx): Promise<CfgConstructor | undefined> {
    return (await this.settings(ctx, PackageLabel.of(this.project.cells(ctx).root.name, ""))).cfgConstructor;
  }

  /** The packages to load for a pattern, sorted. Only `/...` is checked against the disk. */
  packagesOf(ctx: Ctx, { kind, pkg }: Pattern): PackageLabel[] {
    return kind === "recursive" ? this.tree.packagesUnder(ctx, pkg) : [pkg];
  }

  /** Loads all the packages in parallel, and collects errors instead of throwing them. */
  async match<P extends Pattern>(ctx: Ctx, patterns: readonly P[]): Promise<Matches<P>> {
    const { targets, failures }: Matches<P> = { targets: [], failures: [] };
    const attempt = (pattern: P, pkg: PackageLabel, body: () => void): void => {
      try {
        body();
      } catch (error) {
        if (!(error instanceof DiagnosticError)) throw error;
        failures.push({ pkg, pattern, error });
      }
    };
    const wanted: [P, PackageLabel][] = [];
    for (const pattern of patterns) {
      attempt(pattern, pattern.pkg, () => {
        for (const pkg of this.packagesOf(ctx, pattern)) wanted.push([pattern, pkg]);
      });
    }
    const outcomes = await ctx.settleAll(wanted.map(([, pkg]) => this.packageNode(pkg)));
    for (const [index, [pattern, pkg]] of wanted.entries()) {
      attempt(pattern, pkg, () => {
        const outcome = outcomes[index];
        if (!outcome.ok) throw outcome.error;
        const named = pattern.kind === "target" ? pattern.label : undefined;
        for (const node of named ? [outcome.value.target(named.target.name)] : outcome.value.targets.values()) {
          targets.push({ node, label: named ?? node.label.providers(), pattern });
        }
      });
    }
    return { targets, failures };
  }

  /** Each target once. Throws the first error. */
  async targets(ctx: Ctx, patterns: readonly Pattern[]): Promise<TargetNode[]> {
    const { targets, failures } = await this.match(ctx, patterns);
    if (failures.length > 0) throw failures[0].error;
    return [...new Set(targets.map(({ node }) => node))];
  }

  /** Where a target is declared. For errors only: the caller comes to depend on every line of the build file. */
  async placeOf(ctx: Ctx, { pkg, name }: TargetLabel, hint: PlaceHint = {}): Promise<Place | undefined> {
    const [outcome] = await ctx.settleAll([this.packages.declarations.node(pkg)]);
    return outcome.ok ? placeInCall(outcome.value.get(name) ?? [], hint) : undefined;
  }

  /** The calls that declared a target, as `--stack` shows them. Each line ends with a newline. */
  async callStack(ctx: Ctx, { pkg, name }: TargetLabel): Promise<string> {
    return describeCalls((await ctx.get(this.packages.declarations.node(pkg))).get(name) ?? []);
  }

  /** Runs Starlark for a node: `print` becomes events, cancellation stops it, and its errors get a place. */
  evaluate<T>(ctx: Ctx, context: unknown, body: (thread: BuildThread) => T): T {
    const thread = this.interpreter.thread(ctx, context);
    return thread.run(() => body(thread));
  }

  /** The same for code that may wait. */
  evaluateSuspending<T>(ctx: Ctx, context: unknown, steps: Steps<T>): Promise<T> {
    return this.interpreter.thread(ctx, context).runSuspending(steps);
  }
}
