// The entry point of the bundle from which the client borrows what needs no running daemon.

import { relative, resolve } from "node:path";
import { type ConfigOptions, DEFAULT_ISOLATION_DIR, type PipedText } from "@bk/protocol";
import type { CacheStats, CacheTransfer, ExportRequest, Offline } from "@bk/protocol/offline.ts";
import { cacheLimit, parseDuration } from "../commands/shared/quantities.ts";
import { findStarlarkFiles, openForEditing } from "../commands/starlark/files.ts";
import { type BuildGraph, type Ctx, Invocation } from "../events/invocation.ts";
import { Player } from "../events/player.ts";
import { removePath } from "../files/disk.ts";
import { Files } from "../files/index.ts";
import { Graph } from "../graph/index.ts";
import { parseConfigFile } from "../project/config/builder.ts";
import { configSourcesOf } from "../project/config/sources.ts";
import { Project } from "../project/project.ts";
import { totalBytes, usage } from "../store/eviction.ts";
import { cacheDirectory, emptyStore, Store } from "../store/index.ts";

export const offline: Offline = {
  createPlayer: (settings, write) => new Player(settings, write),
  cellDirectory,
  sectionOfConfig,
  findStarlarkFiles: async (root, cwd, paths) =>
    root === undefined
      ? findStarlarkFiles(cwd, paths)
      : askProject(root, cwd, { configArgs: [] }, (project, ctx) => findStarlarkFiles(cwd, paths, { project, ctx })),
  openForEditing,
  removePath,
  cacheDirectory,
  cacheStats,
  exportCache,
  importCache: async (path) =>
    (await import("../store/archive/archive.lazy.ts")).importInto(cacheDirectory(process.env), path),
  emptyStore,
};

function sectionOfConfig(file: string, text: string, section: string): Map<string, string> {
  const values = new Map<string, string>();
  let current = "";
  for (const line of parseConfigFile(file, text)) {
    if (line.kind === "section") current = line.name;
    else if (line.kind === "value" && current === section) values.set(line.key, line.value);
  }
  return values;
}

function cellDirectory(root: string, cwd: string, alias: string): Promise<string> {
  return askProject(root, cwd, { configArgs: [] }, (project, ctx) => {
    const cells = project.cells(ctx);
    const cell = project.aliases(ctx, cells.cellPathOf(ctx.session.cwd).cell).resolve(alias);
    return resolve(root, cells.diskPath({ cell, path: "" }));
  });
}

async function cacheStats(
  root: string | undefined,
  cwd: string,
  options: ConfigOptions,
  pipedText: PipedText,
): Promise<CacheStats> {
  const limit = await askProject(root ?? cwd, cwd, { ...options, pipedText }, (project, ctx) =>
    cacheLimit(root === undefined ? project.userConfig(ctx) : project.rootConfig(ctx)),
  );
  const store = new Store(cacheDirectory(process.env));
  try {
    return { directory: store.directory, bytes: totalBytes(store), limit_bytes: limit, ...usage(store) };
  } finally {
    store.close();
  }
}

async function exportCache(root: string | undefined, cwd: string, request: ExportRequest): Promise<CacheTransfer> {
  const since = Date.now() - parseDuration("--since", request.since);
  const gitCellsOf = (project: Project, ctx: Ctx): string[] =>
    project.cells(ctx).all.flatMap(({ external }) => (external?.git ? external.directory : []));
  const project = root === undefined ? undefined : { root, gitCells: await askProject(root, cwd, request, gitCellsOf) };
  const { exportFrom } = await import("../store/archive/archive.lazy.ts");
  return exportFrom(cacheDirectory(process.env), request.path, { since, project });
}

/** Reads the config with the daemon's own code, in a graph that lasts for this one question. */
async function askProject<Answer>(
  root: string,
  absoluteCwd: string,
  options: Pick<ConfigOptions, "configArgs"> & { readonly pipedText?: PipedText },
  question: (project: Project, ctx: Ctx) => Answer,
): Promise<Answer> {
  const graph: BuildGraph = new Graph();
  const outDir = `buck-out/${DEFAULT_ISOLATION_DIR}`;
  const files = new Files(graph, { root, outDir, digests: new Map() });
  const project = new Project({ graph, files, root, outDir, cacheDirectory: cacheDirectory(process.env) });
  const invocation = new Invocation({
    traceId: "",
    cwd: relative(root, absoluteCwd),
    absoluteCwd,
    env: process.env,
    pipedText: options.pipedText,
  });
  project.sources.set(configSourcesOf(invocation, options));
  try {
    return await graph.read(invocation, undefined, (ctx) => question(project, ctx));
  } finally {
    files.close();
  }
}
