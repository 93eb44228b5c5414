// A scratch project with a graph and `Files` over it, driven the way the daemon drives them.

import { mkdirSync, mkdtempSync, realpathSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { removePath } from "../../src/files/disk.ts";
import { Files } from "../../src/files/index.ts";
import { Graph } from "../../src/graph/index.ts";

export const WATCHERS = ["notify", "chokidar", "fs_hash_crawler"];

export function scratchDirectory(t) {
  // As root, some tests become another user, who cannot enter a private TMPDIR.
  const directory = realpathSync(mkdtempSync(join(process.getuid() === 0 ? "/tmp" : tmpdir(), "bk-files-")));
  t.after(() => removePath(directory));
  return directory;
}

export function writeTree(root, tree) {
  for (const [path, data] of Object.entries(tree)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), data);
  }
}

export async function openProject(t, { watcher, tree = {}, root, digests = new Map(), isIgnored = () => false }) {
  const directory = root ?? join(scratchDirectory(t), "project");
  mkdirSync(join(directory, "buck-out"), { recursive: true });
  writeTree(directory, tree);
  const graph = new Graph();
  const files = new Files(graph, { root: directory, outDir: "buck-out/v2", digests });
  t.after(() => files.close());
  files.configure({ watcher, isIgnored });
  const project = {
    graph,
    files,
    root: directory,
    path: (path) => join(directory, path),
    write: (more) => writeTree(directory, more),
    /** Catches up with the disk, and lists what changed as `family path`. */
    async sync() {
      const nodes = await files.changes();
      for (const node of nodes) graph.invalidate(node);
      return nodes.map((node) => `${node.recipe.name} ${node.key}`).sort();
    },
    async read(node) {
      await project.sync();
      return graph.read({}, undefined, (ctx) => ctx.get(node));
    },
    text: (path) => project.read(files.text(path)),
    content: (path) => project.read(files.content(path)),
    names: async (path) => (await project.read(files.listing(path)))?.map(({ name }) => name),
  };
  await project.sync();
  return project;
}
