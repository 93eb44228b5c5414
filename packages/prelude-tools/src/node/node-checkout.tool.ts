// For `bk run`: copies the outputs of builds into the checkout, and the installed packages unless the user has their own.
// The second argument is the project's root.

import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { runTool } from "../tool.ts";
import { MANAGER_STATE } from "./relocate.ts";

interface CheckoutRequest {
  /** The workspace. */
  readonly directory: string;
  /** Like `outputs`, a tree with the project's layout. Its path contains a hash of its content. */
  readonly installed: string | null;
  readonly outputs: readonly string[];
}

const MARK = ".installed-by-bk";

runTool<CheckoutRequest>(({ directory, installed, outputs }) => {
  process.chdir(process.argv[3]);
  const modules = join(directory, "node_modules");
  const mark = join(modules, MARK);
  const isMarked = fs.existsSync(mark);
  const names = fs.existsSync(modules) ? fs.readdirSync(modules) : [];
  // Tools create node_modules for caches such as `.cache`, so its existence does not mean that the user installed it.
  const isUsers = names.some((name) => MANAGER_STATE.includes(name) || (!isMarked && !name.startsWith(".")));
  if (installed !== null && !isUsers && !(isMarked && fs.readFileSync(mark, "utf8") === installed)) {
    fs.mkdirSync(modules, { recursive: true });
    fs.writeFileSync(mark, "");
    for (const folder of foldersIn(installed, "")) {
      if (isMarked) fs.rmSync(folder, { recursive: true, force: true });
      copy(installed, folder, () => false);
    }
    fs.mkdirSync(modules, { recursive: true });
    fs.writeFileSync(mark, installed);
  }
  const isKept = (name: string): boolean => name === "node_modules" && (isUsers || !fs.existsSync(mark));
  for (const output of outputs) copy(output, "", isKept);
});

/** The outermost node_modules. */
function foldersIn(tree: string, path: string): string[] {
  return fs
    .readdirSync(join(tree, path))
    .flatMap((name) => (name === "node_modules" ? join(path, name) : foldersIn(tree, join(path, name))));
}

/** A file that is the same already keeps its time, so that no watcher wakes. */
function copy(tree: string, path: string, skips: (name: string) => boolean): void {
  const from = join(tree, path);
  const stats = fs.lstatSync(from);
  if (stats.isDirectory()) {
    fs.mkdirSync(path || ".", { recursive: true });
    for (const name of fs.readdirSync(from)) if (!skips(name)) copy(tree, join(path, name), skips);
    return;
  }
  const old = fs.lstatSync(path, { throwIfNoEntry: false });
  if (old?.isFile() && stats.isFile() && fs.readFileSync(path).equals(fs.readFileSync(from))) return;
  if (old) fs.rmSync(path);
  fs.mkdirSync(dirname(path), { recursive: true });
  if (stats.isSymbolicLink()) fs.symlinkSync(fs.readlinkSync(from), path);
  else {
    fs.copyFileSync(from, path, fs.constants.COPYFILE_FICLONE);
    fs.chmodSync(path, stats.mode | 0o200);
  }
}
