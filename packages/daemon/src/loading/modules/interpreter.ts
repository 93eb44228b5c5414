// Compiles and runs the Starlark files of a project, each after the modules that it loads.

import { DiagnosticError, describePlace, type Place, UserError } from "@bk/diagnostics";
import {
  BUILD_FILE_DIALECT,
  type CodeCache,
  compile,
  type Dialect,
  FieldsObject,
  FULL_DIALECT,
  freeze,
  type Globals,
  type Load,
  type Module,
  type Program,
  type Value,
} from "@bk/starlark";
import type { BuildGraph, Ctx } from "../../events/invocation.ts";
import { sameData } from "../../general/collections.ts";
import { andThen } from "../../graph/context.ts";
import type { Family, Input, Node } from "../../graph/index.ts";
import { PackageLabel } from "../../project/labels.ts";
import { type CellPath, parentPath } from "../../project/paths.ts";
import type { LabelScope } from "../../project/patterns.ts";
import type { Project } from "../../project/project.ts";
import { blameCaller } from "../error-places.ts";
import { type LoadingOptions, loadingOptions } from "../options.ts";
import type { SourceTree } from "../packages/source-tree.ts";
import { adviseOnBazelLoad, withBazelRule } from "../targets/bazel-names.ts";
import { Compiler } from "./compiler.ts";
import { type FileSetup, ModuleContext } from "./context.ts";
import { readJsonFile, readTomlFile } from "./data-files.ts";
import type { FileConfig } from "./file-config.ts";
import type { ModuleId } from "./module-id.ts";
import { resolveLoadPath } from "./module-id.ts";
import { BuildThread } from "./thread.ts";

/** A longer chain of loads is not listed in full in an error. */
const MAX_LISTED_LOADS = 20;
/** A shorter build file is compiled sooner than it is looked up and stored. */
const MIN_CACHED_LENGTH = 8 * 1024;
const UNCHECKED_DIALECT: Dialect = { ...FULL_DIALECT, types: "ignored" };

export interface InterpreterSetup {
  readonly graph: BuildGraph;
  readonly project: Project;
  readonly tree: SourceTree;
  readonly config: FileConfig;
  readonly globals: Globals;
  readonly codeCache?: CodeCache;
  queryLiterals(query: string): readonly string[];
}

export interface LoadedModule extends Module {
  /** What it loads, the prelude first. */
  readonly imports: readonly ModuleId[];
}

export interface SourceFile {
  readonly path: CellPath;
  readonly buildCell: string;
  readonly kind: "module" | "build" | "package";
  /** The modules that it gets without a `load`. */
  readonly implicit: readonly ModuleId[];
  /** In place of the file's own. It is empty for a manifest that stands in for a build file. */
  readonly text?: string;
}

/** A file whose loads are done, so that running it waits for nothing. */
export interface ReadyFile {
  readonly setup: FileSetup;
  readonly imports: readonly ModuleId[];
  /** One for each of `SourceFile.implicit`. */
  readonly implicit: readonly LoadedModule[];
  run(context: unknown, predeclared: readonly Globals[], quiet?: boolean): Module;
}

class MissingFileError extends UserError {}

export class Interpreter {
  readonly options: Input<LoadingOptions>;
  readonly modules: Family<ModuleId, LoadedModule>;
  /** Every evaluation reads it. */
  private readonly threadSettings: Node<{ maxCallDepth: number | undefined; profileId: number | undefined }>;
  private readonly ignoresTypes: Node<boolean>;
  private readonly compiler: Compiler;
  private readonly buildCells = new WeakMap<object, string>();
  private readonly natives = new WeakMap<LoadedModule, Globals>();

