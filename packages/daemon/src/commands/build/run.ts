// `bk run`: builds a target, and gives its command to the client, which has the terminal.

import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import { shellQuote } from "@bk/protocol";
import { run } from "@bk/protocol/commands/run.ts";
import { ConfiguredProvidersLabel } from "../../configuration/labels.ts";
import { withValuesOf } from "../../configuration/targets/blame.ts";
import { digestOf } from "../../files/digest.ts";
import { statIfPresent } from "../../files/disk.ts";
import { unwrap } from "../../plans/target-plan.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { explainWriteFailure, resolveDestination } from "../shared/destination.ts";
import { RunUnder } from "../shared/run-under.ts";
import { configurationFlags } from "../shared/target-lookup.ts";

export const runHandler = defineHandler(run, async (options, context) => {
  const { workspace, ctx, invocation, stdout } = context;
  const [target] = options.args;
  const cwd = resolve(invocation.absoluteCwd, options.chdir ?? "");
  if (!statIfPresent(cwd)?.isDirectory()) throw new UserError(`--chdir: \`${cwd}\` is not a directory`);
  if (workspace.project.commandLinePattern(ctx, target, invocation.cwd).kind !== "target") {
    throw new UserError(`\`bk run\` needs one target, but \`${target}\` is a pattern`);
  }
  const under = options.runUnder === undefined ? undefined : new RunUnder(options.runUnder, context);
  const { results } = await workspace.builds.run(ctx, {
    patterns: options.args,
    ...configurationFlags(options, context),
    universe: options.targetUniverse,
    goal: { defaultInfo: false, runInfo: true, testInfo: false, materialize: true, optionalValidations: [] },
    itemized: true,
  });
  if (invocation.exitCode !== 0) return;
  const [result, another] = results;
  if (!result?.configured) throw new UserError(`\`${result?.label ?? target}\` is not in the target universe`);
  if (another) throw new UserError(`\`${result.label}\` is in the target universe in ${results.length} configurations`);

  const label = ConfiguredProvidersLabel.of(result.configured, result.label);
  const command = unwrap((await ctx.get(workspace.plans.target(label))).run);
  const own = await withValuesOf(
    ctx,
    workspace.loader,
    label.target,
    "in the `RunInfo` of",
    () => command?.render(workspace.executor.paths(ctx), { absolute: true }).argv ?? [],
  );
  if (own.length === 0) throw new UserError(`\`${result.label}\` cannot be run: it has no command in \`RunInfo\``);
  const plain = own.concat(options.trailing);
  const argv = under?.wrap(plain, result.label.target.pkg.cell) ?? plain;
  if (options.commandArgsFile !== undefined) return writeCommandFile(options.commandArgsFile, argv, context);
  const env = { BUCK_RUN_BUILD_ID: invocation.traceId, BK_NODE: process.execPath };
  const needs = options.watch ? (command?.inputs ?? []).map((input) => workspace.executor.content(input)) : [];
  const fingerprints = (await ctx.getAll(needs)).map(({ fingerprint }) => fingerprint);
  const digest = options.watch ? digestOf(JSON.stringify([argv, fingerprints])) : undefined;
  if (!options.emitShell) return { program: { argv, cwd, env: options.chdir ? { ...env, PWD: cwd } : env, digest } };
  const line = argv.map(shellQuote).join(" ");
  stdout.write(options.chdir === undefined ? `${line}\n` : `cd ${shellQuote(cwd)} && ${line}\n`);
});

/** Buck 1's wrapper scripts read the last two fields. A new file is private, since the environment may hold secrets. */
function writeCommandFile(written: string, argv: readonly string[], context: CommandContext): undefined {
  const destination = resolveDestination("--command-args-file", written, context);
  const envp = { ...context.invocation.env, BK_NODE: process.execPath };
  const text = JSON.stringify({ path: argv[0], argv, envp, is_fix_script: false, print_command: false });
  try {
    if (typeof destination === "string") writeFileSync(destination, text, { mode: 0o600 });
    else destination.write(text);
  } catch (error) {
    throw explainWriteFailure(error, `write the command to ${written}`);
  }
}
