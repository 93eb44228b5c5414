// The project's config and cells as nodes. Each value is a node of its own, so that a change to one key
// reaches only what has read that key. All of them are synchronous: Starlark reads them in mid-evaluation.

import { basename, dirname, join, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Diagnostic, UserError } from "@bk/diagnostics";
import type { BuildGraph, Ctx } from "../events/invocation.ts";
import { Messages } from "../events/starlark-messages.ts";
import type { Files, FilesSettings } from "../files/index.ts";
import type { Family, Input, Node } from "../graph/index.ts";
import { type CellAliases, type Cells, readCells } from "./cells.ts";
import { type BuckConfig, splitList, withDefaults } from "./config/buckconfig.ts";
import { ConfigBuilder } from "./config/builder.ts";
import { findStrayText, findUnusedKeys } from "./config/known-keys.ts";
import { addArgument, addStandardFiles, type ConfigSources } from "./config/sources.ts";
import { Ignores } from "./ignores.ts";
import { type ImportedWorkspace, ignoredByImports, readImports } from "./imports.ts";
import type { PackageLabel } from "./labels.ts";
import { isForwardPath, isWithin } from "./paths.ts";
import { type CommandLinePattern, type LabelScope, parseCommandLinePattern } from "./patterns.ts";

interface ProjectSetup {
  readonly graph: BuildGraph;
  readonly files: Files;
  /** Absolute. */
  readonly root: string;
  readonly outDir: string;
  readonly cacheDirectory: string;
}

export class Project {
  readonly root: string;
  readonly outDir: string;
  readonly sources: Input<ConfigSources>;
  /** By cell, section and key, each on a line. */
  readonly values: Family<string, string | undefined>;
  readonly messages: Messages;
  private readonly graph: BuildGraph;
  private readonly files: Files;
  private readonly cellsNode: Node<Cells>;
  private readonly configs: Family<string, BuckConfig>;
  private readonly cellAliases: Family<string, CellAliases>;
  private readonly cellIgnores: Family<string, Ignores>;
  private readonly importsNode: Node<readonly ImportedWorkspace[]>;
  private readonly ignoredPaths: Node<FilesSettings["isIgnored"]>;
  private readonly slips: Node<readonly Diagnostic[]>;

  constructor({ graph, files, root, outDir, cacheDirectory }: ProjectSetup) {
    this.root = root;
    this.outDir = outDir;
    this.graph = graph;
    this.files = files;
    this.messages = new Messages(graph);
    this.sources = graph.input<ConfigSources>(
      "config sources",
      { args: [] },
      { equals: isDeepStrictEqual, fingerprint: JSON.stringify },
    );
    this.cellsNode = graph
      .family({
        name: "cells",
        pure: true,
        compute: (_: null, ctx): Cells => {
          const sources = ctx.getSync(this.sources);
          const config = withDefaults(this.configWithoutCells(ctx, root));
          if (config.section("cells", "repositories").get("root")?.isDefault) this.refuseEmptyDirectory(ctx);
          return readCells(config, { root, outDir, cacheDirectory, bundledCells: sources.bundledCells });
        },
        equals: (a, b) => a.equals(b),
        fingerprint: ({ all, rootAliases }) =>
          JSON.stringify([all.map(({ name, path, external }) => [name, path, external?.link]), [...rootAliases.names]]),
      })
      .node(null);
    this.configs = graph.family({ name: "config", pure: true, compute: (cell, ctx) => this.readConfig(ctx, cell) });
    this.values = graph.family({
      name: "config value",
      pure: true,
      compute: (name, ctx) => {
        const [cell, section, key] = name.split("\n");
        return this.config(ctx, cell).get(section, key);
      },
      fingerprint: (value) => (value === undefined ? "" : `=${value}`),
    });
    this.cellAliases = graph.family({
      name: "cell aliases",
      pure: true,
      compute: (cell, ctx) => {
        const { root, rootAliases } = this.cells(ctx);
        return cell === root.name ? rootAliases : rootAliases.extendedBy(cell, this.config(ctx, cell));
      },
      equals: (a, b) => a.equals(b),
      fingerprint: ({ names }) => JSON.stringify([...names]),
    });
    this.cellIgnores = graph.family({
      name: "ignores",
      pure: true,
      compute: (cell, ctx) => {
        const implied = cell === this.cells(ctx).root.name ? ignoredByImports(this.imports(ctx)) : [];
        return new Ignores(this.value(ctx, cell, "project", "ignore") ?? "", implied);
      },
    });
    this.importsNode = graph
      .family<null, readonly ImportedWorkspace[]>({
        name: "imports",
        pure: true,
        compute: (_: null, ctx) =>
          readImports(
            (key) => this.rootValue(ctx, "import", key),
            (key, problem) => this.invalidRootValue(ctx, "import", key, problem),
          ),
        equals: isDeepStrictEqual,
      })
      .node(null);
    this.ignoredPaths = graph
      .family({ name: "ignored paths", pure: true, compute: (_: null, ctx) => this.combineIgnores(ctx) })
      .node(null);
    this.slips = graph
      .family({ name: "config slips", pure: true, compute: (_: null, ctx) => this.findSlips(ctx) })
      .node(null);
  }

