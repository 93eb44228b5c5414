// Where a cell's config comes from, and in which order.

import { join, resolve } from "node:path";
import { UserError } from "@bk/diagnostics";
import type { ConfigOptions } from "@bk/protocol";
import type { Invocation } from "../../events/invocation.ts";
import type { ConfigBuilder } from "./builder.ts";

interface NamedFile {
  readonly path: string;
  /** Of a pipe, which the client has read. */
  readonly text?: string;
}

/** One `-c` or `--config-file`. A file's `path` is absolute unless it names a cell. */
export type ConfigArgument = { readonly cell?: string } & (
  | { readonly section: string; readonly key: string; readonly value: string }
  | NamedFile
);

/** All that a command brings to the config, as plain data. */
export interface ConfigSources {
  readonly args: readonly ConfigArgument[];
  readonly home?: string;
  readonly extraConfig?: NamedFile;
  readonly bundledCells?: string;
}

export function configSourcesOf(
  { env, absoluteCwd, pipedText }: Pick<Invocation, "env" | "absoluteCwd" | "pipedText">,
  options: Pick<ConfigOptions, "configArgs">,
): ConfigSources {
  const fileAt = (path: string): NamedFile => ({ path: resolve(absoluteCwd, path), text: pipedText.get(path) });
  return {
    args: options.configArgs.map(({ flag, value }) =>
      flag === "config" ? parseValueArgument(value) : (parseFileInCell(value) ?? fileAt(value)),
    ),
    home: env.HOME || undefined,
    extraConfig: env.BK_EXTRA_CONFIG ? fileAt(env.BK_EXTRA_CONFIG) : undefined,
    bundledCells: env.BK_BUNDLED_CELLS || undefined,
  };
}

function parseValueArgument(text: string): ConfigArgument {
  const parts = /^(?:@?([^=/]*)\/\/)?([^=.\s]+)\.([^=\s]+)\s*=(.*)$/s.exec(text);
  if (!parts) throw new UserError(`\`-c ${text}\` is not of the form \`section.key=value\``);
  const [, cell, section, key, value] = parts;
  if (section === "cells" || section === "repositories") {
    throw new UserError(`the \`${section}\` section cannot be changed on the command line`, {
      remedy: "change it in .buckconfig or .buckconfig.local",
    });
  }
  return { cell, section, key, value };
}

function parseFileInCell(text: string): ConfigArgument | undefined {
  const parts = /^@?([\w.-]*)\/\/(.+)$/s.exec(text);
  return parts ? { cell: parts[1], path: parts[2] } : undefined;
}

/** Adds the files of the machine, the user and the cell, weakest first. */
export function addStandardFiles(
  builder: ConfigBuilder,
  sources: ConfigSources,
  cellDirectory: string | undefined,
): void {
  builder.addDirectory("/etc/buckconfig.d");
  builder.addFile("/etc/buckconfig");
  if (sources.home) {
    builder.addDirectory(join(sources.home, ".buckconfig.d"));
    builder.addFile(join(sources.home, ".buckconfig.local"));
  }
  if (sources.extraConfig) addNamedFile(builder, sources.extraConfig, "BK_EXTRA_CONFIG");
  if (cellDirectory === undefined) return;
  builder.addDirectory(join(cellDirectory, ".buckconfig.d"));
  builder.addFile(join(cellDirectory, ".buckconfig"));
  builder.addFile(join(cellDirectory, ".buckconfig.local"));
}

export function addArgument(builder: ConfigBuilder, argument: ConfigArgument): void {
  if ("path" in argument) addNamedFile(builder, argument, "--config-file");
  else builder.override(argument.section, argument.key, argument.value);
}

function addNamedFile(builder: ConfigBuilder, { path, text }: NamedFile, namedBy: string): void {
  if (!builder.addFile(path, text))
    throw new UserError(`${namedBy} names \`${path}\`, which is a directory or does not exist`);
}
