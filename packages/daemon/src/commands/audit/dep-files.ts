// `bk audit dep-files`: shows a rule's author how a command's inputs are tagged, and which its dep files name.

import { posix } from "node:path";
import { didYouMean, UserError } from "@bk/diagnostics";
import { auditDepFiles } from "@bk/protocol/commands/audit.ts";
import type { Action, RunAction } from "../../analysis/action.ts";
import type { ActionInput } from "../../analysis/artifact.ts";
import type { ConfiguredLabel } from "../../configuration/labels.ts";
import { prerequisitesIn } from "../../execution/cache/dep-files/compilers.ts";
import { type Built, flatten } from "../../execution/disk/built.ts";
import { PathIndex } from "../../execution/disk/symlinks.ts";
import { childPath, walkContent } from "../../files/content.ts";
import { compareText } from "../../project/paths.ts";
import { onlyTarget } from "../../project/patterns.ts";
import { actionEnvironment } from "../../query/environments/actions.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { writeAll } from "../shared/printing.ts";
import { configuredScopeOf } from "../shared/target-lookup.ts";

export const auditDepFilesHandler = defineHandler(auditDepFiles, async (options, context) => {
  const { workspace, ctx, invocation, stdout } = context;
  const { project, configurator, executor } = workspace;
  const [written, category, identifier] = options.args;
  const scope = configuredScopeOf(options, context);
  const { target } = onlyTarget(written, project.commandLinePattern(ctx, written, invocation.cwd));
  const label = await configurator.topLevel(ctx, target, scope.options);
  const env = actionEnvironment(scope, workspace.analyzer);
  const declared = (await env.actionsOf(label)).map(({ action }) => action);
  const action = await findCommand(context, label, declared, { category, identifier });

  const { untaggedInputs: untagged, depFiles } = action;
  if (depFiles.length === 0) throw new UserError(`the command \`${nameOf(action)}\` of ${target} has no \`dep_files\``);
  const build = async (inputs: readonly ActionInput[]): Promise<Built[]> =>
    flatten(await ctx.getAll(inputs.map((input) => executor.content(input))));
  const groups = new Map([["untagged", filesOf(await build(untagged))]]);
  for (const { name, output, inputs } of depFiles) {
    const text = new TextDecoder().decode(await executor.read(ctx, output));
    const listed = [...text.split(/\r?\n/), ...prerequisitesIn(text)].filter(Boolean);
    const paths = listed.map((path) => posix.relative(project.root, posix.resolve(project.root, path)) || ".");
    groups.set(name, [...(groups.get(name) ?? []), ...filesAt(paths, await build(inputs))]);
  }
  for (const [name, files] of groups) {
    await writeAll(
      stdout,
      [...new Set(files)].sort(compareText).map((file) => `${name}\t${file}\n`),
    );
  }
});

type ActionName = Pick<Action, "category" | "identifier">;

/** Dynamic actions are opened last, since that builds what their functions read. */
async function findCommand(
  { ctx, workspace: { analyzer } }: CommandContext,
  label: ConfiguredLabel,
  declared: readonly Action[],
  wanted: ActionName,
): Promise<RunAction> {
  const names: string[] = [];
  for (let level = declared; level.length > 0; ) {
    const commands = level.filter((action) => action.kind === "run");
    const found = commands.find((each) => each.category === wanted.category && each.identifier === wanted.identifier);
    if (found) return found;
    names.push(...commands.map(nameOf));
    const inner: (readonly Action[])[] = [];
    for (const { outputs } of level.filter(({ kind }) => kind === "dynamic")) {
      const bound = outputs.length > 0 ? await analyzer.resolveDynamic(ctx, outputs[0]) : undefined;
      if (bound)
        inner.push((await analyzer.result(ctx, bound.action.owner)).actions.map((each) => analyzer.lower(ctx, each)));
    }
    level = inner.flat();
  }
  throw new UserError(`${label.target} has no command \`${nameOf(wanted)}\``, {
    remedy:
      didYouMean(nameOf(wanted), names) ??
      `\`bk aquery 'all_actions(${label.target})' -a '^(category|identifier)$'\` lists its actions`,
  });
}

function nameOf({ category, identifier }: ActionName): string {
  return identifier === undefined ? category : `${category} ${identifier}`;
}

function filesOf(artifacts: readonly Pick<Built, "path" | "content">[]): string[] {
  return artifacts.flatMap(({ path, content }) =>
    [...walkContent(content, path)].filter(([, part]) => part.kind !== "directory").map(([file]) => file),
  );
}

/** The files of `artifacts` that the paths name, with the symlinks on the way to them. */
function filesAt(paths: readonly string[], artifacts: readonly Built[]): string[] {
  const index = new PathIndex(artifacts);
  return paths.flatMap((path) => {
    const location = index.locate(path);
    if (!location) return filesOf(index.covering(path));
    return index
      .follow(location)
      .flatMap(({ built, subpath, content }) =>
        content ? filesOf([{ path: subpath ? childPath(built.path, subpath) : built.path, content }]) : [],
      );
  });
}