  cells(ctx: Ctx): Cells {
    return ctx.getSync(this.cellsNode);
  }

  /** For use between commands. Nothing if they are out of date, or wrong. */
  currentCells(): Cells | undefined {
    const outcome = this.graph.peek(this.cellsNode);
    return outcome?.ok ? outcome.value : undefined;
  }

  /** The whole of a cell's config. Whatever reads it depends on every key: prefer `value`. */
  config(ctx: Ctx, cell: string): BuckConfig {
    return ctx.getSync(this.configs.node(cell));
  }

  rootConfig(ctx: Ctx): BuckConfig {
    return this.config(ctx, this.cells(ctx).root.name);
  }

  /** What the machine, the user and the command line set: all the config that there is outside a project. */
  userConfig(ctx: Ctx): BuckConfig {
    return this.configWithoutCells(ctx, undefined);
  }

  value(ctx: Ctx, cell: string, section: string, key: string): string | undefined {
    if (section.includes("\n") || key.includes("\n")) return undefined;
    return ctx.getSync(this.values.node(`${cell}\n${section}\n${key}`));
  }

  rootValue(ctx: Ctx, section: string, key: string): string | undefined {
    return this.value(ctx, this.cells(ctx).root.name, section, key);
  }

  /** A value of the root cell that must be `true` or `false`. */
  rootBoolean(ctx: Ctx, section: string, key: string): boolean | undefined {
    const value = this.rootValue(ctx, section, key)?.toLowerCase();
    if (value === undefined) return undefined;
    if (value === "true" || value === "false") return value === "true";
    throw this.invalidRootValue(ctx, section, key, "but must be `true` or `false`");
  }

  /** A value of the root cell that must be a whole number. */
  rootNumber(ctx: Ctx, section: string, key: string): number | undefined {
    const value = this.rootValue(ctx, section, key);
    if (value === undefined) return undefined;
    if (/^\d{1,15}$/.test(value)) return Number(value);
    throw this.invalidRootValue(ctx, section, key, "but must be a whole number");
  }

  /** An error at the line that set the value. `problem` continues "`section.key` is `value`, ". */
  invalidRootValue(ctx: Ctx, section: string, key: string, problem: string, remedy?: string): UserError {
    return this.rootConfig(ctx).invalid(section, key, problem, remedy);
  }

  aliases(ctx: Ctx, cell: string): CellAliases {
    return ctx.getSync(this.cellAliases.node(cell));
  }

  /** Those of the cell that holds a directory of the project. */
  aliasesAt(ctx: Ctx, directory: string): CellAliases {
    return this.aliases(ctx, this.cells(ctx).cellPathOf(directory).cell);
  }

  ignores(ctx: Ctx, cell: string): Ignores {
    return ctx.getSync(this.cellIgnores.node(cell));
  }

  imports(ctx: Ctx): readonly ImportedWorkspace[] {
    return ctx.getSync(this.importsNode);
  }

  /** Warnings about the config of the project's own cells, for every command to show. */
  configWarnings(ctx: Ctx): readonly Diagnostic[] {
    return ctx.getSync(this.slips);
  }

  filesSettings(ctx: Ctx): FilesSettings {
    const watcher = this.rootValue(ctx, "buck2", "file_watcher");
    return { watcher, isIgnored: ctx.getSync(this.ignoredPaths) };
  }

  /** In order of preference. */
  buildFileNames(ctx: Ctx, cell: string): string[] {
    const exact = splitList(this.value(ctx, cell, "buildfile", "name_v2"));
    if (exact.length > 0) return exact;
    return splitList(this.value(ctx, cell, "buildfile", "name") || "BUCK").flatMap((name) => [`${name}.v2`, name]);
  }

  /** For labels written in a cell, and in a package of it if one is given. */
  labelScope(ctx: Ctx, cell: string, pkg?: PackageLabel): LabelScope {
    return { cells: this.cells(ctx), aliases: this.aliases(ctx, cell), pkg };
  }

  /** `cwd` is relative to the project. */
  commandLinePattern(ctx: Ctx, text: string, cwd: string): CommandLinePattern {
    const cells = this.cells(ctx);
    const here = cells.cellPathOf(cwd);
    return parseCommandLinePattern(text, {
      cells,
      aliases: this.aliases(ctx, here.cell),
      cwd: here,
      targetAlias: (name) => this.targetAlias(ctx, here.cell, name),
      isDirectory: (path) => ctx.getSync(this.files.listing(cells.diskPath(path))) !== undefined,
    });
  }

