// Housekeeping of buck-out/<isolation dir>, which the user may delete at any time.

import { existsSync, mkdirSync, readlinkSync, renameSync, symlinkSync, unlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { type DaemonScope, outputDirectory } from "@bk/protocol";
import { explainFailure, lstatIfPresent, namesIn, removePath, statIfPresent } from "../files/disk.ts";

/** Backup tools skip a directory that holds this file: https://bford.info/cachedir/ */
const CACHE_TAG = "Signature: 8a477f597d28d172789f06886806bc55\n# bk can make everything here again.\n";

export function prepareOutputDirectory(scope: DaemonScope): void {
  const tag = join(outputDirectory(scope), "CACHEDIR.TAG");
  if (existsSync(tag)) return;
  for (const path of [dirname(outputDirectory(scope)), outputDirectory(scope)]) {
    remakeLinkTarget(path);
    if (statIfPresent(path)?.isDirectory() !== false) continue;
    throw new UserError(`\`${relative(scope.root, path)}\` is a file, but bk needs a directory there for its outputs`, {
      remedy: `rename or delete ${path}`,
    });
  }
  mkdirSync(outputDirectory(scope), { recursive: true });
  writeFileSync(tag, CACHE_TAG);
}

/** It may be a link to scratch space that has been wiped. A missing parent is left: that may be an unmounted disk. */
function remakeLinkTarget(path: string): void {
  if (existsSync(path) || !lstatIfPresent(path)?.isSymbolicLink()) return;
  mkdirSync(resolve(dirname(path), readlinkSync(path)));
}

// Makes relative paths work when buck-out is a symlink, say to a scratch disk.
//
// Outputs reach sources by paths such as `../../../../src/a.c`, in symlinks and in commands, and the kernel takes `..`
// from where a directory really is. So the outputs are kept in a stand-in for the project, which links to its files:
//
//   buck-out/v2/art                       -> .project/buck-out/v2/art
//   buck-out/v2/.project/src              -> PROJECT/src
//   buck-out/v2/.project/buck-out/v2/tmp  -> PROJECT/buck-out/v2/tmp

const STAND_IN = ".project";
const OUTPUT_AREAS = ["art", "art-anon", "art-bxl"];
/** What else of the output directory a command may reach from an output. */
const NEIGHBOURS = ["external_cells", "tmp"];

/** Call it before each command, since the project's top directory may have new entries. */
export function arrangeLinkedOutputs(scope: DaemonScope): void {
  const outputs = outputDirectory(scope);
  // The last is for outputs that have since been moved into the project.
  if (![dirname(outputs), outputs, join(outputs, OUTPUT_AREAS[0])].some(isLink)) return;
  const standIn = join(outputs, STAND_IN);
  const inner = join(STAND_IN, "buck-out", scope.isolationDir);
  try {
    mkdirSync(join(outputs, inner), { recursive: true });
    for (const area of OUTPUT_AREAS) moveArea(outputs, area, join(inner, area));
    for (const name of NEIGHBOURS) link(join(outputs, name), join(outputs, inner, name));
    const names = new Set(namesIn(scope.root).filter((name) => name !== "buck-out"));
    for (const name of names) link(join(scope.root, name), join(standIn, name));
    for (const name of namesIn(standIn)) {
      if (!names.has(name) && isLink(join(standIn, name))) unlinkSync(join(standIn, name));
    }
  } catch (error) {
    throw explainFailure(error, `prepare ${standIn}, which bk needs because its outputs are behind a symlink`);
  }
}

function moveArea(outputs: string, area: string, place: string): void {
  const [from, to] = [join(outputs, area), join(outputs, place)];
  if (lstatIfPresent(from)?.isDirectory()) {
    removePath(to);
    renameSync(from, to);
  }
  mkdirSync(to, { recursive: true });
  link(place, from);
}

function link(target: string, path: string): void {
  if (isLink(path) && readlinkSync(path) === target) return;
  removePath(path);
  symlinkSync(target, path);
}

function isLink(path: string): boolean {
  return lstatIfPresent(path)?.isSymbolicLink() ?? false;
}
