// Leads from a path in buck-out back to its target, and to the action that writes it: the reverse of analysis/layout.ts.

import { UserError } from "@bk/diagnostics";
import type { Ctx } from "../events/invocation.ts";
import type { Files } from "../files/index.ts";
import type { Cells } from "../project/cells.ts";
import { PackageLabel, type TargetLabel } from "../project/labels.ts";
import { type CellPath, isForwardPath, isWithin } from "../project/paths.ts";
import type { Project } from "../project/project.ts";
import type { DeclaredAction } from "./environments/action-view.ts";
import type { ActionEnvironment } from "./environments/actions.ts";
import type { ConfiguredScope } from "./environments/configured.ts";
import { relativeToProject } from "./scope.ts";

const AREAS = {
  art: "rule",
  gen: "rule",
  "art-anon": "anon",
  "gen-anon": "anon",
  "art-bxl": "bxl",
  "gen-bxl": "bxl",
  tmp: "scratch",
  test: "test",
} as const;

const HASH = /^[0-9a-f]{16}(-[0-9a-f]{16})?$/;
const DYNAMIC_ACTION_DIRECTORY = /^__action__[\d_]+__$/;

export interface OutputPath {
  readonly area: (typeof AREAS)[keyof typeof AREAS];
  /** For BXL, the script and its function. A test's path names no target. */
  readonly target: TargetLabel | undefined;
  /** The target's package. */
  readonly directory: PackageLabel;
  /** The hash of an anonymous target's attributes. */
  readonly attrHash?: string;
  /** Either this or `contentHash`. */
  readonly configHash?: string;
  readonly contentHash?: string;
  /** As the rule declared it. */
  readonly shortPath: string;
  /** From the cell on, without the hash. */
  readonly pathWithoutHash: string;
}

export interface OutputPathScope {
  readonly cells: Cells;
  /** Tells a source directory such as `__tests__` from the directory of a target. */
  isSourceDirectory(path: CellPath): boolean;
}

/** `path` is absolute, or relative to the project. */
export function readOutputPath(
  ctx: Ctx,
  { project, files }: { project: Project; files: Files },
  path: string,
): OutputPath {
  const cells = project.cells(ctx);
  return parseOutputPath(relativeToProject(project.root, path), {
    cells,
    isSourceDirectory: (directory) => ctx.getSync(files.kind(cells.diskPath(directory))) === "directory",
  });
}

/** `path` is relative to the project. */
function parseOutputPath(path: string, scope: OutputPathScope): OutputPath {
  const malformed = (problem: string): UserError =>
    new UserError(`\`${path}\` is not the path of an output: ${problem}`, {
      remedy: "outputs look like buck-out/v2/art/CELL/HASH/PACKAGE/__TARGET__/FILE",
    });
  const trimmed = path.replace(/^\.\/|\/$/g, "");
  const [top, , areaName, cellName, ...afterCell] = trimmed.split("/");
  if (top !== "buck-out") throw malformed("it does not start with `buck-out`");
  if (!isForwardPath(trimmed)) throw malformed("it has an empty, `.` or `..` part");
  if (afterCell.length === 0) throw malformed("it is too short");
  if (!Object.hasOwn(AREAS, areaName)) throw malformed(`no outputs are kept in \`${areaName}\``);
  const area = AREAS[areaName as keyof typeof AREAS];
  const cell = scope.cells.get(cellName).name;
  const configHash = HASH.test(afterCell[0]) ? afterCell[0] : undefined;
  const parts = afterCell.slice(configHash ? 1 : 0);
  const first = firstPartOfName(cell, parts, scope);
  if (area === "test") {
    const directory = PackageLabel.of(cell, parts.slice(0, first < 0 ? undefined : first).join("/"));
    const pathWithoutHash = [cell, ...parts].join("/");
    return { area, target: undefined, directory, configHash, shortPath: "", pathWithoutHash };
  }
  const last = parts.findIndex((part, index) => index >= first && part.endsWith("__"));
  const name = parts
    .slice(first, last + 1)
    .join("/")
    .slice(2, -2);
  if (first < 0 || name === "") throw malformed("it has no `__TARGET__` directory");
  const ownerEnd = last + (DYNAMIC_ACTION_DIRECTORY.test(parts[last + 1] ?? "") ? 2 : 1);
  const contentHash = configHash ? undefined : parts.at(ownerEnd);
  if (!configHash && !HASH.test(contentHash ?? "")) throw malformed("it has no hash");
  const shortParts = parts.slice(ownerEnd + (configHash ? 0 : 1));
  const packageParts = parts.slice(0, first);
  const attrHash = area === "anon" ? packageParts.pop() : undefined;
  const directory = PackageLabel.of(cell, packageParts.join("/"));
  return {
    area,
    target: directory.target(name.replaceAll("_eqsb_", "=")),
    directory,
    attrHash,
    configHash,
    contentHash,
    shortPath: shortParts.join("/"),
    pathWithoutHash: [cell, ...parts.slice(0, ownerEnd), ...shortParts].join("/"),
  };
}

function firstPartOfName(cell: string, parts: readonly string[], scope: OutputPathScope): number {
  const candidates = [...parts.keys()].filter((index) => parts[index].startsWith("__"));
  const isName = (index: number): boolean =>
    !scope.isSourceDirectory({ cell, path: parts.slice(0, index + 1).join("/") });
  return candidates.find(isName) ?? candidates.at(-1) ?? -1;
}

// Finds the action behind a path in buck-out.

export type OutputWriter =
  | { readonly kind: "action"; readonly node: DeclaredAction }
  /** The path does not tell the configuration, or tells another than the one asked for. */
  | { readonly kind: "content_based" | "other_configuration"; readonly target: TargetLabel }
  | { readonly kind: "none" };

const AREA_NAMES = {
  rule: "a rule",
  anon: "an anonymous target",
  bxl: "a BXL script",
  scratch: "an action's scratch directory",
  test: "a test run",
};

export async function findOutputWriter(
  { ctx, configurator, options }: ConfiguredScope,
  env: ActionEnvironment,
  { area, target, configHash, shortPath }: OutputPath,
): Promise<OutputWriter> {
  if (area !== "rule" || !target) {
    throw new UserError(`this path belongs to ${AREA_NAMES[area]}, and only the outputs of rules can be looked up`, {
      remedy: "`bk audit parse` shows its parts",
    });
  }
  if (configHash === undefined) return { kind: "content_based", target };
  const named = await configurator.topLevel(ctx, target, options);
  const label = (await configurator.require(ctx, named)).forward ?? named;
  if (configHash.split("-")[0] !== label.configuration.hash) return { kind: "other_configuration", target };
  const outputs = (await env.actionsOf(label)).flatMap(({ action }) => action.outputs);
  const output = outputs.find(({ path }) => isWithin(shortPath, path));
  return output ? { kind: "action", node: await env.writerOf(output) } : { kind: "none" };
}
