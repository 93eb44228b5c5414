// `bk targets`.

import { UserError } from "@bk/diagnostics";
import { ExitCode, type OptionsOf } from "@bk/protocol";
import { targetsCommand } from "@bk/protocol/commands/targets/targets.ts";
import type { Pattern } from "../../project/patterns.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { attributeFilter, matchesAny } from "../shared/attribute-filter.ts";
import { resolveDestination } from "../shared/destination.ts";
import { formatOutputs, outputStyle } from "../shared/show-output.ts";
import { resolveAliases } from "./aliases.ts";
import { chooseHash } from "./hash-choice.ts";
import { listTargets } from "./listing.ts";
import { writeOutputFile } from "./output-file.ts";
import { listOutputs } from "./outputs.ts";
import { countPrinter, jsonPrinter, namePrinter, type Printer } from "./printers.ts";
import { RecordWriter } from "./records.ts";

type Options = OptionsOf<typeof targetsCommand>;
type Write = (text: string) => void;

export const targetsHandler = defineHandler(targetsCommand, async (options, context) => {
  const { output, compression = "none" } = options;
  const kept: string[] = [];
  const write: Write = output === undefined ? (text) => context.stdout.write(text) : (text) => kept.push(text);
  const style = outputStyle(options);
  if (style) {
    write(formatOutputs(await listOutputs(options, context), style, context.workspace.root));
  } else if (options.resolveAlias) {
    await printAliases(options, context, write);
  } else {
    const patterns = options.args.map((text) => readPattern(text, context));
    const hash = await chooseHash(options, context);
    await listTargets(context, patterns, choosePrinter(options, write), { ...options, hash });
  }
  if (output !== undefined) writeOutputFile(resolveDestination("--output", output, context), kept, compression);
  // With --keep-going, packages that failed are part of the answer.
  return context.invocation.exitCode === ExitCode.userError ? { exitCode: ExitCode.success } : {};
});

function readPattern(text: string, { workspace, ctx, invocation }: CommandContext): Pattern {
  const pattern = workspace.project.commandLinePattern(ctx, text, invocation.cwd);
  if (pattern.modifiers || pattern.configuration) {
    throw new UserError(`\`${text}\` names a configuration, but \`bk targets\` lists targets without one`, {
      remedy: "use `bk ctargets`",
    });
  }
  if (pattern.kind === "target" && pattern.label.subTargets.length > 0) {
    throw new UserError(`\`${text}\` is a sub-target, but \`bk targets\` lists whole targets`, {
      remedy: "`bk audit subtargets` lists sub-targets",
    });
  }
  return pattern;
}

function choosePrinter(options: Options, write: Write): Printer {
  const wants = attributeFilter(options);
  const valuePatterns = options.packageValues ? [""] : options.packageValuesRegex;
  if (!options.json && !options.jsonLines && !wants && valuePatterns.length === 0) {
    return options.stats ? countPrinter(write) : namePrinter(write);
  }
  return jsonPrinter(new RecordWriter(write, options.jsonLines), {
    wants: wants ?? (() => true),
    wantsPackageValue: valuePatterns.length === 0 ? undefined : matchesAny(valuePatterns),
    includeDefaults: options.includeDefaults,
  });
}

async function printAliases({ args, json, jsonLines }: Options, context: CommandContext, write: Write): Promise<void> {
  const labels = await resolveAliases(context, args);
  if (!json && !jsonLines) {
    for (const label of labels) write(`${label}\n`);
    return;
  }
  const records = new RecordWriter(write, jsonLines);
  for (const [index, { pkg, name }] of labels.entries()) {
    records.add([
      ["alias", args[index]],
      ["buck.package", pkg.toString()],
      ["name", name],
    ]);
  }
  records.end();
}
