// `bk complete`: the targets, packages, directories and cells that start with some text.

import { complete } from "@bk/protocol/commands/project.ts";
import { baseName, compareText } from "../project/paths.ts";
import { type CommandContext, defineHandler, type Handler } from "./command.ts";

export const completeHandler: Handler = {
  ...defineHandler(complete, async ({ target: typed = "" }, command) => {
    const candidates = typed.includes(":") ? await targets(typed, command) : places(typed, command);
    const matching = candidates.filter((candidate) => candidate.startsWith(typed)).sort(compareText);
    command.stdout.write(matching.map((candidate) => `${candidate}\n`).join(""));
  }),
  isUnlogged: true,
};

async function targets(typed: string, { workspace, ctx, invocation }: CommandContext): Promise<string[]> {
  const start = typed.slice(0, typed.indexOf(":") + 1);
  const nodes = await workspace.loader.targets(ctx, [workspace.project.commandLinePattern(ctx, start, invocation.cwd)]);
  return nodes.map(({ label }) => start + label.name);
}

/** One level of directories, for which no build file is read. */
function places(typed: string, { workspace: { project, loader }, ctx, invocation }: CommandContext): string[] {
  const cells = ["//", ...project.cells(ctx).all.map(({ name }) => `${name}//`)];
  if (cells.includes(`${typed}/`)) return [`${typed}/`];
  const start = typed.slice(0, typed.lastIndexOf("/") + 1);
  const directory = ctx.getSync(loader.directory(project.commandLinePattern(ctx, `${start}...`, invocation.cwd).pkg));
  const found = start === "" ? cells : [];
  if (directory) found.push(`${start}...`);
  if (directory?.isPackage && (start === "" || start.endsWith("//"))) found.push(`${start}:`);
  for (const child of directory?.subdirectories ?? []) {
    const path = start + baseName(child.path);
    const isHidden = path[start.length] === "." && typed[start.length] !== ".";
    const inner = path.startsWith(typed) && !isHidden ? ctx.getSync(loader.directory(child)) : undefined;
    if (inner?.isPackage) found.push(`${path}:`);
    if (inner?.subdirectories.length) found.push(`${path}/`);
  }
  return found;
}
