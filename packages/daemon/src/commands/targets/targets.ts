// `bk targets`.

import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { DiagnosticError, UserError } from "@bk/diagnostics";
import { ExitCode, type OptionsOf, type TargetConfigurationOptions } from "@bk/protocol";
import { targetsCommand } from "@bk/protocol/commands/targets.ts";
import { compress } from "@bokuweb/zstd-wasm";
import { configuredPath } from "../../analysis/layout.ts";
import { outputsOf } from "../../analysis/outputs.ts";
import { explainFailure } from "../../files/disk.ts";
import type { TargetLabel } from "../../project/labels.ts";
import { onlyTarget, type Pattern } from "../../project/patterns.ts";
import { type CommandContext, defineHandler } from "../command.ts";
import { type Destination, resolveDestination } from "../shared/destination.ts";
import { attributeFilter, formatOutputs, matchesAny, type OutputRow, outputStyle } from "../shared/printing.ts";
import { chooseHash } from "./hashes.ts";
import { listTargets } from "./listing.ts";
import { countPrinter, jsonPrinter, namePrinter, type Printer, RecordWriter } from "./printers.ts";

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

/** The target that each argument stands for. Each must exist. */
async function resolveAliases(context: CommandContext, aliases: readonly string[]): Promise<TargetLabel[]> {
  const { workspace, ctx, invocation } = context;
  const labels: TargetLabel[] = [];
  for (const alias of aliases) {
    try {
      const { target } = onlyTarget(alias, workspace.project.commandLinePattern(ctx, alias, invocation.cwd));
      labels.push((await workspace.loader.target(ctx, target)).label);
    } catch (error) {
      throw error instanceof DiagnosticError ? error.within(`while resolving the alias \`${alias}\``) : error;
    }
  }
  return labels;
}

// `bk targets --show-output`: where a build would put the default outputs. It analyses, and builds nothing.

async function listOutputs(
  { args: patterns, targetPlatforms, modifier: modifiers }: TargetConfigurationOptions & { args: readonly string[] },
  { workspace: { configurator, analyzer, outDir }, ctx, invocation: { cwd } }: CommandContext,
): Promise<OutputRow[]> {
  const found = await configurator.configurePatterns(ctx, { patterns, cwd, targetPlatforms, modifiers });
  if (found.failures.length > 0) throw new AggregateError(found.failures.map(({ error }) => error));
  await ctx.getAll(found.targets.map(({ label }) => analyzer.analysis(label.target)));
  const rows: OutputRow[] = [];
  for (const { label } of found.targets) {
    for (const output of outputsOf(await analyzer.providers(ctx, label)).defaultOutputs) {
      rows.push([label.unconfigured.toString(), configuredPath(outDir, output)]);
    }
  }
  return rows;
}

// The file that `bk targets --output` writes.

export type Compression = "none" | "gzip" | "zstd";

function writeOutputFile(destination: Destination, text: readonly string[], compression: Compression): void {
  const bytes = compressed(Buffer.concat(text.map((part) => Buffer.from(part))), compression);
  try {
    if (typeof destination === "string") writeFileSync(destination, bytes);
    else destination.write(bytes);
  } catch (error) {
    throw new UserError((explainFailure(error, `write ${destination}`) as Error).message);
  }
}

function compressed(bytes: Buffer, compression: Compression): Uint8Array {
  // The command's event log has loaded the compressor.
  if (compression === "zstd") return compress(bytes);
  return compression === "gzip" ? gzipSync(bytes) : bytes;
}
