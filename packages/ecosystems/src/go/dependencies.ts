// The targets of a workspace's third-party packages: downloaded, vendored, or named by `replace`.
// `go list` says where each one is. It knows one platform at a time, so bk follows their imports itself.

import { readdirSync, readFileSync } from "node:fs";
import { posix } from "node:path";
import type { DerivedTarget, ListedEntry, ToolRunner, WorkspaceInputs } from "../importing.ts";
import { commandIn, isAtOrBelow, joinPaths, placeOfText, relativePath } from "../manifests.ts";
import { Go } from "./ask.ts";
import { MODULE_FILE, WORK_FILE } from "./module-files.ts";
import {
  embeddedFiles,
  filesAround,
  type GoSourceFile,
  includableFiles,
  includesFiles,
  isTestFile,
  type PackageReader,
  sourceFiles,
} from "./package-files.ts";
import { ASSUMED_VERSION, type GoSurvey } from "./survey.ts";
import { importAttributes, importsToFollow, isImportPath } from "./targets.ts";

interface ListedModule {
  readonly Path: string;
  readonly Version?: string;
  readonly Dir?: string;
  readonly GoVersion?: string;
  readonly Replace?: ListedModule;
}

interface ListedPackage {
  readonly ImportPath: string;
  readonly Dir?: string;
  readonly Module?: ListedModule;
  readonly Standard?: boolean;
  readonly Error?: { readonly Err: string };
}

type Found = { readonly path: string } & (
  | { readonly kind: "missing"; readonly problem: string }
  | ({ readonly kind: "local"; readonly top: string } & InModule)
  | ({ readonly kind: "download"; readonly download: string; readonly sum: string } & InModule & Content)
);

interface InModule {
  /** From the project's root, or from that of a download. */
  readonly directory: string;
  readonly goVersion: string;
  /** The rules' `module` attribute: path, version and checksum, separated by tabs. */
  readonly module: string;
}

interface Content {
  readonly files: readonly GoSourceFile[];
  readonly embedded: readonly string[];
}

