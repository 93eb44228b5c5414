// The files of a repository, as the ecosystems see them when they look for their manifests.

import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, delimiter, join } from "node:path";
import type { Repository } from "@bk/ecosystems/importing.ts";
import { decodeText } from "@bk/formats/text.ts";

const NOT_SOURCES = /(^|\/)(\.[^/]*|node_modules|buck-out)\//;

export function openRepository(root: string): Repository {
  const depthOf = (path: string): number => path.split("/").length;
  const all = listedByGit(root) ?? walk(root);
  const otherProjects = all.flatMap((path) => /^.+\/(?=\.buckroot$)/.exec(path) ?? []);
  const isOwn = (path: string): boolean =>
    !NOT_SOURCES.test(path) && !otherProjects.some((top) => path.startsWith(top));
  const paths = all.filter(isOwn).sort();
  const isFile = (path: string): boolean => existsSync(path) && statSync(path).isFile();
  return {
    filesNamed: (name) =>
      paths
        .filter((path) => basename(path) === name && isFile(join(root, path)))
        .sort((a, b) => depthOf(a) - depthOf(b)),
    text: (path) => (isFile(join(root, path)) ? decodeText(readFileSync(join(root, path)), path) : undefined),
    hasProgram: (name) => (process.env.PATH ?? "").split(delimiter).some((directory) => isFile(join(directory, name))),
  };
}

/** Nothing outside a git repository, or in a directory that one ignores as a whole. */
function listedByGit(root: string): string[] | undefined {
  const args = ["ls-files", "-z", "--cached", "--others", "--exclude-standard"];
  const { status, stdout } = spawnSync("git", args, { cwd: root, encoding: "utf8", maxBuffer: Infinity });
  return status === 0 && stdout !== "" ? [...new Set(stdout.split("\0"))] : undefined;
}

function walk(root: string): string[] {
  const files: string[] = [];
  const pending = [""];
  for (const directory of pending) {
    const entries = readdirSync(join(root, directory), { withFileTypes: true });
    // Tools mark their own output with it.
    if (entries.some(({ name }) => name === "CACHEDIR.TAG")) continue;
    for (const entry of entries) {
      const path = directory + entry.name;
      if (!entry.isDirectory()) files.push(path);
      else if (!NOT_SOURCES.test(`${path}/`)) pending.push(`${path}/`);
    }
  }
  return files;
}