  /** The label or pattern that a name in `[alias]` stands for, perhaps through other names. */
  targetAlias(ctx: Ctx, cell: string, name: string): string | undefined {
    const chain = [name];
    let value = this.value(ctx, cell, "alias", name);
    while (value !== undefined && !value.includes(":") && !value.includes("//")) {
      const next = this.value(ctx, cell, "alias", value);
      if (next === undefined || chain.includes(value)) {
        const problem = next === undefined ? "which is neither a label nor an alias" : "which leads back to it";
        throw this.config(ctx, cell).invalid("alias", chain[chain.length - 1], problem);
      }
      chain.push(value);
      value = next;
    }
    return value;
  }

  /** A path is judged by the cell that owns it, and the way to a nested cell is never hidden. */
  private combineIgnores(ctx: Ctx): FilesSettings["isIgnored"] {
    const cells = this.cells(ctx);
    const local = cells.all.filter(({ external }) => !external);
    const ignores = new Map(local.map(({ name }) => [name, this.ignores(ctx, name)]));
    if ([...ignores.values()].every(({ isEmpty }) => isEmpty)) return () => false;
    return (projectPath) => {
      const { cell, path } = cells.cellPathOf(projectPath);
      if (ignores.get(cell)?.matching(path) === undefined) return false;
      return !local.some((other) => isWithin(other.path, projectPath));
    };
  }

  private findSlips(ctx: Ctx): Diagnostic[] {
    const cells = this.cells(ctx);
    const strayText = cells.all
      .filter(({ external }) => !external)
      .flatMap(({ name: cell }) =>
        findStrayText(this.config(ctx, cell), (written) => {
          const path = written.replace(/^\.\/|\/+$/g, "");
          if (path === "" || !isForwardPath(path)) return false;
          const onDisk = cells.diskPath({ cell, path });
          const listing = ctx.getSync(this.files.listing(join(this.root, dirname(onDisk))));
          return listing?.some(({ name }) => name === basename(onDisk)) ?? false;
        }),
      );
    return strayText.concat(findUnusedKeys(this.rootConfig(ctx)));
  }

  private readConfig(ctx: Ctx, name: string): BuckConfig {
    const sources = ctx.getSync(this.sources);
    const cells = this.cells(ctx);
    const { external, path } = cells.get(name);
    if (external && !ctx.getSync(this.files.listing(external.directory))) {
      const cause = external.git ? "it could not be fetched" : `${external.directory} does not exist`;
      throw new UserError(`the external cell \`${name}\` has no files: ${cause}`);
    }
    const builder = this.startConfig(ctx, sources, external?.directory ?? join(this.root, path));
    for (const argument of sources.args) {
      const cell = argument.cell === undefined ? undefined : cells.rootAliases.resolve(argument.cell);
      if (cell !== undefined && "path" in argument) {
        const path = cells.diskPath({ cell, path: argument.path });
        // Buck2 skips it, so argument files that are in use name such files.
        if (!builder.addFile(resolve(this.root, path))) {
          ctx.session.warn({ message: `--config-file names \`${path}\`, which is a directory or does not exist` });
        }
      } else if (cell === undefined || cell === name) {
        addArgument(builder, argument);
      }
    }
    return name === cells.root.name ? withDefaults(builder.finish()) : builder.finish();
  }

  /** With neither cells nor files, it is more likely a broken checkout than a project, and `//...` would succeed. */
  private refuseEmptyDirectory(ctx: Ctx): void {
    const names = (ctx.getSync(this.files.listing(this.root)) ?? []).map(({ name }) => name);
    if (names.some((name) => !name.startsWith(".") && name !== "buck-out")) return;
    throw new UserError("the project is empty: it has no files, and its .buckconfig declares no cell for the root", {
      remedy: "write a BUCK file, or remove .buckconfig and run `bk init`",
    });
  }

  /** The arguments that name a cell have to wait until the cells are known. */
  private configWithoutCells(ctx: Ctx, directory: string | undefined): BuckConfig {
    const sources = ctx.getSync(this.sources);
    const builder = this.startConfig(ctx, sources, directory);
    for (const argument of sources.args) if (argument.cell === undefined) addArgument(builder, argument);
    return builder.finish();
  }

  private startConfig(ctx: Ctx, sources: ConfigSources, cellDirectory: string | undefined): ConfigBuilder {
    const builder = new ConfigBuilder(this.root, {
      text: (path) => ctx.getSync(this.files.text(path)),
      fileNames: (directory) =>
        (ctx.getSync(this.files.listing(directory)) ?? [])
          .filter(({ kind }) => kind === "file" || kind === "symlink")
          .map(({ name }) => name),
      linkTarget: (path) => ctx.getSync(this.files.link(path))?.target,
    });
    addStandardFiles(builder, sources, cellDirectory);
    return builder;
  }
}

/** Whether the outputs that a command asks for are written to buck-out. */
export function materializesByDefault(ctx: Ctx, project: Project): boolean {
  return project.rootValue(ctx, "buck2", "materializations") !== "deferred_skip_final_artifacts";
}