  constructor(private readonly setup: InterpreterSetup) {
    const { graph, project } = setup;
    this.compiler = new Compiler(setup.codeCache);
    const single = <V>(name: string, compute: (ctx: Ctx) => V): Node<V> =>
      graph.family({ name, pure: true, compute: (_: null, ctx) => compute(ctx), equals: sameData }).node(null);
    this.options = graph.input("loading options", loadingOptions(), { equals: sameData, fingerprint: JSON.stringify });
    this.threadSettings = single("thread settings", (ctx) => ({
      maxCallDepth: project.rootNumber(ctx, "buck2", "starlark_max_callstack_size"),
      profileId: ctx.getSync(this.options).profileId,
    }));
    this.ignoresTypes = single(
      "type checks",
      (ctx) =>
        ctx.getSync(this.options).ignoreTypes || (project.rootBoolean(ctx, "buck2", "disable_starlark_types") ?? false),
    );
    this.modules = graph.family({
      name: "module",
      pure: true,
      compute: (id, ctx) => this.loadModule(ctx, id),
      describe: String,
    });
  }

  thread(ctx: Ctx, context: unknown, quiet = false): BuildThread {
    return new BuildThread(ctx, {
      context,
      quiet,
      project: this.setup.project,
      buildCells: this.buildCells,
      options: this.options,
      maxCallDepth: ctx.getSync(this.threadSettings).maxCallDepth,
    });
  }

  /** The members of the prelude's `native`, which build files use as globals. */
  nativeGlobals(prelude: LoadedModule): Globals {
    let globals = this.natives.get(prelude);
    if (globals === undefined) {
      const native = prelude.exports.get("native");
      const { names = [], values = [] } = native instanceof FieldsObject ? native : {};
      globals = new Map(names.map((name, index) => [name, values[index]]));
      this.natives.set(prelude, globals);
    }
    return globals;
  }

  /** The implicit modules come first, so that no compiled file is kept waiting for a large prelude. */
  prepare(ctx: Ctx, file: SourceFile): ReadyFile | Promise<ReadyFile> {
    const scope = this.setup.config.scope(ctx, PackageLabel.of(file.path.cell, parentPath(file.path.path)));
    return andThen(this.loadAll(ctx, file.implicit, []), (implicit) => {
      const text = file.text ?? this.read(ctx, file.path);
      const finish = (): ReadyFile | Promise<ReadyFile> =>
        andThen(this.compile(ctx, file, text), (program) => this.link(ctx, file, scope, implicit, program));
      return file.kind === "build" ? ctx.inTurn(finish) : finish();
    });
  }

  private link(
    ctx: Ctx,
    file: SourceFile,
    scope: LabelScope,
    implicit: readonly LoadedModule[],
    program: Program,
  ): ReadyFile | Promise<ReadyFile> {
    const { config, globals, queryLiterals } = this.setup;
    const { path, buildCell } = file;
    if (file.kind === "module") this.buildCells.set(program.source, buildCell);
    const ids = program.loads.map((load) => config.moduleId(ctx, resolveLoad(load, scope, path), buildCell));
    return andThen(this.loadAll(ctx, ids, program.loads), (loads) => ({
      setup: { ctx, scope, buildCell, queryLiterals },
      imports: [...new Set(file.implicit.concat(ids))],
      implicit,
      run: (context, imports, quiet) => {
        try {
          const profiler = ctx.session.profile?.profiler;
          return program.run(this.thread(ctx, context, quiet), { globals, imports, loads, profiler });
        } catch (error) {
          throw blameCaller(implicit.length > 0 ? withBazelRule(error) : error);
        }
      },
    }));
  }

  private loadAll(
    ctx: Ctx,
    ids: readonly ModuleId[],
    loads: readonly Load[],
  ): LoadedModule[] | Promise<LoadedModule[]> {
    return andThen(ctx.settleAll(ids.map((id) => this.modules.node(id))), (outcomes) =>
      outcomes.map((outcome, index) => {
        if (outcome.ok) return outcome.value;
        throw explainLoadFailure(outcome.error, loads[index]?.place);
      }),
    );
  }

  private compile(ctx: Ctx, { path, kind }: SourceFile, text: string): Program | Promise<Program> {
    const file = this.setup.tree.displayPath(ctx, path);
    const moduleDialect = kind === "module" && (ctx.getSync(this.ignoresTypes) ? UNCHECKED_DIALECT : FULL_DIALECT);
    const dialect = moduleDialect || BUILD_FILE_DIALECT;
    const isCached = kind === "module" || text.length >= MIN_CACHED_LENGTH;
    return isCached ? this.compiler.compile(file, text, dialect) : compile(file, text, { dialect });
  }

