// Writes the project of each IDE.

import type { TopLevelOptions } from "../configuration/configurator.ts";
import type { ConfiguredLabel } from "../configuration/labels.ts";
import type { Ctx } from "../events/invocation.ts";
import { compileCommands } from "./clangd.ts";
import { eclipseFiles } from "./eclipse.ts";
import { intellijFiles } from "./intellij.ts";
import { Links } from "./java/links.ts";
import { javaProject } from "./java/project.ts";
import { survey } from "./java/survey.ts";
import type { IdeServices } from "./services.ts";
import { targetInfoFiles } from "./target-info.ts";
import { readIfPresent, replaceFile } from "./writing/disk.ts";
import type { JavaIde } from "./writing/manifest.ts";
import { ProjectFiles, type UpdateCounts } from "./writing/update.ts";

const DATABASE = "compile_commands.json";

export interface Summary extends UpdateCounts {
  /** How many of each thing the project has, by the singular noun. */
  readonly counts: Readonly<Record<string, number>>;
}

export async function writeClangdProject(
  services: IdeServices,
  ctx: Ctx,
  roots: readonly ConfiguredLabel[],
): Promise<Summary> {
  const commands = await compileCommands(services, ctx, roots);
  const content = Buffer.from(`${JSON.stringify(commands, null, 2)}\n`);
  const isCurrent = readIfPresent(services.root, DATABASE)?.equals(content);
  if (!isCurrent) replaceFile(services.root, DATABASE, content);
  return { counts: { source: commands.length }, written: isCurrent ? 0 : 1, removed: 0 };
}

export async function writeJavaProject(
  services: IdeServices,
  ctx: Ctx,
  ide: JavaIde,
  roots: readonly ConfiguredLabel[],
  options: TopLevelOptions,
): Promise<Summary> {
  const { root, outDir, project } = services;
  const cells = project.cells(ctx);
  const before = new ProjectFiles(root, ide);
  const links = new Links(outDir, (path) => before.mayLink(path));
  const java = await javaProject(services, ctx, await survey(services, ctx, roots, options), links);
  const wanted =
    ide === "eclipse"
      ? eclipseFiles(java, project.buildFileNames(ctx, cells.root.name))
      : new Map([...intellijFiles(root, java), ...targetInfoFiles(java.targets, cells)]);
  for (const [path, artifact] of links.artifacts) wanted.set(path, { kind: "link", target: links.targetOf(artifact) });
  // Another `bk project` may have written while this one was building, so the manifests are read anew.
  const changes = new ProjectFiles(root, ide).update(wanted, ctx.session);
  return { counts: { module: java.modules.length, library: java.libraries.length }, ...changes };
}
