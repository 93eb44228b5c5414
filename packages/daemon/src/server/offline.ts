// The entry point of the bundle from which the client borrows what needs no running daemon.

import { relative, resolve } from "node:path";
import { DEFAULT_ISOLATION_DIR } from "@bk/protocol";
import type { Offline } from "@bk/protocol/offline.ts";
import { type BuildGraph, Invocation } from "../events/invocation.ts";
import { Player } from "../events/player.ts";
import { removePath } from "../files/disk.ts";
import { Files } from "../files/index.ts";
import { decodeText } from "../files/text.ts";
import { Graph } from "../graph/index.ts";
import { configSourcesOf } from "../project/config/sources.ts";
import { Project } from "../project/project.ts";
import { cacheDirectory, emptyStore } from "../store/index.ts";

export const offline: Offline = {
  createPlayer: (settings, write) => new Player(settings, write),
  cellDirectory,
  decodeText,
  removePath,
  cacheDirectory,
  emptyStore,
};

/** Reads the config with the daemon's own code, in a graph that lasts for this one question. */
async function cellDirectory(root: string, absoluteCwd: string, alias: string): Promise<string> {
  const graph: BuildGraph = new Graph();
  const outDir = `buck-out/${DEFAULT_ISOLATION_DIR}`;
  const files = new Files(graph, { root, outDir, digests: new Map() });
  const project = new Project({ graph, files, root, outDir, cacheDirectory: cacheDirectory(process.env) });
  const invocation = new Invocation({ traceId: "", cwd: relative(root, absoluteCwd), absoluteCwd, env: process.env });
  project.sources.set(configSourcesOf(invocation, { configArgs: [] }));
  try {
    return await graph.read(invocation, undefined, (ctx) => {
      const cells = project.cells(ctx);
      const cell = project.aliases(ctx, cells.cellPathOf(invocation.cwd).cell).resolve(alias);
      return resolve(root, cells.diskPath({ cell, path: "" }));
    });
  } finally {
    files.close();
  }
}