  private read(ctx: Ctx, path: CellPath): string {
    const { tree } = this.setup;
    const text = tree.text(ctx, path);
    if (text !== undefined) return text;
    const cause = tree.whyAbsent(ctx, path) ?? "there is no such file";
    throw new MissingFileError(`cannot load \`${path.cell}//${path.path}\`: ${cause}`, {
      remedy: tree.suggestPath(ctx, path, "files"),
    });
  }

  /** `text` is as in `SourceFile`. */
  loadModule(ctx: Ctx, id: ModuleId, text?: string): LoadedModule | Promise<LoadedModule> {
    const readData = id.path.endsWith(".json") ? readJsonFile : id.path.endsWith(".toml") ? readTomlFile : undefined;
    if (readData) {
      const file = this.setup.tree.displayPath(ctx, id);
      const exports = new Map([["value", freeze(readData(file, this.read(ctx, id)))]]);
      return { file, exports, globals: exports, imports: [] };
    }
    const prelude = this.setup.config.prelude(ctx);
    const implicit = prelude === undefined || prelude.cell === id.cell ? [] : [prelude];
    const file: SourceFile = { path: id, buildCell: id.buildCell, kind: "module", implicit, text };
    return andThen(this.prepare(ctx, file), (ready) => this.runModule(ctx, id, ready));
  }

  private runModule(ctx: Ctx, id: ModuleId, ready: ReadyFile): LoadedModule {
    const context = new ModuleContext(ready.setup, id);
    const predeclared = ready.implicit.map(({ exports }) => exports);
    const { file, exports, globals } = inModuleSpan(ctx, id, () => ready.run(context, predeclared));
    const added = [...context.addedSymbols].map(([name, value]): [string, Value] => [name, freeze(value)]);
    const advice = this.setup.tree.preludeAdvice(ctx, id.cell);
    if (added.length === 0) return { file, advice, exports, globals, imports: ready.imports };
    return {
      file,
      advice,
      exports: new Map([...exports, ...added.filter(([name]) => !name.startsWith("_"))]),
      globals: new Map([...globals, ...added]),
      imports: ready.imports,
    };
  }
}

export function inModuleSpan<T>(ctx: Ctx, { cell, path }: CellPath, run: () => T): T {
  const data = { module_id: `${cell}//${path}`, cell };
  const span = ctx.session.span("LoadModule", data);
  try {
    const result = span.busy(run);
    span.end(data);
    return result;
  } catch (error) {
    span.end({ ...data, error: error instanceof Error ? error.message : String(error) });
    throw error;
  }
}

function resolveLoad(load: Load, scope: LabelScope, from: CellPath): CellPath {
  try {
    if (load.module.endsWith(".bxl")) {
      if (from.path.endsWith(".bxl")) return resolveLoadPath(load.module, scope);
      throw new UserError(`cannot load \`${load.module}\`: only a .bxl file can load another`);
    }
    if (/\.(bzl|json|toml)$/.test(load.module)) return resolveLoadPath(load.module, scope);
    throw new UserError(`cannot load \`${load.module}\`: only .bzl, .json and .toml files can be loaded`);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const remedy = adviseOnBazelLoad(load.module, load.names) ?? error.diagnostic.remedy;
    throw error.with({ place: load.place, remedy });
  }
}

/** `place` is that of the `load`, if there is one. */
function explainLoadFailure(error: unknown, place: Place | undefined): unknown {
  if (!(error instanceof DiagnosticError)) return error;
  const { context = [], place: known, remedy } = error.diagnostic;
  if (place === undefined) {
    if (!(error instanceof MissingFileError) || known) return error;
    const cause = error.message.includes("//prelude.bzl`")
      ? "for bk's own prelude, add `prelude = bundled` to `[external_cells]` in .buckconfig"
      : "a setting of `[buildfile]` in .buckconfig asks for it";
    return error.with({ remedy: remedy ?? cause });
  }
  if (known === undefined) return error.with({ place });
  return context.length < MAX_LISTED_LOADS ? error.within(`loaded from ${describePlace(place)}`) : error;
}
