// `bk bxl`.

import { ExitCode } from "@bk/protocol";
import { bxl } from "@bk/protocol/commands/starlark.ts";
import type { ActionInput } from "../analysis/artifact.ts";
import { asksForHelp, readWords, scriptHelp } from "../bxl/cli/words.ts";
import { findMain, parseScriptLabel } from "../bxl/main.ts";
import { type Stream, Transcript } from "../bxl/transcript.ts";
import { materializesByDefault } from "../project/project.ts";
import { gather } from "./build/target-builder.ts";
import { defineHandler } from "./command.ts";

export const bxlHandler = defineHandler(bxl, async (options, { workspace, ctx, invocation, stdout }) => {
  const { project, loader, configurator, executor, scripts } = workspace;
  const { cwd, absoluteCwd, pipedText, execution } = invocation;
  const label = parseScriptLabel(ctx, project, options.args[0], cwd);
  const main = await findMain(ctx, loader, label);
  if (asksForHelp(main.args, options.trailing)) return stdout.write(scriptHelp(options.args[0], main));

  const node = scripts.node({
    label,
    cwd,
    words: readWords(main.args, options.trailing, { script: options.args[0], absoluteCwd, pipedText }),
    options: configurator.options(ctx, { cwd, targetPlatforms: options.targetPlatforms, modifiers: options.modifier }),
  });
  const written = new Set<number>();
  const write = ({ index, text }: Stream): void => {
    if (!written.has(index)) stdout.write(text);
    written.add(index);
  };
  scripts.listeners.set(invocation, write);
  const [outcome] = await ctx.settleAll([node]);

  const transcript = outcome.ok ? outcome.value.transcript : Transcript.of(outcome.error);
  transcript?.replayNotes(invocation);
  for (const stream of transcript?.streams ?? []) if (stream.waitsOn.length === 0) write(stream);
  if (!outcome.ok) throw outcome.error;

  const { ensured, transcript: output } = outcome.value;
  const materialize = options.materializations
    ? options.materializations === "all"
    : materializesByDefault(ctx, project);
  const build = async (inputs: readonly ActionInput[]): Promise<unknown[]> => {
    const nodes = inputs.map((input) => (materialize ? executor.onDisk(input) : executor.content(input)));
    return (await gather(ctx, nodes, execution.failFast)).errors;
  };
  // Of the lines that become ready together, those that wait for less come first.
  const waiting = output.streams
    .filter(({ waitsOn }) => waitsOn.length > 0)
    .sort((a, b) => a.waitsOn.length - b.waitsOn.length);
  // A command's context records no dependencies, so it may wait for several things at once.
  const [errors] = await Promise.all([
    build(ensured),
    ...waiting.map(async (stream) => (await build(stream.waitsOn)).length === 0 && write(stream)),
  ]);
  if (errors.length > 0) throw new AggregateError(errors);
  for (const text of output.printed) {
    stdout.write(text);
    await stdout.drained();
  }
  // A failed action has been shown, but the script has dealt with it.
  return { exitCode: ExitCode.success };
});