/** Errors that depend only on the manifests, and so can be cached. Any other may come from the network. */
const NOT_PROVIDED =
  /^(no required module provides|missing go\.sum entry|cannot find module providing|ambiguous import|main module \(|package \S+ is not in|module \S+ (provides|found))/;

/** What go.sum pins cannot change, so it is read without being watched. */
const DOWNLOADS: PackageReader = {
  list: (directory) =>
    readdirSync(directory, { withFileTypes: true }).map(
      (entry): ListedEntry => ({ name: entry.name, kind: entry.isDirectory() ? "directory" : "file" }),
    ),
  text: (path) => readFileSync(path, "utf8"),
  isFile: () => false,
};

export async function dependencyTargets(survey: GoSurvey, workspace: WorkspaceInputs): Promise<DerivedTarget[]> {
  const { directory, text } = workspace;
  const manifests = [
    ...survey.modules.map((module) => joinPaths(module.directory, MODULE_FILE)),
    joinPaths(directory, WORK_FILE),
  ];
  const targets: DerivedTarget[] = [];
  const seen = new Set(Object.keys(survey.packages));
  for (let wanted = survey.wanted.filter(isImportPath); wanted.length > 0; ) {
    for (const path of wanted) seen.add(path);
    const paths = wanted;
    const next = new Set<string>();
    for (const found of await workspace.remember(`find ${survey.flags} ${paths}`, (tools) =>
      find(tools, survey, paths),
    )) {
      const { rule, attributes, files } = describe(found, workspace);
      for (const path of importsToFollow(found.path, files, survey)) if (!seen.has(path)) next.add(path);
      const module = found.kind === "missing" ? "module " : `${found.module.split("\t")[0]} `;
      const manifest = manifests.find((file) => text(file)?.includes(module)) ?? manifests[0];
      targets.push({
        rule,
        name: found.path,
        attributes: { package_name: found.path, ...importAttributes(found.path, files, survey), ...attributes },
        place: placeOfText(manifest, text(manifest) ?? "", module),
      });
    }
    wanted = [...next].sort();
  }
  return targets;
}

function describe(
  found: Found,
  workspace: WorkspaceInputs,
): Pick<DerivedTarget, "rule" | "attributes"> & Pick<Content, "files"> {
  if (found.kind === "missing")
    return { rule: "go_library", attributes: { on_demand: true, problem: found.problem }, files: [] };
  const { directory, goVersion: go_version, module } = found;
  if (found.kind === "download") {
    const { download, sum, embedded, files } = found;
    const own = {
      directory,
      download,
      sum,
      embedded,
      needs_module: includesFiles(files),
      workspace: workspace.directory,
    };
    return { rule: "go_module_package", attributes: { go_version, module, ...own }, files };
  }
  const { files, embedded } = contentOf(workspace, directory);
  const root = relativePath(workspace.directory, directory);
  const inRoot = (name: string): string => joinPaths(root, name);
  const attributes = {
    go_version,
    module,
    on_demand: true,
    coverage_enabled: !isAtOrBelow(root, "vendor"),
    package_root: root,
    srcs: files.map(({ name }) => inRoot(name)),
    embed_srcs: Object.fromEntries(embedded.map((name) => [name, inRoot(name)])),
    includable: includesFiles(files)
      ? includableFiles(
          workspace,
          directory,
          found.top,
          filesAround(workspace, directory, () => false),
        ).map(inRoot)
      : undefined,
  };
  return { rule: "go_library", attributes, files };
}

function contentOf(reader: PackageReader, directory: string): Content {
  const files = sourceFiles(reader, directory, (name) => !isTestFile(name));
  return { files, embedded: embeddedFiles(reader, directory, files) };
}

async function find(tools: ToolRunner, survey: GoSurvey, paths: readonly string[]): Promise<Found[]> {
  const go = new Go(tools, survey.directory);
  for (const path of paths) go.readPlacesOf(path);
  const listed = await go.list<ListedPackage>(
    survey.flags,
    "-e",
    "-find",
    "-json=ImportPath,Dir,Module,Standard,Error",
    "--",
    ...paths,
  );
  return listed.map(({ ImportPath: path, Dir, Module, Standard, Error: error }): Found => {
    // A standard package can look like a module's, as `database/sql` does beside `module database`.
    if (Standard) return { kind: "missing", path, problem: "it is in the standard library, and needs no target" };
    if (!Dir || !Module) {
      const message = error?.Err ?? `Go cannot find ${path}`;
      if (!NOT_PROVIDED.test(message)) throw go.failure(message);
      const problem = message
        .replaceAll(`${tools.root}/`, "")
        .replace(/:\n\t(go .*)$/, (_, command) => `, run \`${commandIn(survey.directory, command)}\``);
      return { kind: "missing", path, problem };
    }
    const { Path, Version, Dir: top } = Module.Replace ?? Module;
    const download = `${Path}@${Version}`;
    const sum = go.sums.split(`\n${Path} ${Version} `)[1]?.split(/\s/, 1)[0] ?? "";
    const goVersion = Module.GoVersion ?? ASSUMED_VERSION;
    const module = [Module.Path, Module.Version ?? "(devel)", Module.Replace ? "" : sum].join("\t");
    if (Version && top && !isAtOrBelow(Dir, joinPaths(tools.root, survey.directory, "vendor")))
      return {
        kind: "download",
        path,
        download,
        sum,
        directory: posix.relative(top, Dir),
        goVersion,
        module,
        ...contentOf(DOWNLOADS, Dir),
      };
    const directory = posix.relative(tools.root, Dir);
    const above = joinPaths(directory, relativePath(path, Module.Path));
    if (!isAtOrBelow(directory, "..")) return { kind: "local", path, directory, top: above, goVersion, module };
    return { kind: "missing", path, problem: `its module ${Module.Path} is in \`${Path}\`, outside the project` };
  });
}
