// `bk project`: writes the files with which an IDE opens the targets.

import { UserError } from "@bk/diagnostics";
import { IDE_NAMES, IDES, projectCommand } from "@bk/protocol/commands/project.ts";
import { type Summary, writeClangdProject, writeJavaProject } from "../ide/generate.ts";
import { type CommandContext, defineHandler } from "./command.ts";
import { configurationFlags, configuredTargets } from "./shared/target-lookup.ts";

export const projectHandler = defineHandler(projectCommand, async (options, context) => {
  const { workspace, ctx, invocation } = context;
  const name = options.ide ?? configuredIde(context);
  const ide = name === "ij" ? "intellij" : name;
  const args = options.args.length > 0 ? options.args : [`${workspace.project.cells(ctx).root.name}//...`];
  const targets = await configuredTargets({ ...options, args, targetUniverse: [] }, context);
  // A project without the broken packages would lose their modules.
  if (invocation.exitCode !== 0) return;
  const roots = targets.map(({ node }) => node.label);
  const flags = configurationFlags(options, context);
  const summary = await (ide === "clangd"
    ? writeClangdProject(workspace, ctx, roots)
    : writeJavaProject(workspace, ctx, ide, roots, workspace.configurator.options(ctx, flags)));
  invocation.print(describe(ide, summary));
  if (invocation.exitCode !== 0) {
    invocation.warn({ message: "the project is written, but lacks the outputs that failed to build" });
  }
});

function configuredIde({ workspace: { project }, ctx }: CommandContext): (typeof IDE_NAMES)[number] {
  const name = project.rootValue(ctx, "project", "ide");
  const ide = IDE_NAMES.find((each) => each === name?.toLowerCase());
  if (ide) return ide;
  if (name) throw project.invalidRootValue(ctx, "project", "ide", `but must be one of ${IDES.join(", ")}`);
  throw new UserError("no IDE is named", { remedy: `add \`--ide ${IDES.join("|")}\`, or set \`[project] ide\`` });
}

function describe(ide: string, { counts, written, removed }: Summary): string {
  const count = (number: number, noun: string): string =>
    `${number} ${number === 1 ? noun : `${noun.replace(/y$/, "ie")}s`}`;
  const contents = Object.entries(counts).map(([noun, number]) => count(number, noun));
  const changes = written + removed === 0 ? "up to date" : `wrote ${count(written, "file")}, removed ${removed}`;
  return `Project for ${ide} with ${contents.join(" and ")}: ${changes}`;
}
